"""Watches on readings and places: which devices they cover, and what they make of one reading. No I/O."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.times import spelled
from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook._internal.fleet.records import state_of
from carrierhook._internal.incidents.analysis import never_clears, shape
from carrierhook._internal.incidents.areas import Area, area_of
from carrierhook._internal.incidents.expressions import Expression
from carrierhook._internal.watching.watches import Watch

READING, PLACE, SILENCE, USAGE = "reading", "place", "silence", "usage"
USAGE_FIELDS = ("usage_mb", "usage_percent", "forecast_percent")
USUAL_SUSPENSIONS, MAX_SUSPENSIONS = 20, 2000
# To open an incident, the tracker reads the timeline of this long.
MAX_FOR_SECONDS = 30 * 86_400
_LONGEST_VALUE = 200
ONLY_FOR_USAGE = f"--then suspend goes only with a --when that is about usage alone: {', '.join(USAGE_FIELDS)}"


class Verdict(NamedTuple):
    holds: bool | None
    """None if this reading cannot tell."""
    clears: bool | None

    @property
    def tells(self) -> bool:
        return self != (None, None)


@dataclass(frozen=True)
class Condition:
    """It has one of `when`, `inside` and `outside`. The last two are stored areas."""

    when: str | None = None
    clear: str | None = None
    inside: dict[str, Any] | None = None
    outside: dict[str, Any] | None = None
    for_seconds: int = 0
    payload_names: list[str] = field(default_factory=list)
    """The names that a carrier reports too, and that mean only the payload's value here. `set` decides them."""

    def __str__(self) -> str:
        text = self.when or f"{'inside' if self.inside else 'outside'} {self._area}"
        return f"{text} for {spelled(self.for_seconds)}" if self.for_seconds else text

    def checked(self) -> "Condition":
        """The condition as it is stored."""
        if sum(one is not None for one in (self.when, self.inside, self.outside)) != 1:
            raise InvalidError("a watch has one condition: --every, --when, --inside or --outside")
        if self.clear is not None and self.when is None:
            raise InvalidError("--clear goes only with --when")
        if not 0 <= self.for_seconds <= MAX_FOR_SECONDS:
            raise InvalidError(f"--for can be up to {spelled(MAX_FOR_SECONDS)}")
        when, clear = (None if text is None else Expression.parse(text).text for text in (self.when, self.clear))
        if when and clear:
            _check_clearing(Expression.parse(when), Expression.parse(clear))
        if self.fields.intersection(USAGE_FIELDS) and (others := sorted(self.fields.difference(USAGE_FIELDS))):
            raise InvalidError(
                f"a watch on usage can name only {', '.join(USAGE_FIELDS)} and tags, since no usage report has "
                f"{others[0]!r}; give readings a watch of their own"
            )
        # Through JSON, so that an area equals the one that is read back.
        inside, outside = json.loads(json.dumps([self.inside, self.outside]))
        return replace(self, when=when, clear=clear, inside=inside, outside=outside)

    def is_same_as(self, other: "Condition") -> bool:
        """However the expressions are spelled."""
        ours, theirs = (
            (list(map(shape, one.expressions)), one.inside, one.outside, one.for_seconds) for one in (self, other)
        )
        return ours == theirs

    @property
    def kind(self) -> str:
        return PLACE if not self.when else READING if self.fields.isdisjoint(USAGE_FIELDS) else USAGE

    @cached_property
    def expressions(self) -> list[Expression]:
        return [Expression.parse(text) for text in (self.when, self.clear) if text]

    @cached_property
    def fields(self) -> set[str]:
        """The readings that it names, in lower case."""
        return {name.lower() for one in self.expressions for name in one.fields}

    def verdict(self, values: Mapping[str, Any], tags: Mapping[str, str]) -> Verdict:
        if self.when:
            holds = self.expressions[0].holds(values, tags)
        else:
            inside = self._area.contains(values["latitude"], values["longitude"], values.get("radius_m"))
            holds = None if inside is None else inside == bool(self.inside)
        if not self.clear:
            return Verdict(holds, None if holds is None else not holds)
        # A reading that meets both would close and open an incident by turns.
        return Verdict(holds, False if holds else self.expressions[1].holds(values, tags))

    def holds_unused(self, tags: Mapping[str, str]) -> bool:
        """Whether it is true of a line that has used nothing. Suspending such a line saves no data."""
        return bool(self.verdict(dict.fromkeys(USAGE_FIELDS, 0), tags).holds)

    def named(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """What an incident shows of a reading."""
        if not self.when:
            return dict(values)
        found = {name: value for one in self.expressions for name, value in one.values_in(values).items()}
        if self.kind == USAGE:
            return {name: round(one, 2) for name, one in found.items()}
        return {
            name: one if len(str(one)) <= _LONGEST_VALUE else str(one)[:_LONGEST_VALUE] for name, one in found.items()
        }

    @cached_property
    def _area(self) -> Area:
        return area_of(self.inside or self.outside or {})


@dataclass(frozen=True)
class ConditionWatch:
    scope: Watch
    """Its name and its devices, which are chosen as for silence. The interval means nothing here."""
    condition: Condition
    began: int = 0
    """When it got this condition, in milliseconds. It tells one condition's incidents from the next one's."""
    suspends: int | None = None
    """With `--then suspend`, the most lines that it suspends in 24 hours."""

    def checked(self) -> "ConditionWatch":
        condition = self.condition.checked()
        if self.suspends is not None:
            if condition.kind != USAGE:
                raise InvalidError(ONLY_FOR_USAGE)
            if condition.holds_unused({}):
                raise InvalidError(
                    "--when is true of a line that has used nothing, so --then suspend would switch off every line "
                    "as its cycle begins; a cap reads like 'usage_percent > 100'"
                )
            if not 1 <= self.suspends <= MAX_SUSPENSIONS:
                raise InvalidError(f"--max-per-day must be from 1 to {MAX_SUSPENSIONS:,}")
        return replace(self, condition=condition)

    @property
    def name(self) -> str:
        return self.scope.name

    def why_not_covering(self, device: DeviceState) -> str | None:
        """The reason with which the device's incident closes, or None if the device is covered."""
        if state_of(device) == "removed":
            return "removed"
        return None if device["identifiers"] and self.scope.covers(device) else "left_watch"


def _check_clearing(when: Expression, clear: Expression) -> None:
    if shape(when) == shape(clear):
        raise InvalidError("--clear says when all is well again, so it cannot be the same as --when")
    if never_clears(when, clear):
        raise InvalidError(
            f"no incident could ever close, because no value makes --clear {clear.text!r} true and --when "
            f"{when.text!r} false; --clear says when all is well again, as in --when 't > -15' --clear 't < -17'"
        )
