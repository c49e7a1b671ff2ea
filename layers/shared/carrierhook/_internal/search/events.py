"""Finds stored messages and their events by time, type, device and request, always through an index."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from carrierhook._internal.base import choices, times
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.threads import parallel_map
from carrierhook._internal.base.values import present
from carrierhook._internal.decoding.store import ProfileStore
from carrierhook._internal.events.envelope import Event
from carrierhook._internal.events.message import Message
from carrierhook._internal.fleet import operations as fleet
from carrierhook._internal.fleet.observations import main_key
from carrierhook._internal.fleet.records import DeviceRecord
from carrierhook._internal.fleet.tenures import FOREVER
from carrierhook._internal.history.activity import Activity as HourlyCounts
from carrierhook._internal.history.message_log import MessageLog
from carrierhook._internal.history.request_steps import FAILED, PENDING, SUCCEEDED, summarize
from carrierhook._internal.history.timelines import History
from carrierhook._internal.pipeline.catalog import CATALOG
from carrierhook._internal.pipeline.identifying import Identifier
from carrierhook._internal.pipeline.parsing import drafts_of, events_of, events_of_each
from carrierhook._internal.receiving.stack import Stack

Json = dict[str, Any]
Progress = Callable[[list[Any]], Iterable[Any]]
"""Passes long work through, such as by way of a progress bar."""
END = FOREVER - 1
UNREADABLE = "callback.unreadable"
_READ_AT_ONCE = 20
_HOUR = 3_600_000


@dataclass(frozen=True)
class Filter:
    since: int = 0
    until: int = END
    """These two bound the time at which the message was received."""
    types: list[str] = field(default_factory=list)
    """Event types, or patterns such as `line.*`."""
    device: str | None = None
    request: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "types", [_known_type(one) for listed in self.types for one in listed.split(",")])
        for name in ("device", "request"):
            # An unset variable in a script must not widen a replay to everything.
            if (value := getattr(self, name)) is not None and not value.strip():
                raise InvalidError(f"--{name} is empty")

    def takes(self, types: Iterable[str]) -> bool:
        return not self.types or any(fnmatchcase(one, wanted) for one in types for wanted in self.types)

    def takes_request(self, request_id: str | None) -> bool:
        return not self.request or (request_id or "").strip().lower() == self.request.strip().lower()


class Found(NamedTuple):
    """A message as the indexes know it. Its types are those that it gave when it was last tracked."""

    received_at: str
    id: str
    types: list[str]
    route: str | None = None
    event_ids: frozenset[str] | None = None
    """In a search for a device: which of the message's events are about it."""

    def picks(self, event: Event, wanted: Filter) -> bool:
        return (
            wanted.takes([event.type])
            and wanted.takes_request(event.detail.get("request_id"))
            and (self.event_ids is None or event.detail["id"] in self.event_ids)
        )


class Activity(NamedTuple):
    hours: list[Json]
    """Each hour's start, and how many callbacks each carrier sent in it. Oldest first."""
    unreadable: int
    complete: bool
    """False if there were too many to count, so that the earlier hours are estimates."""


def search(stack: Stack, wanted: Filter) -> Iterator[Json]:
    """Complete EventBridge events, as today's parser and profiles read them. The last received comes first."""
    reader = Reader(stack)
    for found, _, given in reader.with_events(find(stack, wanted)):
        yield from (reader.on_the_bus(event) for event in given if found.picks(event, wanted))


def messages(stack: Stack, wanted: Filter) -> Iterator[Json]:
    """The last received comes first. One that was unreadable has a `reason`."""
    reader = Reader(stack)
    for group in chunks(find(stack, wanted), _READ_AT_ONCE):
        stored = reader.get([found.id for found in group if not found.route or UNREADABLE in found.types])
        for found in group:
            message = stored.get(found.id)
            if route := found.route or (message and message.route):
                row = {"id": found.id, "received_at": found.received_at, "route": route, "types": found.types}
                if message and UNREADABLE in found.types:
                    row["reason"] = why_unreadable(reader.events(message)) or "it can be read now; replay it"
                yield row


def message(stack: Stack, message_id: str) -> Json:
    """A stored message, and the events that today's parser and profiles give."""
    message_id = message_id.strip().lower()
    found = stack.resources.messages.get(message_id) if could_be_id(message_id) else None
    if found is None:
        raise InvalidError(f"there is no message {message_id!r}; `carrierhook messages` lists them")
    return present(
        id=found.id,
        route=found.route,
        received_at=times.rfc3339(found.received_at, always_millis=True),
        query=dict(found.query) or None,
        headers=found.headers or None,
    ) | {"body": found.body, "events": [event.as_delivered() for event in Reader(stack).events(found)]}


def timeline(stack: Stack, record: DeviceRecord, since: int = 0, until: int = END) -> Iterator[Json]:
    """What occurred to a device in that time, newest first. Long `data` is cut, and then has `truncated`."""
    return History.of(stack.resources).timeline(record.tenures, since, until)


def request(stack: Stack, request_id: str) -> Json:
    """A request's outcome for each device, and their `totals`."""
    steps = History.of(stack.resources).steps(request_id) if 0 < len(request_id.strip()) < 500 else []
    if not steps:
        raise InvalidError(
            f"nothing has come for request {request_id!r}; `carrierhook refused` shows what was turned away"
        )
    summary = summarize(request_id, steps)
    outcomes = Counter(device["outcome"] for device in summary["devices"])
    return summary | {"totals": dict.fromkeys((SUCCEEDED, FAILED, PENDING), 0) | outcomes}


def pattern_for(event: Json) -> Json:
    """An EventBridge rule pattern for events of this one's type about this one's device."""
    pattern = {"source": [event["source"]], "detail-type": [event["detail-type"]]}
    device = event["detail"].get("device", {})
    if not device:
        return pattern
    kind = str(main_key(device)).partition(":")[0]
    kind = kind if kind in device else next(iter(device))
    return pattern | {"detail": {"device": {kind: [device[kind]]}}}


def activity(stack: Stack, hours: int = 24) -> Activity:
    """The callbacks of the last hours, this one included."""
    now = times.millis(times.now())
    counted = HourlyCounts(stack.resources.state).hours(now - (hours - 1) * _HOUR, now)
    rows = [{"hour": times.rfc3339(times.from_millis(hour.start))} | hour.callbacks for hour in counted]
    return Activity(rows, sum(hour.unreadable for hour in counted), all(hour.exact for hour in counted))


def find(stack: Stack, wanted: Filter) -> Iterator[Found]:
    """The messages that have a wanted event. The last received comes first."""
    if wanted.device:
        entries: Iterable[Json] = timeline(stack, fleet.find(stack, wanted.device))
        entries = (entry for entry in entries if wanted.takes_request(entry.get("request_id")))
    elif wanted.request:
        entries = History.of(stack.resources).steps(wanted.request)
    else:
        lines = MessageLog(stack.resources.state, stack.resources.retention_days).between(wanted.since, wanted.until)
        return (Found(**line) for line in lines if wanted.takes(line["types"]))
    return iter(sorted(_messages_of(stack, entries, wanted), reverse=True))


def could_be_id(text: str) -> bool:
    return 0 < len(text) < 200 and text.isprintable()


def why_unreadable(events: Iterable[Event]) -> str | None:
    return next((event.detail["data"].get("reason") for event in events if event.type == UNREADABLE), None)


class Reader:
    """Reads stored messages into events, with the profiles and tags as they are now."""

    def __init__(self, stack: Stack) -> None:
        self._messages, self._profiles = stack.resources.messages, ProfileStore(stack.resources.state).all()
        self._identifier = Identifier(stack.resources, files_links=False)
        # A queue's URL ends in the account and the queue's name.
        self._account, self._region = stack.values["SpoolUrl"].split("/")[-2], stack.aws.session.region_name

    def get(self, message_ids: Sequence[str]) -> dict[str, Message]:
        return {found.id: found for found in parallel_map(self._messages.get, message_ids) if found}

    def with_messages(self, found: Iterable[Found]) -> Iterator[tuple[Found, Message | None]]:
        for group in chunks(found, _READ_AT_ONCE):
            stored = self.get([one.id for one in group])
            yield from ((one, stored.get(one.id)) for one in group)

    def events(self, stored: Message) -> Iterator[Event]:
        return events_of(stored, self._profiles, self._identifier.identify)

    def with_events(self, found: Iterable[Found]) -> Iterator[tuple[Found, Message | None, Iterator[Event]]]:
        """Looks up the devices of many messages together. A message that is no longer stored has no events."""
        for group in chunks(self.with_messages(found), _READ_AT_ONCE):
            drafted = [(stored, drafts_of(stored, self._profiles)) for _, stored in group if stored]
            each = events_of_each(drafted, self._profiles, self._identifier.identify)
            yield from ((one, stored, next(each) if stored else iter(())) for one, stored in group)

    def on_the_bus(self, event: Event) -> Json:
        return event.as_on_the_bus(self._account, self._region)


def _messages_of(stack: Stack, entries: Iterable[Json], wanted: Filter) -> Iterator[Found]:
    """These indexes are in order of occurrence, which can be days before receipt, so all of one is read."""
    by_message: dict[str, list[Json]] = {}
    for entry in entries:
        by_message.setdefault(entry["message_id"], []).append(entry)
    taken = [group for group in by_message.values() if wanted.takes(entry["type"] for entry in group)]
    for groups in chunks(taken, _READ_AT_ONCE):
        undated = [group[0]["message_id"] for group in groups if "received_at" not in group[0]]
        stored = {one.id: one for one in parallel_map(stack.resources.messages.get, undated) if one}
        for group in groups:
            message_id, types = group[0]["message_id"], sorted({entry["type"] for entry in group})
            read = stored.get(message_id)
            received = read.received_at if read else times.time_or_none(group[0].get("received_at"))
            if received and wanted.since <= times.millis(received) <= wanted.until:
                event_ids = frozenset(entry["id"] for entry in group) if wanted.device else None
                received_at = times.rfc3339(received, always_millis=True)
                yield Found(received_at, message_id, types, read.route if read else None, event_ids)


def _known_type(typed: str) -> str:
    pattern = typed.strip().lower()
    if any(fnmatchcase(name, pattern) for name in CATALOG):
        return pattern
    families = sorted({f"{name.partition('.')[0]}.*" for name in CATALOG})
    known = families if "*" in pattern else [*CATALOG, *families]
    raise choices.unknown(typed, known, "event type", f"they begin with {', '.join(one[:-2] for one in families)}")
