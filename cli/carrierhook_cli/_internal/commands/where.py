"""`--where` on the commands that only read."""

from dataclasses import replace

from carrierhook._internal.fleet import operations as fleet
from carrierhook._internal.fleet.selecting import mistyped, selector_of, why_none
from carrierhook._internal.fleet.selector import Selector
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.search.events import Filter
from carrierhook_cli._internal import output


def with_selector(stack: Stack, wanted: Filter, texts: list[str] | None) -> Filter:
    return replace(wanted, where=selector_of(stack, texts))


def picks_some(stack: Stack, selector: Selector) -> bool:
    """Says so if it picks no device, and warns of each value that no device has. Without conditions it picks all."""
    if not selector:
        return True
    if next(fleet.every(stack, fleet.Wanted(where=selector)), None) is None:
        output.note(why_none(stack, selector))
        return False
    output.warn(mistyped(stack, selector))
    return True
