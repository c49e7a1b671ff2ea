"""Watches: which devices should report how often, and which of them are late. No I/O."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, cast

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.identifiers import Device
from carrierhook._internal.base.ids import content_id
from carrierhook._internal.base.times import millis, parse_time
from carrierhook._internal.decoding.profiles import account_key
from carrierhook._internal.events import registry
from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook._internal.fleet.observations import USAGE_LAG_MILLIS, keys_of
from carrierhook._internal.fleet.records import DeviceRecord
from carrierhook._internal.fleet.selector import Selector
from carrierhook._internal.fleet.typed_devices import identifier_keys

MAX_SECONDS = 400 * 86_400
MAX_VALUES = 1000
_LEAST_GRACE, _MOST_GRACE = 60, 3600
_LISTS = ("devices", "profiles", "device_types", "accounts", "plans")
# A line in a custom service's state, or one that waits for a new plan, can still send.
_LINE_IS_OFF = re.compile(r"suspen|(de|in|pre).?activ|pending.?(activ|res)")


@dataclass(frozen=True)
class Watch:
    """It covers a device that matches one value of each list that is not empty, and that its selector picks."""

    name: str
    every: int
    """In seconds, as is the grace."""
    grace: int | None = None
    devices: list[str] = field(default_factory=list)
    profiles: list[str] = field(default_factory=list)
    device_types: list[str] = field(default_factory=list)
    accounts: list[str] = field(default_factory=list)
    plans: list[str] = field(default_factory=list)
    carrier: str | None = None
    set_at: int = 0
    """Milliseconds since 1970."""
    # Left out of the repr, so that a watch without a selector keeps the digest that earlier releases gave it.
    where: list[str] = field(default_factory=list, repr=False)
    """The conditions of its selector."""

    def checked(self) -> "Watch":
        """The watch as it is stored. Raises InvalidError for one that could never cover a device."""
        if not re.fullmatch(r"[A-Za-z0-9._-]{1,64}", self.name):
            raise InvalidError("a watch's name is 1 to 64 letters, digits, dots, dashes and underscores")
        if not (1 <= self.every <= MAX_SECONDS and 0 <= self.grace_seconds <= MAX_SECONDS):
            raise InvalidError(f"--every must be from 1s to {MAX_SECONDS // 86_400}d, and --grace no longer than that")
        lists: dict[str, Any] = {name: list(dict.fromkeys(map(str.strip, getattr(self, name)))) for name in _LISTS}
        values = [value for listed in lists.values() for value in listed]
        if not (values or self.carrier or self.selector):
            raise InvalidError(
                "say what to watch: --device, --profile, --device-type, --account, --plan, --carrier or --where"
            )
        if len(values) > MAX_VALUES or not all(0 < len(value) <= 200 for value in values):
            raise InvalidError(f"a watch names up to {MAX_VALUES:,} values, each of 1 to 200 characters")
        if self.carrier and (self.accounts or self.plans) and not registry.facts(self.carrier).has_lines:
            raise InvalidError("only ThingSpace lines have an account and a plan")
        return replace(self, name=self.name.lower(), where=self.selector.texts, **lists)

    @cached_property
    def selector(self) -> Selector:
        return Selector.parse(self.where)

    @property
    def grace_seconds(self) -> int:
        """Room for a device's drifting clock and a slow callback."""
        return min(max(self.every // 10, _LEAST_GRACE), _MOST_GRACE) if self.grace is None else self.grace

    @property
    def allowance(self) -> int:
        """How long a device may be silent, in milliseconds."""
        return 1000 * (self.every + self.grace_seconds)

    def covers(self, device: DeviceState) -> bool:
        if self.carrier not in (None, device["carrier"]):
            return False
        if self.devices and not self._names(device["identifiers"]):
            return False
        if self.where and not self.selector.takes(device):
            return False
        return all(_spelled(name, str(device.get(name) or "")) in wanted for name, wanted in self._facts.items())

    def _names(self, identifiers: Device) -> bool:
        return not self._keys.isdisjoint(keys_of(identifiers))

    @cached_property
    def _keys(self) -> frozenset[str]:
        return _keys_of_all(tuple(self.devices))

    @cached_property
    def _facts(self) -> dict[str, set[str]]:
        lists = {"profile": self.profiles, "device_type": self.device_types}
        lists |= {"account": self.accounts, "service_plan": self.plans}
        return {name: {_spelled(name, value) for value in values} for name, values in lists.items() if values}


class WatchOfAnyKind(Watch):
    """A watch of an earlier release, whose devices match whatever kind of identifier has the same plain value."""

    def _names(self, identifiers: Device) -> bool:
        return not self._values.isdisjoint(map(plain_identifier, identifiers.values()))

    @cached_property
    def _values(self) -> set[str]:
        return set(map(plain_identifier, self.devices))


@lru_cache(maxsize=128)  # the tracker reads the watches anew for each batch
def _keys_of_all(devices: tuple[str, ...]) -> frozenset[str]:
    return frozenset(key for typed in devices for key in identifier_keys(typed))


def _spelled(fact: str, value: str) -> str:
    return account_key(value) if fact == "account" else value.lower()


def plain_identifier(spelling: str) -> str:
    """An identifier without its kind, punctuation, padding or US prefix. Typed text is read by `typed_devices`."""
    value = re.sub(r"[\s().+-]", "", spelling.rpartition(":")[2]).upper()
    return re.sub(r"^1(?=\d{10}$)|^(?:0X)?0*(?=.)|(?<=^89\d{17})F$", "", value)


def switched_off(device: DeviceState) -> str | None:
    """Why the carrier lets the device send nothing, if so."""
    if _LINE_IS_OFF.search(device.get("line_state", "")):
        return str(device["line_state"])
    for carrier in registry.all_facts():
        if state := carrier.switched_off(device):
            return state
    listed = device.get("listed", {})
    # A line that has left only Cloud Connector's list can still send.
    return None if listed.get("connectivity", any(listed.values()) or not listed) else "removed"


def strictest(watches: Iterable[Watch], device: DeviceState) -> Watch | None:
    """Of the watches that cover the device, the one that runs out first."""
    return min((one for one in watches if one.covers(device)), key=lambda one: (one.allowance, one.name), default=None)


class Watched(DeviceState, total=False):
    """A record, with four times in milliseconds that a watch needs too."""

    on_since: int
    """When the device was last switched on."""
    arrived: int
    """When a late message came."""
    calm_since: int
    """When its last silence ended."""
    usage_grew: int
    """Its last sign of life, if that is a usage report."""


def watched(record: DeviceRecord) -> Watched:
    return {
        **record.state,
        "on_since": record.times.get("switched_off", 0),
        "arrived": record.times.get("arrived", 0),
        "calm_since": record.times.get("overdue", 0),
        "usage_grew": record.times.get("usage_grew", 0),
    }


def quiet_since(device: DeviceState) -> int:
    """A device that was switched on after its last sign of life gets its whole interval from then."""
    times = cast(Watched, device)
    # A line that sends all the time may still show no growth for as long as Verizon lags.
    seen = millis(parse_time(device["last_seen"])) + (USAGE_LAG_MILLIS if times.get("usage_grew") else 0)
    return max(seen, times.get("on_since", 0), times.get("arrived", 0))


def deadline(watches: Iterable[Watch], device: DeviceState) -> tuple[int, Watch] | None:
    """When the device will be overdue, and by which watch. None if no alarm is to come."""
    if "last_seen" not in device or "overdue" in device or not device["identifiers"] or switched_off(device):
        return None
    watch = strictest(watches, device)
    return (quiet_since(device) + watch.allowance, watch) if watch else None


def digest(watches: Iterable[Watch]) -> str:
    """Changes whenever a watch does, and so tells which deadlines are out of date."""
    return content_id(*(repr(watch) + (repr(watch.where) if watch.where else "") for watch in watches))[:12]
