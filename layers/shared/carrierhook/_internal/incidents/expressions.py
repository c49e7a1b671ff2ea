"""A watch's expression, and whether it holds for a reading. What cannot be told is None, never false. No I/O."""

import operator
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import Any

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.fleet.tags import folded
from carrierhook._internal.incidents.syntax import NUMBER, Node, parse

_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_TRUTHS = {"true": True, "false": False, "yes": True, "no": False}
_SIGNED = re.compile(rf"[+-]?{NUMBER}")
_LONGEST_NUMBER = 60


@dataclass(frozen=True)
class Expression:
    text: str
    fields: frozenset[str]
    """The columns of `readings` that it names."""
    tag_keys: frozenset[str]
    tree: Node

    @staticmethod
    @lru_cache(maxsize=256)  # the tracker reads the watches anew for each batch
    def parse(text: str) -> "Expression":
        """Raises InvalidError with the place of the mistake."""
        tree = parse(text)
        fields, keys = (frozenset(_named(tree, kind)) for kind in ("field", "tag"))
        if not fields:
            raise InvalidError(f"{text!r} names no reading; `carrierhook readings DEVICE` shows their names")
        return Expression(text.strip(), fields, keys, tree)

    def values_in(self, readings: Mapping[str, Any]) -> dict[str, Any]:
        """The readings that it names. Letter case matters only where two readings differ by nothing else."""
        found = {}
        for field in sorted(self.fields):
            names = [field] if field in readings else [name for name in readings if name.lower() == field.lower()]
            if len(names) == 1 and readings[names[0]] is not None:
                found[field] = readings[names[0]]
        return found

    def holds(self, readings: Mapping[str, Any], tags: Mapping[str, str]) -> bool | None:
        """None unless the frame has one of the fields, and the answer is the same whatever the missing ones are."""
        values = self.values_in(readings)
        return _truth(_value(self.tree, {"field": values, "tag": tags})) if values else None


def nodes_of(tree: Node) -> Iterator[Node]:
    waiting = [tree]
    while waiting:
        waiting += (one := waiting.pop()).operands
        yield one


def constant(node: Node) -> Decimal | None:
    """The number that it always is, if it names no reading and no tag."""
    return number_or_none(_value(node, {}))


def is_truth(value: Any) -> bool:
    """True for the ways of writing yes and no, which 0 and 1 are too."""
    return (isinstance(value, str) and folded(value) in _TRUTHS) or number_or_none(value) in (0, 1)


def _named(tree: Node, kind: str) -> Iterator[str]:
    return (one.value for one in nodes_of(tree) if one.kind == kind)


def _value(node: Node, known: Mapping[str, Mapping[str, Any]]) -> Any:
    if not node.operands:
        return known[node.kind].get(node.value) if node.kind in known else node.value
    operands = []
    for one in node.operands:  # a comprehension would double the depth of calls
        operands.append(_value(one, known))
    if node.kind in ("and", "or", "not"):
        return _logic(node.kind, list(map(_truth, operands)))
    if node.kind in ("==", "!="):
        equal = _equal(*operands)
        return None if equal is None else equal == (node.kind == "==")
    left, right = map(number_or_none, operands)
    if left is None or right is None:
        return None
    try:
        return (_ORDERS.get(node.kind) or _ARITHMETIC[node.kind])(left, right)
    except ArithmeticError:
        return None


def _logic(word: str, truths: list[bool | None]) -> bool | None:
    if word == "not":
        return None if truths[0] is None else not truths[0]
    decisive = word == "or"
    return decisive if decisive in truths else None if None in truths else not decisive


def _equal(left: Any, right: Any) -> bool | None:
    if isinstance(left, bool) or isinstance(right, bool):
        left, right = _truth(left), _truth(right)
    elif isinstance(left, str) and isinstance(right, str):
        left, right = folded(left), folded(right)
    else:
        left, right = number_or_none(left), number_or_none(right)
    return None if left is None or right is None else bool(left == right)


def _truth(value: Any) -> bool | None:
    if isinstance(value, str) and folded(value) in _TRUTHS:
        return _TRUTHS[folded(value)]
    number = number_or_none(value)
    return None if number is None else number != 0


def number_or_none(value: Any) -> Decimal | None:
    """Decimal, so that 0.1 * 3 is not above 0.3. Text counts if it is a plain number, since tags are text."""
    if isinstance(value, str):
        text = value.strip().replace("\u2212", "-")
        return Decimal(text) if len(text) <= _LONGEST_NUMBER and _SIGNED.fullmatch(text) else None
    if isinstance(value, int | float | Decimal):
        number = Decimal(repr(value) if isinstance(value, float) else value)
        return number if number.is_finite() else None
    return None
