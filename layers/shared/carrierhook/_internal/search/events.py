"""Finds stored messages and their events by time, type, device, request and selector, always through an index."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from carrierhook._internal.base import times
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.values import present
from carrierhook._internal.events.envelope import Event
from carrierhook._internal.fleet.observations import main_key
from carrierhook._internal.fleet.records import DeviceRecord
from carrierhook._internal.history.activity import Activity as HourlyCounts
from carrierhook._internal.history.request_steps import FAILED, PENDING, SUCCEEDED, summarize
from carrierhook._internal.history.timelines import History
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.search.filters import END as END
from carrierhook._internal.search.filters import UNREADABLE as UNREADABLE
from carrierhook._internal.search.filters import Filter as Filter
from carrierhook._internal.search.filters import Found as Found
from carrierhook._internal.search.indexes import listed
from carrierhook._internal.search.reader import READ_AT_ONCE, Read
from carrierhook._internal.search.reader import Reader as Reader
from carrierhook._internal.search.selected import selected

Json = dict[str, Any]
Progress = Callable[[Iterable[Any]], Iterable[Any]]
"""Passes long work through, such as by way of a progress bar."""
_HOUR = 3_600_000


class Activity(NamedTuple):
    hours: list[Json]
    """Each hour's start, and how many callbacks each carrier sent in it. Oldest first."""
    unreadable: int
    complete: bool
    """False if there were too many to count, so that the earlier hours are estimates."""


def search(stack: Stack, wanted: Filter) -> Iterator[Json]:
    """Complete EventBridge events, as today's parser and profiles read them. The last received comes first."""
    reader = Reader(stack)
    for found, _, given in with_events(stack, reader, wanted):
        yield from (reader.on_the_bus(event) for event in given if found.picks(event, wanted))


def messages(stack: Stack, wanted: Filter) -> Iterator[Json]:
    """The last received comes first. One that was unreadable has a `reason`."""
    reader = Reader(stack)
    for group in chunks(find(stack, wanted), READ_AT_ONCE):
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
    if device_id := event["detail"].get("device_id"):
        return pattern | {"detail": {"device_id": [device_id]}}
    # An earlier release's events have only the identifiers that their callback named.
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
    return (found for found, _, _ in selected(stack, Reader(stack), wanted)) if wanted.where else listed(stack, wanted)


def with_events(stack: Stack, reader: Reader, wanted: Filter) -> Iterator[Read]:
    """What `find` gives, each with its message and all of its events."""
    return selected(stack, reader, wanted) if wanted.where else reader.with_events(listed(stack, wanted))


def could_be_id(text: str) -> bool:
    return 0 < len(text) < 200 and text.isprintable()


def why_unreadable(events: Iterable[Event]) -> str | None:
    return next((event.detail["data"].get("reason") for event in events if event.type == UNREADABLE), None)
