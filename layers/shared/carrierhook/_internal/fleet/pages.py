"""Pages, counts and searches of the fleet, each of which reads about as much as it gives."""

import base64
import binascii
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

from carrierhook._internal.aws.state import State
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.text import encodable
from carrierhook._internal.base.times import millis, parse_time
from carrierhook._internal.fleet import placement
from carrierhook._internal.fleet.card_store import CardLoader
from carrierhook._internal.fleet.conditional_writes import ConditionalWrites
from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.fleet.list_store import LAST, entries, entry_key, order_of
from carrierhook._internal.fleet.migration import lists_are_whole
from carrierhook._internal.fleet.records import DeviceRecord, records, state_of
from carrierhook._internal.fleet.tag_index import TagIndex
from carrierhook._internal.fleet.tags import folded
from carrierhook._internal.fleet.typed_devices import iccid_ending

_MOST_AT_ONCE = 500
_FIRST = "\x00"


@dataclass(frozen=True)
class Selection:
    carrier: str | None = None
    state: str | None = None
    silent_since: int | None = None
    """Only devices with no sign of life at or after this time, in milliseconds."""
    throttled: bool = False
    overdue: bool = False
    located: bool = False
    tag: tuple[str, frozenset[str]] | None = None
    """A key, and the folded values of which a device has one."""

    def takes(self, device: DeviceState) -> bool:
        flags = ((self.throttled, "throttled"), (self.overdue, "overdue"), (self.located, "position"))
        return (
            (not self.carrier or device["carrier"] == self.carrier.lower())
            and (not self.state or state_of(device).lower() == self.state.lower())
            and all(fact in device for wanted, fact in flags if wanted)
            and (not self.tag or folded(device.get("tags", {}).get(self.tag[0], "")) in self.tag[1])
            and (
                self.silent_since is None
                or "last_seen" not in device
                or millis(parse_time(device["last_seen"])) < self.silent_since
            )
        )


class Page(NamedTuple):
    devices: list[DeviceState]
    after: str | None
    """Gives the next page. None on the last."""


@dataclass(frozen=True)
class Counts:
    by_state: dict[tuple[str, str], int]
    """By carrier and state."""
    throttled: int
    overdue: int

    @property
    def total(self) -> int:
        return sum(self.by_state.values())


_EVERYONE = Selection()


@dataclass(frozen=True)
class Fleet:
    """Devices come in order of id, or the longest silent first where silence is what selects them."""

    state: State

    def page(
        self,
        selection: Selection = _EVERYONE,
        limit: int = 50,
        after: str | None = None,
        keep: Callable[[DeviceState], bool] | None = None,
        most_read: int | None = None,
    ) -> Page:
        """Once `keep` has been shown `most_read` devices, the page ends, even if it is short or empty."""
        if limit < 1:
            raise InvalidError(f"a page holds at least one device, not {limit}")
        devices: list[DeviceState] = []
        last = ""
        for read, (order, device) in enumerate(self._selected(selection, after, limit + 1)):
            wanted = keep is None or keep(device)
            if read == most_read or (wanted and len(devices) == limit):
                return Page(devices, base64.urlsafe_b64encode(last.encode()).decode().rstrip("="))
            devices += [device] if wanted else []
            last = order
        return Page(devices, None)

    def every(self, selection: Selection = _EVERYONE, after: str | None = None) -> Iterator[DeviceState]:
        return (device for _, device in self._selected(selection, after, 51))

    def counts(self) -> Counts:
        by_state, flagged = {}, Counter[str]()
        for tally, count in sorted(self._tallies().items()):
            carrier, _, name = tally.partition("#")
            if name.startswith(placement.STATE):
                by_state[carrier, name.removeprefix(placement.STATE)] = count
            flagged[name] += count
        return Counts(by_state, flagged[placement.THROTTLED], flagged[placement.OVERDUE])

    def total(self, selection: Selection = _EVERYONE) -> int | None:
        """How many devices are selected, or None if only reading them would tell."""
        countable = (Selection(state=selection.state), Selection(throttled=True), Selection(overdue=True))
        if replace(selection, carrier=None) not in countable:
            return None
        wanted, total = _list_for(selection), 0
        for tally, count in self._tallies().items():
            carrier, _, name = tally.partition("#")
            if name == wanted or (wanted == placement.ALL and name.startswith(placement.STATE)):
                total += count if carrier in _carriers(selection) else 0
        return total

    def search(self, text: str, limit: int = 50) -> list[DeviceRecord]:
        """The devices whose name starts with the text, in any case, or whose ICCID ends with it. Whole names first."""
        starts = {
            placement.NAME: placement.name_position(encodable(text)),
            placement.ICCID: placement.iccid_position(iccid_ending(text) or ""),
        }
        found: dict[str, DeviceRecord] = {}
        for name, start in starts.items():
            listed = self._listed(name, placement.CARRIERS, (start, start + LAST), limit) if start else iter(())
            matching = (record for _, record in listed if placement.positions(record).get(name, "").startswith(start))
            found |= {record.state["id"]: record for record in islice(matching, limit)}
        return list(found.values())[:limit]

    def _tallies(self) -> Counter[str]:
        if lists_are_whole(self.state):
            return ConditionalWrites(self.state).counts()
        total: Counter[str] = Counter()
        for record in DeviceStore(self.state).all():
            total.update(placement.tallies(record.state["id"], placement.positions(record), record.state["carrier"]))
        return total

    def _selected(self, selection: Selection, after: str | None, expected: int) -> Iterator[tuple[str, DeviceState]]:
        name = _list_for(selection)
        last = placement.heard_position(selection.silent_since or 0) if name == placement.HEARD else ""
        # Only the revision follows in a sort key, and ":" sorts after every digit.
        between = f"{_from_cursor(after)}:" if after else _FIRST, last + LAST
        if selection.tag and name not in (placement.OVERDUE, placement.THROTTLED, placement.HEARD):
            listed = TagIndex(self.state).devices(*selection.tag, _from_cursor(after) if after else "", expected)
        else:
            listed = self._listed(name, _carriers(selection), between, expected)
        return ((order, record.state) for order, record in listed if selection.takes(record.state))

    def _listed(
        self, name: str, carriers: tuple[str, ...], between: tuple[str, str], expected: int
    ) -> Iterator[tuple[str, DeviceRecord]]:
        """The devices in a stretch of one list, each after what it is ordered by."""
        if not lists_are_whole(self.state):
            yield from self._from_every_card(name, between)
            return
        found = entries(self.state, name, carriers, between, expected)
        while group := list(islice(found, min(expected, _MOST_AT_ONCE))):
            yield from self._confirmed(name, group)
            expected *= 2

    def _confirmed(self, name: str, group: list[tuple[str, str]]) -> Iterator[tuple[str, DeviceRecord]]:
        loader = CardLoader(self.state)
        loader.load_devices(device_id for _, device_id in group)
        by_id: dict[str, list[DeviceRecord]] = {}
        for cards in loader.groups():
            for record in records(cards):
                by_id.setdefault(record.state["id"], []).append(record)
        for sort, device_id in group:
            held = placement.places_of(loader.cards.get(device_id))
            if place := next(
                (one for one in held if one.list == name and entry_key(device_id, one).sort == sort), None
            ):
                yield from ((order_of(device_id, place.position), record) for record in by_id.pop(device_id, ()))

    def _from_every_card(self, name: str, between: tuple[str, str]) -> list[tuple[str, DeviceRecord]]:
        """The same answer while the devices of format 1 are not yet all in the lists."""
        placed = ((placement.positions(record).get(name), record) for record in DeviceStore(self.state).all())
        ordered = ((order_of(record.state["id"], at), record) for at, record in placed if at is not None)
        return sorted((one for one in ordered if between[0] <= one[0] <= between[1]), key=lambda one: one[0])


def _list_for(selection: Selection) -> str:
    """The list that is likely to be shortest among those that hold every selected device."""
    if selection.overdue or selection.throttled:
        return placement.OVERDUE if selection.overdue else placement.THROTTLED
    if selection.silent_since is not None:
        return placement.HEARD
    if selection.state:
        return placement.state_list(encodable(selection.state))
    return placement.LOCATED if selection.located else placement.ALL


def _carriers(selection: Selection) -> tuple[str, ...]:
    return (selection.carrier.lower(),) if selection.carrier else placement.CARRIERS


def _from_cursor(cursor: str) -> str:
    try:
        order = base64.b64decode(cursor + "=" * (-len(cursor) % 4), altchars="-_", validate=True)
        if order.endswith(b" ") and len(order) < 1000:
            return order.decode()
    except (binascii.Error, ValueError):
        pass
    raise InvalidError("that is not the cursor of a page of devices; start again from the first page")
