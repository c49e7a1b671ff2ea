"""Batch lines: finding them in a request, and reading them by a line pattern."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from urllib.parse import parse_qsl

from carrierhook._internal.base.errors import InvalidError, UnreadableError
from carrierhook._internal.base.text import fold
from carrierhook._internal.carriers.sigfox.kinds import VARIABLES
from carrierhook._internal.events.request import Pairs

_SETTINGS = {"token", "profile", "devicetypeid"}
# Sigfox's own words, which may hold the separator.
_FREE_TEXT = ("info", "infoMessage", "operatorName")


def default_pattern(kind: str, separator: str = ";") -> str:
    """A pattern that needs no profile. The separator is a comma or a semicolon."""
    return separator.join(f"{{{name}}}" for name in VARIABLES.get(kind, VARIABLES["uplink"]))


def recommended_pattern(kind: str) -> str:
    """With commas, because API Gateway cuts a query at a semicolon."""
    return default_pattern(kind, ",")


@dataclass(frozen=True)
class LinePattern:
    text: str
    names: tuple[str, ...]
    literals: tuple[str, ...]
    """What stands before, between and after the variables."""

    @property
    def separator(self) -> str:
        return self.literals[1][0] if len(self.names) > 1 else "\n"

    def read(self, line: str) -> dict[str, str]:
        found = self._match(line, 0)
        if found is None or line[found[1] :].strip(self.separator + " "):
            cut = self.separator == ";" and ";" not in line
            hint = "; API Gateway cuts a query at an unencoded semicolon" if cut else ""
            raise UnreadableError(f"the line does not fit the pattern {self.text} (see --line-pattern){hint}")
        return found[0]

    def split(self, text: str) -> list[str]:
        """One line for each message: at line ends or, where there are none, by counting fields."""
        lines = [line.strip() for line in re.split(r"[\r\n]+", text) if line.strip()]
        return self._cut(lines[0]) if len(lines) == 1 else lines

    def _cut(self, text: str) -> list[str]:
        lines, start = [], 0
        while start < len(text):
            found = self._match(text, start)
            if found is None or found[1] == start or not found[0].get("time", "0").isdigit():
                return [text]
            lines.append(text[start : found[1]])
            start = found[1] + (not self.literals[-1])
        return lines

    def _match(self, text: str, start: int) -> tuple[dict[str, str], int] | None:
        """Reads one line from `start`, in linear time. Gives its values and its end."""
        if not text.startswith(self.literals[0], start):
            return None
        position, values = start + len(self.literals[0]), {}
        for index, (name, literal) in enumerate(zip(self.names, self.literals[1:], strict=True), 1):
            end = text.find(literal or self.separator, position)
            if end < 0 and index < len(self.names):
                return None
            end = len(text) if end < 0 else end
            values[name] = text[position:end].strip().strip('"')
            position = min(end + len(literal), len(text))
        return values, position


class _UsualPattern(LinePattern):
    """A kind's own variables, whose values are known well enough to tell a separator from a comma in a value."""

    def read(self, line: str) -> dict[str, str]:
        values = [value.strip('" \t') for value in line.split(self.separator)]
        if self.separator == "," and "info" in self.names:  # an error callback lists its devices with commas
            time_at = next((i for i, value in enumerate(values) if re.fullmatch(r"\d{10,13}", value)), 1)
            values[:time_at] = [",".join(values[:time_at])]
        free = next((self.names.index(name) for name in _FREE_TEXT if name in self.names), None)
        if free is not None and values[-1] and (spare := len(values) - len(self.names)) > 0:
            cut = len(line.split(self.separator)) - len(values) + free
            values[free : free + spare + 1] = [self.separator.join(line.split(self.separator)[cut : cut + spare + 1])]
        if len(values) >= len(self.names) and not any(values[len(self.names) :]):
            return dict(zip(self.names, values, strict=False))
        commas, semicolons = (self.text.replace(self.separator, one) for one in ",;")
        hint = "" if {",", ";"} & set(line) else "; API Gateway cuts a query at an unencoded semicolon, so use commas"
        raise UnreadableError(f"the line does not fit the pattern {commas} or {semicolons} (see --line-pattern){hint}")


def usual_pattern(kind: str, texts: Sequence[str]) -> LinePattern:
    """The default pattern with the separator that these texts use."""
    commas, semicolons = _usual(kind, ","), _usual(kind, ";")
    starts = [re.split(r"[\r\n]+", text[:2000], maxsplit=20) for text in texts]

    def fitting(pattern: LinePattern) -> int:
        return sum(line.count(pattern.separator) >= len(pattern.names) - 1 for start in starts for line in start)

    if fitting(semicolons) or fitting(commas):
        return commas if fitting(commas) > fitting(semicolons) else semicolons
    return commas if any("," in text for text in texts) and not any(";" in text for text in texts) else semicolons


@lru_cache(maxsize=32)
def _usual(kind: str, separator: str) -> LinePattern:
    pattern = parse_pattern(default_pattern(kind, separator))
    return _UsualPattern(pattern.text, pattern.names, pattern.literals)


@lru_cache(maxsize=128)
def parse_pattern(text: str) -> LinePattern:
    parts = re.split(r"\{([\w#-]+)\}", text.strip())
    names, literals = tuple(parts[1::2]), tuple(parts[0::2])
    if not names:
        raise InvalidError("the line pattern has no variable; expected something like {device};{time};{data}")
    for before, after, between in zip(names, names[1:], literals[1:], strict=False):
        if not between:
            raise InvalidError(f"the line pattern has nothing between {{{before}}} and {{{after}}}")
    return LinePattern(text.strip(), names, literals)


def parameters(query: Pairs, body: str, pattern: LinePattern | None = None) -> Pairs:
    """A batch request's parameters. A body that is no form is one parameter without a name."""
    body = body.strip()
    starts_like_a_line = pattern and pattern.literals[0] and body.startswith(pattern.literals[0])
    is_form = re.match(r"[\w.\[\]%+-]*(=|$)", body) and not starts_like_a_line
    in_body = parse_qsl(body, keep_blank_values=True) if is_form else [("", body)]
    # With the form content type Sigfox repeats the URL's parameters in the body.
    return tuple(dict.fromkeys([*query, *in_body]))


def find_batch(pairs: Pairs, pattern: LinePattern) -> tuple[str, Pairs]:
    """The text of the lines, under whatever name, and the parameters beside it."""
    texts = {pair: pair[1] or pair[0] for pair in pairs if fold(pair[0]) not in _SETTINGS}
    chosen = {pair: text for pair, text in texts.items() if pattern.separator in text}
    if pattern.separator == ",":  # other parameters have commas too
        chosen = {pair: text for pair, text in chosen.items() if text.count(",") >= len(pattern.names) - 1} or chosen
    if texts and not chosen:
        chosen = dict([max(texts.items(), key=lambda item: len(item[1]))])
    return "\n".join(chosen.values()), tuple(pair for pair in pairs if pair not in chosen)
