"""A selector on live events. Tags and the carrier are on each event, and other keys come from records kept briefly."""

import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import takewhile
from typing import Any, NamedTuple, cast

from carrierhook._internal.events.envelope import Event
from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.fleet.observations import observe
from carrierhook._internal.fleet.records import DeviceRecord
from carrierhook._internal.fleet.selector import Selector

Json = dict[str, Any]
KEPT_SECONDS = 15
LONGEST_WAIT_SECONDS = 30
"""For the tracker, which makes a new device's record some seconds after its first event is published."""
_BETWEEN_READS_SECONDS = 1
_TOLD_BY_EVENTS = ("line_state", "service_plan", "account", "device_type", "groups", "custom_fields")


class _Kept(NamedTuple):
    since: float
    record: DeviceRecord


class LiveSelector:
    def __init__(self, store: DeviceStore, selector: Selector, clock: Callable[[], float] = time.monotonic) -> None:
        self._store, self._selector, self._clock = store, selector, clock
        self._on_events = Selector(
            tuple(one for one in selector.conditions if one.is_about_a_tag or one.key == "carrier")
        )
        self._kept: dict[str, _Kept] = {}
        self._waiting: list[tuple[float, Json]] = []
        self._next_read = clock()

    def sift(self, events: list[Json]) -> list[Json]:
        """The wanted ones among these and those that have waited. Each device's events keep their order.

        Records are read together, once a second at most. So call it again and again, also with no events.
        """
        events = list(filter(self._may_take, events))
        if self._on_events == self._selector:
            return events
        now = self._clock()
        self._waiting += ((now, event) for event in events)
        if self._waiting and now >= self._next_read:
            self._next_read = now + _BETWEEN_READS_SECONDS
            self._read(event["detail"]["device_id"] for _, event in self._waiting)
        waited, self._waiting, taken = self._waiting, [], []
        for since, event in waited:
            if event["detail"]["device_id"] in self._kept:
                taken += [event] if self._by_its_record(event) else []
            elif now - since < LONGEST_WAIT_SECONDS:
                self._waiting.append((since, event))
        return taken

    def takes(self, event: Json) -> bool:
        """Answers at once, so a device that has no record yet is not taken where one is needed."""
        if not self._may_take(event):
            return False
        if self._on_events == self._selector:
            return True
        self._read([event["detail"]["device_id"]])
        return event["detail"]["device_id"] in self._kept and self._by_its_record(event)

    def _may_take(self, event: Json) -> bool:
        device_id, tags = event["detail"].get("device_id"), event["detail"].get("tags")
        # Anyone with access can put anything on the bus.
        if not (
            isinstance(device_id, str) and isinstance(tags, dict) and all(isinstance(v, str) for v in tags.values())
        ):
            return False
        carrier = event["source"].partition(".")[2]
        return self._on_events.takes(DeviceState(id=device_id, carrier=carrier, identifiers={}, tags=tags))

    def _read(self, device_ids: Iterable[str]) -> None:
        now = self._clock()
        # They stand in the order in which they were read.
        for name in list(takewhile(lambda name: now - self._kept[name].since >= KEPT_SECONDS, self._kept)):
            del self._kept[name]
        if missing := set(device_ids) - self._kept.keys():
            # A device that is only tagged has a record, but the tracker is yet to give it a profile or a state.
            heard = {name: record for name, record in self._store.get(missing).items() if "last_event" in record.state}
            self._kept |= {name: _Kept(now, record) for name, record in heard.items()}

    def _by_its_record(self, event: Json) -> bool:
        detail = event["detail"]
        kept = self._kept[detail["device_id"]]
        record = _after(kept.record, event)
        self._kept[detail["device_id"]] = kept._replace(record=record)
        return self._selector.takes(record.state | {"tags": detail["tags"]})


def _after(record: DeviceRecord, event: Json) -> DeviceRecord:
    """The record as the tracker will leave it, so that `state=suspended` takes the event that suspends a line."""
    try:
        seen = observe(Event(event["source"], event["detail-type"], event["detail"]))[0]
    except (LookupError, TypeError, ValueError, AttributeError):
        return record
    newer = [name for name in _TOLD_BY_EVENTS if seen.facts.get(name) and seen.at >= record.times.get(name, 0)]
    state = cast(DeviceState, {**record.state, **{name: seen.facts[name] for name in newer}})
    return replace(record, state=state, times=record.times | dict.fromkeys(newer, seen.at))
