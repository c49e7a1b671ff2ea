"""The selector, `--where`: which devices it picks, by their tags and by what the stack knows. No I/O."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.decoding.profiles import account_key
from carrierhook._internal.fleet import tags
from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook._internal.fleet.records import state_of

MAX_CONDITIONS = 50


class Condition(NamedTuple):
    key: str
    value: str
    negated: bool = False

    def __str__(self) -> str:
        return f"{self.key}{'!=' if self.negated else '='}{self.value}"

    @property
    def shown(self) -> str:
        """For an error."""
        is_plain = tags.is_hardware_number(self.key) and not tags.has_further_pairs(self.value)
        return str(self) if is_plain and not tags.is_credential(self.key) else tags.without_credentials(str(self))

    @property
    def is_about_a_tag(self) -> bool:
        return self.key not in tags.BUILT_IN


@dataclass(frozen=True)
class Selector:
    """For each key, a device has one of the values given with `=`, and none of those given with `!=`."""

    conditions: tuple[Condition, ...] = ()

    @classmethod
    def parse(cls, texts: Iterable[str]) -> "Selector":
        """Checks only the form. `selecting.selector_of` also checks that the fleet has the keys."""
        conditions = tuple(dict.fromkeys(map(_condition, texts)))
        if len(conditions) > MAX_CONDITIONS:
            raise InvalidError(f"--where can be given up to {MAX_CONDITIONS} times")
        return cls(conditions)

    def __bool__(self) -> bool:
        return bool(self.conditions)

    def __str__(self) -> str:
        return _as_flags(self.texts)

    @property
    def shown(self) -> str:
        """For an error."""
        return _as_flags(one.shown for one in self.conditions)

    @property
    def texts(self) -> list[str]:
        """As `parse` takes them, for storing."""
        return list(map(str, self.conditions))

    @property
    def is_about_tags_alone(self) -> bool:
        """If so, an event's own `tags` decide, and no record need be read."""
        return all(condition.is_about_a_tag for condition in self.conditions)

    @cached_property
    def required(self) -> dict[str, frozenset[str]]:
        """For each key that was given with `=`, its values as they are compared."""
        return self._values(negated=False)

    @cached_property
    def _excluded(self) -> dict[str, frozenset[str]]:
        return self._values(negated=True)

    def takes(self, device: DeviceState) -> bool:
        return all(not values.isdisjoint(_compared(device, key)) for key, values in self.required.items()) and all(
            values.isdisjoint(_compared(device, key)) for key, values in self._excluded.items()
        )

    def takes_tags(self, own: Mapping[str, str]) -> bool:
        return self.takes(DeviceState(id="", carrier="", identifiers={}, tags=dict(own)))

    def dropped_by(self, new: "Selector") -> "Selector":
        """Those of its conditions that `new` does not have, in any spelling."""
        kept = {one._replace(value=_spelled(one.key, one.value)) for one in new.conditions}
        return Selector(
            tuple(one for one in self.conditions if one._replace(value=_spelled(one.key, one.value)) not in kept)
        )

    def _values(self, *, negated: bool) -> dict[str, frozenset[str]]:
        values: dict[str, frozenset[str]] = {}
        for key, value, _ in (one for one in self.conditions if one.negated == negated):
            values[key] = values.get(key, frozenset()) | {_spelled(key, value)}
        return values


def _as_flags(texts: Iterable[str]) -> str:
    return " ".join(f"--where {text!r}" if " " in text else f"--where {text}" for text in texts)


def values_of(device: DeviceState, key: str) -> list[str]:
    """What a device has for one of the selector's keys. Only `group` can have several values."""
    found: Any
    if key not in tags.BUILT_IN:
        found = device.get("tags", {}).get(key)
    elif key in tags.CUSTOM_FIELDS:
        found = device.get("custom_fields", {}).get(key)
    elif key == "group":
        return device.get("groups", [])
    else:
        found = state_of(device) if key == "state" else device.get("service_plan" if key == "plan" else key)
    return [found] if found else []


def _compared(device: DeviceState, key: str) -> list[str]:
    return [_spelled(key, value) for value in values_of(device, key)]


def _spelled(key: str, value: str) -> str:
    return account_key(value) if key == "account" else tags.folded(value)


def _condition(text: str) -> Condition:
    typed, equals, value = text.partition("=")
    key, value = tags.key_of(typed), value.strip()
    shown = tags.without_credentials(text).strip()[:80]
    # `a>=1` and `a==b` must not pass for `a=1` and a value `=b`.
    if not (equals and key) or typed.rstrip()[-1:] in ("<", ">", "~", "^", "*") or value.startswith("="):
        raise InvalidError(f"--where takes KEY=VALUE or KEY!=VALUE, such as customer=acme; {shown!r} is neither")
    if "!" in typed.rstrip()[:-1]:
        raise InvalidError(f"to leave devices out, write --where {Condition(key, value, negated=True).shown[:150]}")
    # An unset variable in a script must not pick the wrong devices.
    if not value:
        raise InvalidError(f"--where {shown} has no value")
    if len(value) > tags.MAX_VALUE_LENGTH:
        raise InvalidError(f"a value in --where has up to {tags.MAX_VALUE_LENGTH} characters")
    return Condition(key, value, typed.rstrip().endswith("!"))
