"""Objects within objects as one row, in which each value has a name of its own."""

from collections import Counter
from collections.abc import Container, Iterator, Mapping
from itertools import chain, count
from typing import Any


def flattened(members: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Objects within objects, under names such as `decoded.level`. A list stays one value.

    Where `{"a.b": 1, "a": {"b": 2}}` would give one name twice, the name that holds a dot is quoted: `"a.b"`.
    """
    leaves = list(_leaves(members, ()))
    plain = Counter(".".join(path) for path, _ in leaves)
    flat: dict[str, Any] = {}
    taken = set(plain)
    for path, value in leaves:
        name = ".".join(path)
        if plain[name] > 1 and any("." in step for step in path):
            name = unused(".".join(f'"{step}"' if "." in step else step for step in path), taken)
            taken.add(name)
        flat[prefix + name] = value
    return flat


def unused(name: str, taken: Container[str]) -> str:
    """The name, with a number if it is taken."""
    return next(one for one in chain([name], (f"{name}_{number}" for number in count(2))) if one not in taken)


def _leaves(members: Mapping[str, Any], path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    for name, value in members.items():
        if isinstance(value, dict):
            yield from _leaves(value, (*path, name))
        else:
            yield (*path, name), value
