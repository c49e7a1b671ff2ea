"""The keys and values of the tags that a fleet has, with their numbers of devices."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypedDict

from carrierhook._internal.base import choices
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.fleet import operations as fleet
from carrierhook._internal.fleet import tags
from carrierhook._internal.fleet.tag_index import TagIndex
from carrierhook._internal.receiving.stack import Stack

Watch = Callable[[Iterator[Any], int], Iterable[Any]]
"""Passes on what is read, and is told how much that will be."""
VALUES_SHOWN = 10
_MOST_COUNTED = 10_000


class Value(TypedDict):
    value: str
    devices: int | None
    """None where counting would read too much."""


class Key(TypedDict):
    key: str
    devices: int
    values: list[Value]
    more_values: bool


def overview(stack: Stack) -> list[Key]:
    """Each key with a few of its values. It reads little, whatever the size of the fleet."""
    index = TagIndex(stack.resources.state)
    counts = index.counts()
    if counts and fleet.counts(stack).total <= fleet.SMALL:
        return [_counted(key, values, VALUES_SHOWN) for key, values in sorted(_from_devices(stack).items())]
    found, left = {}, _MOST_COUNTED
    for key in sorted(counts, key=counts.__getitem__):
        left -= counts[key]
        if left >= 0 and (values := _from_index(index, key, counts[key])):
            found[key] = _counted(key, values, VALUES_SHOWN)
        else:
            first = [Value(value=value, devices=None) for value in index.values(key, VALUES_SHOWN + 1)]
            more = len(first) > VALUES_SHOWN
            found[key] = Key(key=key, devices=counts[key], values=first[:VALUES_SHOWN], more_values=more)
    return [found[key] for key in counts]


def of_key(stack: Stack, typed: str, watch: Watch = lambda read, _: read) -> Key:
    """Every value of one key, each with its count."""
    index, key = TagIndex(stack.resources.state), tags.key_of(typed)
    counts, size = index.counts(), fleet.counts(stack).total
    if key in tags.BUILT_IN:
        raise InvalidError(f"{key} is no tag, but what the stack knows; `carrierhook devices --csv` has it")
    if key not in counts:
        raise choices.unknown(
            tags.without_credentials(typed), counts, "tag", "" if counts else "no device has a tag yet"
        )
    values = _from_index(index, key, counts[key], watch) if size > fleet.SMALL else None
    return _counted(key, values or _from_devices(stack, lambda read: iter(watch(read, size))).get(key, Counter()))


def _from_devices(stack: Stack, watch: Callable[[Iterator[Any]], Iterator[Any]] = iter) -> dict[str, Counter[str]]:
    found: dict[str, Counter[str]] = {}
    for device in fleet.every(stack, fleet.Wanted(), watch=watch):
        for key, value in device.get("tags", {}).items():
            found.setdefault(key, Counter())[value] += 1
    return found


def _from_index(index: TagIndex, key: str, expected: int, watch: Watch = lambda read, _: read) -> Counter[str] | None:
    """None if the index has entries that a write left behind when it was cut short."""
    values = Counter(pointer.value for pointer in watch(index.pointers(key), expected))
    return values if values.total() == expected else None


def _counted(key: str, spellings: Counter[str], most: int | None = None) -> Key:
    """The most common first. Values that a selector takes for one are one, in their most common spelling."""
    values: dict[str, Value] = {}
    for spelling, count in sorted(spellings.items(), key=lambda pair: (-pair[1], pair[0])):
        value = values.setdefault(tags.folded(spelling), Value(value=spelling, devices=0))
        value["devices"] = (value["devices"] or 0) + count
    ordered = [values[one] for one in sorted(values, key=lambda one: (-(values[one]["devices"] or 0), one))]
    return Key(key=key, devices=spellings.total(), values=ordered[:most], more_values=ordered[:most] != ordered)
