"""What can be told from the trees of expressions alone, without a reading. No I/O."""

from collections.abc import Iterable
from decimal import Decimal
from itertools import pairwise
from typing import Any

from carrierhook._internal.fleet.tags import folded
from carrierhook._internal.incidents.expressions import Expression, constant, nodes_of
from carrierhook._internal.incidents.syntax import COMPARISONS, Node

_LOGIC = ("and", "or", "not")
_ARITHMETIC = ("+", "-", "*", "/")


def shape(expression: Expression) -> list[tuple[str, Any]]:
    """Equal for two that differ only in spaces, needless brackets, letter case or the spelling of a number."""
    spelled: dict[str, Any] = {"field": str.lower, "text": folded}
    return [
        (one.kind, spelled[one.kind](one.value) if one.kind in spelled else one.value or len(one.operands))
        for one in nodes_of(expression.tree)
    ]


def tags_used_as_numbers(expressions: Iterable[Expression]) -> set[str]:
    counting = (node for one in expressions for node in nodes_of(one.tree) if _takes_numbers(node))
    return {operand.value for node in counting for operand in node.operands if operand.kind == "tag"}


def bare_names(expressions: Iterable[Expression], kind: str) -> set[str]:
    """The fields, or the tags, that stand as a condition by themselves."""
    trees = [one.tree for one in expressions]
    joined = [operand for tree in trees for node in nodes_of(tree) if node.kind in _LOGIC for operand in node.operands]
    return {node.value for node in (*trees, *joined) if node.kind == kind}


def never_clears(when: Expression, clear: Expression) -> bool:
    """Known only where both compare one field with constants. One value from each stretch between those then tells."""
    fields = {field.lower() for field in when.fields | clear.fields}
    if len(fields) > 1 or when.tag_keys or clear.tag_keys or bare_names((when, clear), "field"):
        return False
    limits = set[Decimal]()
    for node in (node for one in (when, clear) for node in nodes_of(one.tree) if node.kind in COMPARISONS):
        for side in (side for side in node.operands if side.kind != "field"):
            if side.kind in ("text", "truth") or (limit := constant(side)) is None:
                return False
            limits.add(limit)
    ordered, far = sorted(limits), 2 * max(map(abs, limits), default=Decimal(0)) + 1
    tried = (dict.fromkeys(fields, one) for one in (-far, far, *ordered, *((a + b) / 2 for a, b in pairwise(ordered))))
    return not any(clear.holds(values, {}) and not when.holds(values, {}) for values in tried)


def _takes_numbers(node: Node) -> bool:
    if node.kind in ("==", "!="):
        return any(one.kind in ("number", *_ARITHMETIC) for one in node.operands)
    return node.kind in (*COMPARISONS, *_ARITHMETIC)
