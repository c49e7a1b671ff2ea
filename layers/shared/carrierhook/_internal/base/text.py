"""Turns bytes into text and text into JSON, however the sender saved them."""

import codecs
import json
import math
import unicodedata
from typing import Any

from carrierhook._internal.base.errors import TooLargeError, UnreadableError

MAX_BODY_BYTES = 4 * 1024 * 1024
MAX_DEPTH = 64
# Reading more would take more memory than the publisher has. 4 MB of a carrier's usual lines or rows are fewer.
MAX_ENTRIES = 200_000
TOO_MANY_ENTRIES = f"the message has more than {MAX_ENTRIES:,} lines, objects or events; it is stored, but not read"
ASSUMED_ENCODING = "the body is not UTF-8 and declares no charset; it was read as Windows-1252"

# Windows-1252 leaves five bytes undefined. Keeping those as they are makes the reading reversible.
_WINDOWS_1252 = {byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 160)}
# Python offers these as codecs, but they are no charsets, and some take quadratic time.
_NOT_CHARSETS = {"idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined"}
# The same few names are folded for every member of every message.
_ENCODERS = {
    sort: json.JSONEncoder(separators=(",", ":"), ensure_ascii=False, allow_nan=False, sort_keys=sort)
    for sort in (False, True)
}


def decode(raw: bytes, charset: str | None = None) -> tuple[str, str | None]:
    """The text of a body, and a warning if its encoding had to be assumed. Never fails."""
    # Valid UTF-8 outranks the declared charset: Java senders declare ISO-8859-1 by default.
    for encoding in (json.detect_encoding(raw), charset):
        try:
            if encoding and codecs.lookup(encoding).name not in _NOT_CHARSETS:
                return encodable(raw.decode(encoding)).lstrip("\ufeff"), None
        except (ValueError, LookupError):
            continue
    return raw.removeprefix(codecs.BOM_UTF8).decode("latin-1").translate(_WINDOWS_1252), ASSUMED_ENCODING


def encodable(text: str) -> str:
    """The text with lone surrogates, which UTF-8 cannot hold, spelled as escapes."""
    return text if text.isascii() else text.encode("utf-8", "backslashreplace").decode()


def parse_json(text: str) -> Any:
    """Parses JSON. Numbers that Python or JSON cannot hold stay text."""
    try:
        document = _DECODER.decode(text)
    except json.JSONDecodeError as error:
        if not text.strip():
            raise UnreadableError("the body is empty: expected JSON at line 1, column 1") from None
        cause = error.msg.removesuffix(" at").removesuffix(" starting")
        raise UnreadableError(f"invalid JSON at line {error.lineno}, column {error.colno}: {cause}") from None
    except RecursionError:
        raise _too_deep() from None
    if text.count("{") + text.count("[") > MAX_DEPTH:
        _check_depth(document)
    return document


def dump_json(value: Any, *, sort_keys: bool = False) -> str:
    """Compact, strict JSON."""
    return encodable(_ENCODERS[sort_keys].encode(value))


class _Folded(dict[str, str]):
    def __missing__(self, name: str) -> str:
        plain = name if name.isascii() else unicodedata.normalize("NFKC", name)
        folded = plain.lower().replace("_", "").replace("-", "").replace(" ", "")
        if len(name) <= 64 and len(self) < 10_000:
            self[name] = folded
        return folded


FOLDED = _Folded()
"""`fold` as a look-up, for the loops that every member of every message goes through."""


def fold(name: str) -> str:
    """One spelling for `seqNumber`, `seq_number` and `SEQ-NUMBER`."""
    return FOLDED[name]


def _integer(literal: str) -> int | str:
    return int(literal) if len(literal) <= 40 else literal


def _float(literal: str) -> float | str:
    value = float(literal)
    return value if math.isfinite(value) else literal


_DECODER = json.JSONDecoder(parse_int=_integer, parse_float=_float, parse_constant=str, strict=False)


def _check_depth(document: Any) -> None:
    level = [document] if isinstance(document, dict | list) else []
    for _ in range(MAX_DEPTH):
        level = [
            child
            for parent in level
            for child in (parent.values() if isinstance(parent, dict) else parent)
            if isinstance(child, dict | list)
        ]
    if level:
        raise _too_deep()


def _too_deep() -> TooLargeError:
    return TooLargeError(f"the body is nested deeper than {MAX_DEPTH} levels")
