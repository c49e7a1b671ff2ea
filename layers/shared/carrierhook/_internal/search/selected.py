"""The stored messages that have an event about a device which a selector takes today.

The log and the devices' timelines only propose messages. One test of the events decides, so the answer is the same
whichever of the two was read.
"""

from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import islice
from typing import Any

from carrierhook._internal.base import times
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.events.envelope import Event
from carrierhook._internal.events.message import Message
from carrierhook._internal.fleet import operations as fleet
from carrierhook._internal.fleet.card_store import CardLoader
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.fleet.observations import NUMBERS, Observation, occurred
from carrierhook._internal.fleet.ownership import Ownership
from carrierhook._internal.fleet.records import DeviceRecord
from carrierhook._internal.fleet.selector import Selector
from carrierhook._internal.history.timelines import History
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.search.filters import UNREADABLE, Filter, Found
from carrierhook._internal.search.indexes import in_timelines, listed
from carrierhook._internal.search.reader import READ_AT_ONCE, Read, Reader

Json = dict[str, Any]
_Read = tuple[Found, Message, list[Event]]
FEW = 50
"""The timelines of so many devices cost about as much as the first page of an answer."""
LARGEST_SHARE = 0.25
"""Of the fleet. Above it the log wastes less than whole timelines do."""
_RECORDS_AT_ONCE = 500
_EVENTS_AT_ONCE = 5000


def selected(stack: Stack, reader: Reader, wanted: Filter) -> Iterator[Read]:
    """The last received comes first. Each has the `event_ids` that the filter picks, and today's types."""
    judge = _Judge(stack, wanted.where)
    proposed = listed(stack, wanted) if wanted.device or wanted.request else _proposed(stack, wanted)
    read = ((found, message, list(given)) for found, message, given in reader.with_events(proposed) if message)
    for group in _groups(read):
        judge.look_up(event for found, _, given in group for event in given if found.picks(event, wanted))
        for found, message, given in group:
            picked = [event for event in given if found.picks(event, wanted) and judge.takes(event)]
            if picked and (UNREADABLE not in found.types or _was_filed(stack, picked)):
                types, ids = sorted({event.type for event in given}), frozenset(one.detail["id"] for one in picked)
                yield found._replace(types=types, route=message.route, event_ids=ids), message, given


def own_timeline(stack: Stack, record: DeviceRecord, since: int, until: int) -> list[Json]:
    """Oldest first, without what was said of the device's number after it had given that up."""
    history = History.of(stack.resources)
    found: dict[str, Json] = {}
    for tenure in record.tenures:
        entries = list(history.timeline([tenure], since, until))
        if entries and tenure.key.partition(":")[0] in NUMBERS:
            loader = CardLoader(stack.resources.state)
            loader.load_devices([tenure.key])
            ownership = Ownership(loader.groups())
            entries = [entry for entry in entries if _is_own(ownership, record, tenure.key, entry)]
        found |= {entry["id"]: entry for entry in entries}
    return sorted(found.values(), key=lambda entry: (datetime.fromisoformat(entry["occurred_at"]), entry["id"]))


def _proposed(stack: Stack, wanted: Filter) -> Iterator[Found]:
    """Timelines are read whole before they give anything, and the log gives every device's messages.

    So more than a few devices begin with the log, which may be all that a page or a short period needs. For each of
    its messages one more device is counted. If they turn out a small share of the fleet, their timelines take over.
    """
    most = fleet.counts(stack).total * LARGEST_SHARE
    devices = (device["id"] for device in fleet.every(stack, fleet.Wanted(where=wanted.where)))
    ids, last = list(islice(devices, FEW + 1)), None
    if len(ids) > min(FEW, most):
        for last in listed(stack, wanted):
            yield last
            if len(ids) <= most:
                if (another := next(devices, None)) is None:
                    break
                ids.append(another)
        else:
            return
    store = DeviceStore(stack.resources.state)
    records = [record for group in chunks(ids, _RECORDS_AT_ONCE) for record in store.get(group).values()]
    for found in in_timelines(stack, records, wanted):
        if last is None or (found.received_at, found.id) < (last.received_at, last.id):
            yield found


def _groups(read: Iterable[_Read]) -> Iterator[list[_Read]]:
    """Unlike `chunks`, it gives a full group without first asking for more, which would read the next messages."""
    group, events = [], 0
    for one in read:
        group.append(one)
        events += len(one[2])
        if len(group) == READ_AT_ONCE or events >= _EVENTS_AT_ONCE:
            yield group
            group, events = [], 0
    yield group


class _Judge:
    """Reads each device's record once at most, and none where an event's own tags settle it."""

    def __init__(self, stack: Stack, selector: Selector) -> None:
        self._store, self._selector = DeviceStore(stack.resources.state), selector
        self._of_tags = Selector(tuple(one for one in selector.conditions if one.is_about_a_tag))
        self._taken: dict[str, bool] = {}

    def look_up(self, events: Iterable[Event]) -> None:
        asked = {event.detail["device_id"] for event in events if self._by_its_tags(event) is None} - self._taken.keys()
        for group in chunks(asked, _RECORDS_AT_ONCE):
            records = self._store.get(group)
            self._taken |= {one: one in records and self._selector.takes(records[one].state) for one in group}

    def takes(self, event: Event) -> bool:
        verdict = self._by_its_tags(event)
        return self._taken[event.detail["device_id"]] if verdict is None else verdict

    def _by_its_tags(self, event: Event) -> bool | None:
        """Without tags it may be about something that is no device of the fleet, such as a mistyped IMEI."""
        if "device_id" not in event.detail or not self._of_tags.takes_tags(event.detail["tags"]):
            return False
        return True if event.detail["tags"] and self._selector.is_about_tags_alone else None


def _was_filed(stack: Stack, picked: list[Event]) -> bool:
    """What was unreadable is in no timeline until it is replayed, so the log must not find it either."""
    history, store = History.of(stack.resources), DeviceStore(stack.resources.state)
    records = store.get({event.detail["device_id"] for event in picked})
    return any(
        entry["message_id"] == event.detail["message_id"]
        for event in picked
        if (record := records.get(event.detail["device_id"]))
        for entry in history.timeline(record.tenures, occurred(event), occurred(event))
    )


def _is_own(ownership: Ownership, record: DeviceRecord, key: str, entry: Json) -> bool:
    at = times.millis(datetime.fromisoformat(entry["occurred_at"]))
    device_id, tags = ownership.identity(Observation(at, entry["id"], key, {}, "", {}, None))
    # A device that is known only by its number shares its id with the number's next user, but not its tags.
    return device_id == record.state["id"] and bool(tags) == ("tags" in record.state)
