"""Checks a typed selector against the fleet, and gives the devices that a change may go to."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice

from carrierhook._internal.base import choices
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.fleet import operations as fleet
from carrierhook._internal.fleet import tags
from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook._internal.fleet.pac_shapes import HIDDEN, showing_no_pac
from carrierhook._internal.fleet.selector import Condition, Selector, values_of
from carrierhook._internal.fleet.tag_index import TagIndex
from carrierhook._internal.receiving.stack import Stack

Watch = Callable[[Iterator[DeviceState]], Iterator[DeviceState]]
_MOST_SUGGESTED_FROM = 200
_REPEAT = "for several conditions, repeat the flag: --where KEY=VALUE --where KEY=VALUE"
_ONLY_THE_TAG = (
    "--where name= looks only at the tag `name`; for a name at the carrier, use `devices --search`, or name the device"
)


@showing_no_pac()
def selector_of(stack: Stack, texts: Iterable[str] | None) -> Selector:
    """Refuses a key that no device has, and a carrier or state that does not exist."""
    typed = Selector.parse(texts or ())
    if of_tags := [one.key for one in typed.conditions if one.is_about_a_tag]:
        known = [*TagIndex(stack.resources.state).counts(), *tags.BUILT_IN]
        if unknown := [key for key in of_tags if key not in known]:
            if unknown[0] == "name":
                raise InvalidError(f"no device has the tag `name` ({_ONLY_THE_TAG})")
            raise choices.unknown(unknown[0], known, "tag or other key")
    return Selector(tuple(_in_our_words(stack, one) for one in typed.conditions))


def to_act_on(stack: Stack, selector: Selector, watch: Watch = iter) -> list[DeviceState]:
    """Every device that the selector picks, for work that changes something. All that is read passes through `watch`.

    Refuses if that is none, or if a condition is likely to be mistyped.
    """
    if not selector:
        raise InvalidError("--where is empty")
    if doubts := mistyped(stack, selector):
        raise InvalidError(f"{doubts[0]}; nothing was done")
    if not (devices := list(fleet.every(stack, fleet.Wanted(where=selector), watch=watch))):
        raise InvalidError(f"no device matches {selector.shown}; nothing was done")
    return devices


def mistyped(stack: Stack, selector: Selector) -> list[str]:
    """A sentence for each condition whose value no device has. With `!=`, such a one leaves nobody out.

    A key without an index is checked by reading devices until one has the value.
    """
    found = []
    for condition in selector.conditions:
        key, value, negated = condition
        having = fleet.Wanted(where=Selector((Condition(key, value),)))
        if key not in ("carrier", "state") and next(fleet.every(stack, having), None) is None:
            effect = f"{condition.shown} leaves no device out, for " if negated else ""
            found.append(f"{effect}{_no_such_value(stack, condition)}")
    return found


def why_none(stack: Stack, selector: Selector) -> str:
    """For a selector that has picked nothing."""
    return "; ".join([f"No device matches {selector.shown}", *mistyped(stack, selector)[:1]]).removesuffix(".")


def _no_such_value(stack: Stack, condition: Condition) -> str:
    key, shown = condition.key, condition.shown.partition("=")[2] or HIDDEN
    if tags.has_further_pairs(condition.value):
        return f"there is no {key} {shown!r}; {_REPEAT}"
    known = _some_values(stack, key)
    said = str(choices.unknown(shown, known, key, "" if known else "no device has any"))
    return f"{said} ({_ONLY_THE_TAG})" if key == "name" else said


def _some_values(stack: Stack, key: str) -> list[str]:
    if key not in tags.BUILT_IN:
        return TagIndex(stack.resources.state).values(key, _MOST_SUGGESTED_FROM)
    devices = islice(fleet.every(stack, fleet.Wanted()), fleet.SMALL)
    return sorted({value for device in devices for value in values_of(device, key)})


def _in_our_words(stack: Stack, condition: Condition) -> Condition:
    if condition.key in ("state", "carrier") and tags.has_further_pairs(condition.value):
        raise InvalidError(_no_such_value(stack, condition))
    if condition.key == "state":
        return condition._replace(value=fleet.known_state(stack, condition.value))
    if condition.key == "carrier":
        return condition._replace(value=choices.chosen(condition.value, fleet.CARRIERS, "carrier"))
    return condition
