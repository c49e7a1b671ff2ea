"""The carriers that carrierhook knows. A carrier's description is imported only when it is asked for.

The registry stands below the rooms that ask it, so it names the descriptions and imports none of them.
"""

from collections.abc import Mapping
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any

from carrierhook._internal.base.errors import InvalidError

if TYPE_CHECKING:
    from carrierhook._internal.events.event_type import EventType

DESCRIPTIONS = {
    "thingspace": "carrierhook._internal.carriers.thingspace.description",
    "sigfox": "carrierhook._internal.carriers.sigfox.description",
}
"""Each carrier's name, with the module that holds its `CARRIER`."""


class CarrierFacts:
    """The part of a carrier's description that every room may read. `carriers.carrier.Carrier` has the rest."""

    name: str
    """Its routes begin with this, and the source of its events ends with it."""
    title: str
    identifier_kinds: Mapping[str, tuple[str, str]]
    """The shape of each kind of identifier that its devices have: as a pattern, and in words."""
    has_lines = False
    """Whether its devices have a state, a plan and an account."""

    def event_types(self) -> Mapping[str, "EventType"]:
        """The catalog's rows for the events that only this carrier gives."""
        return {}

    def checked_template(self, fields: Mapping[str, str], line_pattern: str | None) -> dict[str, str]:
        """A profile's `fields` in their stored spelling, where users write this carrier's callback templates."""
        return dict(fields)

    def variable_named(self, spelling: str) -> str:
        """The stored spelling of one of the variables in such a template. An unknown one stays as it is."""
        return spelling

    def switched_off(self, device: Mapping[str, Any]) -> str | None:
        """The state of its own in which this carrier lets the device send nothing, if it is in one."""
        return None


def names() -> tuple[str, ...]:
    return tuple(DESCRIPTIONS)


def sources() -> list[str]:
    """The `source` of each carrier's events."""
    return [f"carrierhook.{name}" for name in DESCRIPTIONS]


@cache
def facts(name: str) -> CarrierFacts:
    if name not in DESCRIPTIONS:
        raise InvalidError(f"there is no carrier {name[:40]!r}; this release knows {', '.join(DESCRIPTIONS)}")
    found: CarrierFacts = import_module(DESCRIPTIONS[name]).CARRIER
    return found


def all_facts() -> list[CarrierFacts]:
    return [facts(name) for name in DESCRIPTIONS]


@cache
def event_types() -> dict[str, "EventType"]:
    """The rows for all that a carrier's callbacks and lists can give."""
    from carrierhook._internal.events.event_type import SHARED  # it loads pydantic, which no receiver does

    return {name: row for carrier in all_facts() for name, row in carrier.event_types().items()} | SHARED
