"""Reads loosely typed values: numbers as strings, any letter case, empty placeholders."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from carrierhook._internal.base.text import FOLDED, fold

_NOTHING = {"", "null", "n/a"}
_FLAGS = {
    "true": True,
    "yes": True,
    "y": True,
    "1": True,
    "false": False,
    "no": False,
    "n": False,
    "0": False,
}
MAX_NAME_LENGTH = 200


class Fields:
    """An object's members, taken by name in any spelling. What nobody takes is left in `rest`."""

    def __init__(self, members: Mapping[str, Any]) -> None:
        self._members = dict(members)
        self._spellings = {FOLDED[key]: key for key in members}
        self._rivals: dict[str, list[str]] = {}
        if len(self._spellings) < len(members):
            for key in members:
                self._rivals.setdefault(fold(key), []).append(key)

    def key(self, *names: str) -> str | None:
        """The sender's spelling of the first name that is there, preferring one with a value."""
        found = None
        for name in names:
            key = self._best(name) if self._rivals else self._spellings.get(FOLDED[name])
            if key is not None and key in self._members:
                if not is_empty(self._members[key]):
                    return key
                found = key if found is None else found
        return found

    def _best(self, name: str) -> str | None:
        """Of several spellings the exact one wins; `avgSnr` is exact for `avg_snr`. A taken one stays the winner."""
        camel = re.sub("_([a-z])", lambda letter: letter[1].upper(), name)
        return min(
            self._rivals.get(fold(name), ()),
            key=lambda key: (is_empty(self._members.get(key, True)), key != camel, key != name),
            default=None,
        )

    def among(self, names: Iterable[str]) -> list[str]:
        """Those of the names that were sent, in any spelling."""
        return [name for name in names if FOLDED[name] in self._spellings]

    def get(self, *names: str) -> Any:
        key = self.key(*names)
        return None if key is None else self._members[key]

    def take(self, *names: str) -> Any:
        key = self.key(*names)
        return None if key is None else self._members.pop(key)

    def take_name(self, *names: str) -> str | None:
        """A short text such as an id or a status. Any other value stays in `rest`."""
        key = self.key(*names)
        if key is None or (name := as_name(self._members[key])) is None:
            return None
        del self._members[key]
        return name

    def take_object(self, *names: str) -> dict[str, Any]:
        key = self.key(*names)
        return self._members.pop(key) if key is not None and isinstance(self._members[key], dict) else {}

    def take_rows(self, *names: str) -> list[dict[str, Any]]:
        """The non-empty objects of a list, or one object. Anything else stays in `rest`."""
        key = self.key(*names)
        if key is None:
            return []
        value = self._members.pop(key)
        entries = [entry for entry in (value if isinstance(value, list) else [value]) if not is_empty(entry)]
        if strays := [entry for entry in entries if not isinstance(entry, dict)]:
            self._members[key] = strays if isinstance(value, list) else value
        return [entry for entry in entries if isinstance(entry, dict)]

    def drop(self, *names: str) -> None:
        for name in names:
            self.take(name)

    def rest(self) -> dict[str, Any]:
        return {key: value for key, value in self._members.items() if not is_empty(value)}


def is_empty(value: Any) -> bool:
    """True for null, blank text, and lists and objects that hold nothing else."""
    if isinstance(value, str):
        return not value.strip()
    if isinstance(value, dict):
        return all(map(is_empty, value.values()))
    return value is None or (isinstance(value, list) and all(map(is_empty, value)))


def is_nothing(value: Any) -> bool:
    """True also for the words that carriers write in place of a number."""
    return is_empty(value) or (isinstance(value, str) and value.strip().lower() in _NOTHING)


def as_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    if isinstance(value, int | float) and not isinstance(value, bool):
        return str(value)
    raise ValueError("not text")


def as_name(value: Any) -> str | None:
    if value is None:
        return None
    try:
        name = as_text(value).strip()
    except ValueError:
        return None
    return name if 0 < len(name) <= MAX_NAME_LENGTH else None


def as_number(value: Any) -> int | float:
    """A number, whole where it can be: EventBridge tells 300 from 300.0."""
    text = as_text(value).strip().removesuffix("%").strip()
    if re.fullmatch(r"[+-]?\d{1,19}(\.0*)?", text):
        number: int | float = int(text.partition(".")[0])
    elif re.fullmatch(r"[+-]?(\d{1,40}(\.\d{0,40})?|\.\d{1,40})([eE][+-]?\d{1,3})?", text):
        number = float(text)
    else:
        raise ValueError("not a number")
    if not math.isfinite(number) or abs(number) >= 2**63:
        raise ValueError("out of range")
    return int(number) if number == int(number) else number


def as_integer(value: Any) -> int:
    number = as_number(value)
    if not isinstance(number, int):
        raise ValueError("not a whole number")
    return number


def integer_or_none(value: Any) -> int | None:
    try:
        return as_integer(value)
    except ValueError:
        return None


def name_of(code: Any, names: tuple[str, ...]) -> str | None:
    """The name that a code, counted from 0, stands for."""
    number = integer_or_none(code)
    return names[number] if number is not None and 0 <= number < len(names) else None


def flag_or_none(value: Any) -> bool | None:
    return _FLAGS.get(str(value).strip().lower())


def as_flag(value: Any) -> bool:
    flag = flag_or_none(value)
    if flag is None:
        raise ValueError("neither true nor false")
    return flag


def portable(value: int | float) -> int | float | str:
    """The number, or its text where JSON or EventBridge's signed 64 bits cannot hold it."""
    if isinstance(value, int):
        return value if -(2**63) <= value < 2**63 else str(value)
    if math.isfinite(value):
        return value
    return "NaN" if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"


def present(**members: Any) -> dict[str, Any]:
    """The members that are not None."""
    return {name: value for name, value in members.items() if value is not None}
