"""Batch lines: finding them in a request, and reading them by a line pattern."""

import re
from dataclasses import dataclass
from functools import lru_cache
from urllib.parse import parse_qsl

from carrierhook.errors import InvalidError, UnreadableError
from carrierhook.request import Pairs
from carrierhook.sigfox.kinds import VARIABLES
from carrierhook.text import fold

_SETTINGS = {"token", "profile", "devicetypeid"}


def default_pattern(kind: str) -> str:
    return ";".join(f"{{{name}}}" for name in VARIABLES.get(kind, VARIABLES["uplink"]))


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
    if texts and not chosen:
        chosen = dict([max(texts.items(), key=lambda item: len(item[1]))])
    return "\n".join(chosen.values()), tuple(pair for pair in pairs if pair not in chosen)
