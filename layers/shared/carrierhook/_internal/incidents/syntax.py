"""Reads the text of an expression into a tree. It has no calls, loops or powers, so nothing in it can run long."""

import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any, NamedTuple

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.fleet import tags

MAX_LENGTH, MAX_DEPTH = 500, 20
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?"
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_TOKEN = re.compile(
    rf"(?P<number>{NUMBER})|(?P<name>[^\W\d]\w*(?:\.\w+)*|`[^`]+`)|(?P<text>'[^']*'|\"[^\"]*\")"
    r"|(?P<sign>\*\*|&&|\|\||<>|=[<>]|[<>=!]=|\S)"
)
# Word processors and chat programs put these in. Each stands for one character, so places stay true.
_TYPED = str.maketrans("\u2212\u2013\u2018\u2019\u201c\u201d\u00d7", "--''\"\"*")
_WORDS = ("and", "or", "not", "true", "false")
_MEANT = {"=": "==", "&&": "and", "&": "and", "||": "or", "|": "or", "!": "not", "<>": "!=", "=>": ">=", "=<": "<="}
_MEANT |= {"\u2265": ">=", "\u2264": "<=", "\u2260": "!=", ",": "a point for decimals"}
_CONDITIONS = ("and", "or", "not", *COMPARISONS)


class Node(NamedTuple):
    kind: str
    """An operator, or `number`, `text`, `truth`, `field` or `tag`."""
    place: int
    operands: tuple["Node", ...] = ()
    value: Any = None


class _Token(NamedTuple):
    kind: str
    text: str
    place: int


def parse(text: str) -> Node:
    if len(text) > MAX_LENGTH:
        raise InvalidError(f"an expression has up to {MAX_LENGTH} characters, and this one has {len(text):,}")
    return _Parser(text).whole()


class _Parser:
    def __init__(self, text: str) -> None:
        self._text, self._depth = text, 0
        found = (_token(one) for one in _TOKEN.finditer(text.translate(_TYPED)))
        self._ahead = [_Token("end", "", len(text.rstrip())), *reversed(list(found))]

    def whole(self) -> Node:
        node = self._or()
        if self._ahead[-1].kind != "end":
            raise self._unexpected("a comparison, `and`, `or` or the end")
        return self._condition(node)

    def _or(self) -> Node:
        return self._joined(("or",), self._and, self._condition)

    def _and(self) -> Node:
        return self._joined(("and",), self._not, self._condition)

    def _not(self) -> Node:
        if token := self._take("not"):
            return Node("not", token.place, (self._condition(self._deeper(self._not)),))
        return self._comparison()

    def _comparison(self) -> Node:
        """`2 < t < 8` holds if both comparisons do."""
        left, compared = self._sum(), []
        while token := self._take(*COMPARISONS):
            right = self._sum()
            check = self._value if token.kind in ("==", "!=") else self._number
            compared.append(Node(token.kind, left.place, (check(left), check(right))))
            left = right
        return Node("and", compared[0].place, tuple(compared)) if compared else left

    def _sum(self) -> Node:
        return self._joined(("+", "-"), self._product, self._number)

    def _product(self) -> Node:
        return self._joined(("*", "/"), self._operand, self._number)

    def _operand(self) -> Node:
        if token := self._take("-", "+"):
            zero = Node("number", token.place, value=Decimal(0))
            return Node(token.kind, token.place, (zero, self._number(self._deeper(self._operand))))
        if self._take("("):
            inner = self._deeper(self._or)
            if not self._take(")"):
                raise self._unexpected("`)`")
            return inner
        if token := self._take("number", "text", "name", "true", "false"):
            return self._leaf(token)
        raise self._unexpected("a reading, a tag or a number")

    def _leaf(self, token: _Token) -> Node:
        if token.kind == "number":
            return Node("number", token.place, value=Decimal(token.text))
        if token.kind == "text":
            return Node("text", token.place, value=token.text[1:-1])
        if token.kind != "name":
            return Node("truth", token.place, value=token.kind == "true")
        if self._ahead[-1].kind == "(":
            raise self._mistake(token.place, "an expression has no functions")
        prefix, dot, key = token.text.partition(".")
        if dot and prefix.lower() == "tags":
            return Node("tag", token.place, value=tags.key_of(key))
        return Node("field", token.place, value=token.text.strip("`"))

    def _joined(self, signs: tuple[str, ...], operand: Callable[[], Node], check: Callable[[Node], Node]) -> Node:
        left = operand()
        while token := self._take(*signs):
            left = Node(token.kind, left.place, (check(left), check(operand())))
        return left

    def _deeper(self, read: Callable[[], Node]) -> Node:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise self._mistake(self._ahead[-1].place, f"an expression is nested up to {MAX_DEPTH} deep")
        node = read()
        self._depth -= 1
        return node

    def _condition(self, node: Node) -> Node:
        """A reading or a tag may itself be true or false."""
        if node.kind not in (*_CONDITIONS, "field", "tag", "truth"):
            raise self._mistake(node.place, "this is a value; compare it with something, as in level_cm < 20")
        return node

    def _value(self, node: Node) -> Node:
        if node.kind in _CONDITIONS:
            raise self._mistake(node.place, "this is a condition where a value is needed; join two with `and` or `or`")
        return node

    def _number(self, node: Node) -> Node:
        if node.kind in ("text", "truth"):
            raise self._mistake(node.place, "a number is needed here; text, true and false take only == and !=")
        return self._value(node)

    def _take(self, *kinds: str) -> _Token | None:
        return self._ahead.pop() if self._ahead[-1].kind in kinds else None

    def _unexpected(self, wanted: str) -> InvalidError:
        _, text, place = self._ahead[-1]
        if text in _MEANT:
            return self._mistake(place, f"write {_MEANT[text]} in place of {text!r}")
        if text in ("'", '"', "`"):
            return self._mistake(place, "this quote is never closed")
        return self._mistake(place, f"expected {wanted}, but found {repr(text) if text else 'the end'}")

    def _mistake(self, place: int, cause: str) -> InvalidError:
        return InvalidError(f"in {self._text!r}, at character {place + 1}: {cause}")


def _token(found: re.Match[str]) -> _Token:
    text, kind = found[0], str(found.lastgroup)
    return _Token(text.lower() if kind == "sign" or text.lower() in _WORDS else kind, text, found.start())
