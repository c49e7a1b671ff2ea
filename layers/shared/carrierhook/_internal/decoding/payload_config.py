"""Sigfox's custom payload config: `name:[byteIndex]:type:size[:endianness][:bitOffset]`, and our arithmetic."""

import math
import operator
import re
import struct
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.values import portable

Value = bool | int | float | str
_SIZES = {
    "bool": (range(8), "the bit, 0 to 7"),
    "char": (range(1, 256), "1 to 255 bytes"),
    "float": ((32, 64), "32 or 64 bits"),
    "int": (range(1, 65), "1 to 64 bits"),
    "uint": (range(1, 65), "1 to 64 bits"),
}
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_OPERATION = r"([-+*/])(-?(?:[0-9]{1,20}(?:\.[0-9]{0,20})?|\.[0-9]{1,20})(?:[eE][-+]?[0-9]{1,2})?)"


@dataclass(frozen=True)
class Field:
    name: str
    type: str
    start: int
    """In bits from the start of the payload."""
    width: int
    little_endian: bool = False
    operations: tuple[tuple[str, str], ...] = ()
    """Each an operator and a decimal number."""


@lru_cache(maxsize=128)
def parse_config(config: str) -> tuple[Field, ...]:
    """Raises InvalidError, which names the field that is wrong."""
    fields: dict[str, Field] = {}
    cursor = 0
    for position, text in enumerate(config.lstrip("\ufeff").split(), 1):
        try:
            layout, _, last = text.rpartition(":")
            has_arithmetic = text.count(":") >= 4 and last[:1] in _OPERATORS
            field, cursor = _parse_field(layout if has_arithmetic else text, cursor)
            if has_arithmetic:
                field = replace(field, operations=_parse_operations(field.type, last))
            if field.name in fields:
                raise InvalidError("the name is used twice")
        except InvalidError as error:
            raise InvalidError(f"payload config, field {position} ({text!r}): {error}") from None
        fields[field.name] = field
    if not fields:
        raise InvalidError("the payload config is empty; expected fields such as 'level::uint:8'")
    return tuple(fields.values())


def _parse_field(text: str, cursor: int) -> tuple[Field, int]:
    """The field, and the byte at which the next one starts if it names none."""
    parts = text.split(":")
    if not 4 <= len(parts) <= 6:
        raise InvalidError("expected name:[byteIndex]:type:size[:endianness][:bitOffset][:arithmetic]")
    name, index, kind, size_text, *options = parts[0], *(part.lower() for part in parts[1:])
    if not re.fullmatch(r"[A-Za-z0-9_#-]+", name):
        raise InvalidError("a name is made of letters, digits, _, - and #")
    if kind not in _SIZES:
        raise InvalidError(f"the type must be one of {', '.join(_SIZES)}")
    if index and not _is_number(index):
        raise InvalidError("the byte index must be a number or empty")
    sizes, described = _SIZES[kind]
    if not _is_number(size_text) or int(size_text) not in sizes:
        raise InvalidError(f"the size of {kind} is {described}")
    byte, size = int(index) if index else cursor, int(size_text)
    order, offset = _parse_options(kind, options)
    if kind == "bool":
        return Field(name, kind, byte * 8 + 7 - size, 1), byte
    width = size * 8 if kind == "char" else size
    field = Field(name, kind, byte * 8 + (0 if offset is None else 7 - offset), width, order == "little-endian")
    last_byte = (field.start + width - 1) // 8
    return field, last_byte + 1 if offset is None else last_byte


def _parse_options(kind: str, options: list[str]) -> tuple[str, int | None]:
    # The offset may stand in the endianness's place: `uint:4:3` is `uint:4::3`.
    order, offset = ["", *options] if len(options) == 1 and _is_number(options[0]) else [*options, "", ""][:2]
    if order not in ("", "big-endian", "little-endian"):
        raise InvalidError("the endianness is big-endian or little-endian, and arithmetic comes last, as in :*0.1")
    if order and kind in ("bool", "char"):
        raise InvalidError(f"{kind} has no endianness")
    if offset and kind == "bool":
        raise InvalidError("bool has no bit offset")
    if offset and not re.fullmatch(r"[0-7]", offset):
        raise InvalidError("the bit offset is 0 to 7")
    return order, int(offset) if offset else None


def _parse_operations(kind: str, text: str) -> tuple[tuple[str, str], ...]:
    if kind in ("bool", "char"):
        raise InvalidError(f"{kind} takes no arithmetic")
    if not re.fullmatch(f"(?:{_OPERATION}){{1,10}}", text):
        raise InvalidError("arithmetic is up to 10 steps, each one of + - * / and a number, as in /10-40")
    operations = tuple(re.findall(_OPERATION, text))
    if any(sign == "/" and not float(number) for sign, number in operations):
        raise InvalidError("it divides by zero")
    return operations


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[0-9]{1,4}", text))


def parse_hex(text: str) -> bytes:
    """Bytes from hex in either case, with or without `0x`, spaces and colons."""
    digits = re.sub(r"[\s:]", "", text.lstrip("\ufeff")).lower().removeprefix("0x")
    if wrong := re.search(r"[^0-9a-f]", digits):
        raise InvalidError(f"the payload is not hex: it holds {wrong[0]!r}")
    if len(digits) % 2:
        raise InvalidError(f"the payload has an odd number of hex digits ({len(digits)})")
    return bytes.fromhex(digits)


def decode(config: str, payload: bytes) -> dict[str, Value]:
    """The decoded fields. NaN, infinities and integers past signed 64 bits come as text."""
    return {field.name: _value(field, payload) for field in parse_config(config)}


def decode_what_fits(config: str, payload: bytes) -> tuple[dict[str, Value], str | None]:
    """The fields that the payload is long enough for, and what the first of the others lacks."""
    values, error = {}, None
    for field in parse_config(config):
        try:
            values[field.name] = _value(field, payload)
        except InvalidError as problem:
            error = error or str(problem)
    return values, error


def _value(field: Field, payload: bytes) -> Value:
    end = field.start + field.width
    needed = (end + 7) // 8
    if needed > len(payload):
        raise InvalidError(f"field {field.name!r} needs {needed} bytes, but the payload has {len(payload)}")
    bits = int.from_bytes(payload[:needed]) >> (needed * 8 - end) & ((1 << field.width) - 1)
    if field.little_endian:
        bits = _low_byte_first(bits, field.width)
    if field.type == "bool":
        return bool(bits)
    if field.type == "char":
        return _characters(bits.to_bytes(field.width // 8))
    if field.type == "float":
        number: int | float = (
            _float32(bits.to_bytes(4)) if field.width == 32 else struct.unpack(">d", bits.to_bytes(8))[0]
        )
    else:
        number = bits - (1 << field.width) if field.type == "int" and bits >> (field.width - 1) else bits
    return portable(_calculated(number, field.operations) if field.operations else number)


def _float32(raw: bytes) -> float:
    """The shortest decimal number that has these bits: 21.3, not 21.299999237060547."""
    exact: float = struct.unpack(">f", raw)[0]
    for digits in range(1, 10):
        short = float(f"{exact:.{digits}g}")
        with suppress(OverflowError):  # rounded up past the largest float32
            if struct.pack(">f", short) == raw:
                return short
    return exact


def _calculated(number: int | float, operations: tuple[tuple[str, str], ...]) -> int | float:
    """Works in exact fractions and rounds once, so no binary noise builds up."""
    from fractions import Fraction  # slow to import, and a receiver decodes nothing

    exact = Fraction(repr(number)) if math.isfinite(number) else number
    for sign, operand in operations:
        exact = _OPERATORS[sign](exact, Fraction(operand))
    if isinstance(exact, Fraction) and exact.denominator == 1 and abs(exact) < 2**64:
        return int(exact)
    try:
        return float(exact)
    except OverflowError:
        return math.inf if exact > 0 else -math.inf


def _low_byte_first(bits: int, width: int) -> int:
    """Whole bytes come lowest first. Bits left over are the highest."""
    spare = width % 8
    whole = int.from_bytes((bits >> spare).to_bytes(width // 8), "little")
    return (bits & ((1 << spare) - 1)) << (width - spare) | whole


def _characters(raw: bytes) -> str:
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("latin-1")
