"""The fleet: pages, counts and exports of it, and one device by whatever a person knows of it."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import islice
from typing import Any, NamedTuple

from carrierhook._internal.base import choices
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.values import present
from carrierhook._internal.events import registry
from carrierhook._internal.fleet import csv_columns
from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook._internal.fleet.finder import Finder
from carrierhook._internal.fleet.observations import keys_of, line_state
from carrierhook._internal.fleet.pages import Counts as Counts
from carrierhook._internal.fleet.pages import Fleet, Selection
from carrierhook._internal.fleet.records import DeviceRecord
from carrierhook._internal.fleet.records import state_of as state_of
from carrierhook._internal.fleet.selector import Selector, values_of
from carrierhook._internal.fleet.tag_index import TagIndex
from carrierhook._internal.fleet.tags import BUILT_IN
from carrierhook._internal.fleet.typed_devices import (
    compact,
    folded_name,
    iccid_ending,
    identifier_keys,
    plain,
    several,
)
from carrierhook._internal.receiving.stack import Stack

CARRIERS = registry.names()
STATES = ("active", "suspended", "deactivated", "removed", "unknown")
FLAGS = ("throttled", "overdue")
CSV_COLUMNS = csv_columns.RELEASED
SMALL = 2000
"""A fleet up to this size is read in about a second."""
_MOST_MATCHES = 50


class WhichDeviceError(InvalidError):
    """The text does not name exactly one device. `devices` are those to choose from."""

    def __init__(self, message: str, devices: list[DeviceState]) -> None:
        super().__init__(message)
        self.devices = devices


class NoDeviceError(WhichDeviceError):
    def __init__(self, text: str, similar: list[DeviceState]) -> None:
        names = [repr(device["name"]) for device in similar]
        hint = f"did you mean {_few(names)}?" if names else "`carrierhook devices --search TEXT` looks for a part"
        super().__init__(f"no device has the identifier or name {text!r}; {hint}", similar)


class SeveralDevicesError(WhichDeviceError):
    def __init__(self, text: str, devices: list[DeviceState]) -> None:
        super().__init__(several(text, devices), devices)


@dataclass(frozen=True)
class Wanted:
    carrier: str | None = None
    state: str | None = None
    plan: str | None = None
    account: str | None = None
    silent_since: int | None = None
    """Only devices that have not been seen since this time, or never."""
    throttled: bool = False
    overdue: bool = False
    search: str | None = None
    """Part of a name or of an identifier."""
    where: Selector = field(default_factory=Selector)

    @cached_property
    def indexed(self) -> Selection:
        """The part of it that the fleet's lists answer."""
        required = self.where.required
        single = {key: min(values) for key, values in required.items() if len(values) == 1}
        tag = next(((key, values) for key, values in required.items() if key not in BUILT_IN), None)
        carrier, state = self.carrier or single.get("carrier"), self.state or single.get("state")
        return Selection(carrier, state, self.silent_since, self.throttled, self.overdue, tag=tag)

    @property
    def sifts(self) -> bool:
        """Whether devices must be read only to be left out."""
        lists = self.indexed
        answered = {"carrier": {lists.carrier}, "state": {lists.state}, **dict([lists.tag] if lists.tag else [])}
        return bool(self.plan or self.account or self.search) or any(
            negated or self.where.required[key] != answered.get(key) for key, _, negated in self.where.conditions
        )

    @property
    def unsifted(self) -> "Wanted":
        """The devices that are read to find the wanted ones."""
        carrier, state, tag = self.indexed.carrier, self.indexed.state, self.indexed.tag
        where = Selector(tuple(one for one in self.where.conditions if tag and one.key == tag[0] and not one.negated))
        return replace(self, carrier=carrier, state=state, plan=None, account=None, search=None, where=where)

    def takes(self, device: DeviceState) -> bool:
        named = present(service_plan=self.plan or None, account=self.account or None)
        return (
            self.indexed.takes(device)
            and self.where.takes(device)
            and all(_folded(str(device.get(name, ""))) == _folded(value) for name, value in named.items())
            and (not self.search or _mentions(device, self.search))
        )


class Page(NamedTuple):
    devices: list[DeviceState]
    after: str | None
    """Where the next page begins, if there is one."""
    partial: bool = False
    """True if a search looked only at whole identifiers, the starts of names and the ends of ICCIDs."""


def page(stack: Stack, wanted: Wanted, limit: int = 50, after: str | None = None, *, thorough: bool = False) -> Page:
    """In order of id, or the longest silent first.

    Unless `thorough`, a search of a large fleet keeps to indexes, and a page that reads many devices ends early.
    """
    if wanted.search and not (thorough or after) and to_read(stack, wanted) > SMALL:
        found = {one.state["id"]: one.state for one in _look_up(stack, wanted.search, max(limit, _MOST_MATCHES))}
        return Page(list(islice(filter(wanted.takes, found.values()), limit)), None, partial=True)
    return Page(*_fleet(stack).page(wanted.indexed, limit, after, wanted.takes, None if thorough else limit + SMALL))


def every(
    stack: Stack,
    wanted: Wanted,
    after: str | None = None,
    watch: Callable[[Iterator[DeviceState]], Iterator[DeviceState]] = iter,
) -> Iterator[DeviceState]:
    """Reads as it goes, so that a fleet of any size takes the same memory. All that it reads passes through `watch`."""
    return filter(wanted.takes, watch(_fleet(stack).every(wanted.indexed, after)))


def counts(stack: Stack) -> Counts:
    return _fleet(stack).counts()


def total(stack: Stack, wanted: Wanted) -> int | None:
    """How many devices are wanted. None where only reading them all would tell."""
    return None if wanted.sifts else _fleet(stack).total(wanted.indexed)


def to_read(stack: Stack, wanted: Wanted) -> int:
    """The most devices that must be read to find every wanted one."""
    if tag := wanted.indexed.tag:
        return TagIndex(stack.resources.state).counts().get(tag[0], 0)
    known = _fleet(stack).total(wanted.indexed)
    return (_fleet(stack).total(Selection(wanted.carrier)) or 0) if known is None else known


def tally(stack: Stack, wanted: Wanted) -> dict[tuple[str, str], int]:
    """The wanted devices by carrier and state. Only a filter other than those two reads any device."""
    keys = {condition.key for condition in wanted.where.conditions}
    if keys - {"carrier", "state"} or replace(wanted, carrier=None, state=None, where=Selector()) != Wanted():
        return Counter((one["carrier"], state_of(one).lower()) for one in every(stack, wanted))
    return {
        (carrier, state): number
        for (carrier, state), number in counts(stack).by_state.items()
        if number and wanted.takes(DeviceState(id="", carrier=carrier, identifiers={}, line_state=state))
    }


def known_state(stack: Stack, word: str) -> str:
    """A carrier may name states of its own, so those in the fleet count too."""
    if (ours := line_state(word.strip().lower())) in STATES:
        return ours
    if ours in FLAGS:
        raise InvalidError(f"{ours} is not a state; did you mean --{ours}?")
    if ours == "inactive":  # its nearest spelling is its opposite
        raise InvalidError(f"there is no state {word!r}; did you mean deactivated or suspended?")
    return choices.chosen(word, dict.fromkeys([*STATES, *(state for _, state in counts(stack).by_state)]), "state")


def positions(stack: Stack, wanted: Wanted) -> Iterator[dict[str, Any]]:
    """The last position of each device that has one."""
    for device in filter(wanted.takes, _fleet(stack).every(replace(wanted.indexed, located=True))):
        if {"latitude", "longitude"} <= device["position"].keys():
            flags = {flag: flag in device for flag in FLAGS}
            about = {name: device.get(name) for name in ("id", "name", "carrier")} | {"state": state_of(device)}
            yield about | flags | device["position"]


def find(stack: Stack, text: str) -> DeviceRecord:
    """The one device that has this identifier, this name or an ICCID that ends so."""
    found = matches(stack, text)
    if not found:
        raise NoDeviceError(text, [one.state for one in _fleet(stack).search(text) if "name" in one.state])
    if len(found) > 1:
        raise SeveralDevicesError(text, [record.state for record in found])
    return found[0]


def matches(stack: Stack, text: str) -> list[DeviceRecord]:
    """Every device that the text fits, as an identifier, a name or the end of an ICCID."""
    return Finder(stack.resources.state).find(text)


def spellings(text: str) -> frozenset[str]:
    """Each `kind:value` that a typed identifier may stand for."""
    return identifier_keys(text)


def number_of(device: DeviceState) -> str | None:
    identifiers: dict[str, str] = device["identifiers"]
    return identifiers.get("mdn") or identifiers.get("msisdn")


def flags_of(device: DeviceState) -> list[str]:
    return [flag for flag in FLAGS if flag in device]


def last_reading(device: DeviceState) -> dict[str, Any]:
    """The values last decoded, else the last payload, else the last usage."""
    values = device.get("last_reading", {}).get("values")
    if values:
        return values if isinstance(values, dict) else {"value": values}
    usage = {name: value for name, value in device.get("usage", {}).items() if "usage" in name or "used" in name}
    return present(payload=device.get("last_payload") or None) or usage


def csv_row(device: DeviceState) -> list[Any]:
    flat = device["identifiers"] | device.get("position", {}) | device | {flag: flag in device for flag in FLAGS}
    flat |= {"last_reading": last_reading(device) or None, "state": state_of(device)}
    return [flat.get(name) for name in CSV_COLUMNS]


def csv_table(stack: Stack, devices: Iterable[DeviceState]) -> tuple[list[str], Iterator[list[Any]]]:
    """Headings and rows. After `CSV_COLUMNS` come the carrier's groups and fields, and each key of the fleet's tags."""
    tags = [key for key in TagIndex(stack.resources.state).counts() if key != "name"]
    keys = [*csv_columns.OF_THE_CARRIER, *tags]
    rows = ([*csv_row(device), *("; ".join(values_of(device, key)) for key in keys)] for device in devices)
    return [*CSV_COLUMNS, *csv_columns.OF_THE_CARRIER, *map(csv_columns.heading_of, tags)], rows


def as_json(device: DeviceState) -> dict[str, Any]:
    return {**device, "tags": device.get("tags", {})}


def _fleet(stack: Stack) -> Fleet:
    return Fleet(stack.resources.state)


def _look_up(stack: Stack, text: str, limit: int) -> list[DeviceRecord]:
    return [*matches(stack, text), *_fleet(stack).search(text, limit)]


def _mentions(device: DeviceState, text: str) -> bool:
    keys, name = keys_of(device["identifiers"]), folded_name(text)
    values = keys if ":" in text else device["identifiers"].values()
    return (
        name in folded_name(device.get("name", ""))
        or any(part in value.casefold() for value in values for part in _parts(text))
        or not identifier_keys(text).isdisjoint(keys)
    )


@lru_cache(maxsize=16)
def _parts(text: str) -> list[str]:
    """The parts of an identifier that a search may mean."""
    return [part.casefold() for part in (plain(text), compact(plain(text)), iccid_ending(text)) if part]


def _folded(text: str) -> str:
    return " ".join(text.casefold().split())


def _few(names: list[str]) -> str:
    *first, last = names[:5] + ["another"] * (len(names) > 5)
    return " or ".join(filter(None, (", ".join(first), last)))
