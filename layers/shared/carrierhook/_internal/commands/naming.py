"""Reads the devices of an order, and refuses identifiers that a spreadsheet has damaged."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.text import fold
from carrierhook._internal.base.values import Fields, is_empty
from carrierhook._internal.fleet.observations import KINDS
from carrierhook._internal.fleet.typed_devices import (
    IMSI,
    SCIENTIFIC,
    SPREADSHEET_DIGITS,
    beside_stray_number,
    can_be,
    compact,
    likely_keys,
    split_kind,
)
from carrierhook._internal.fleet.typed_devices import plain as plain

_AS_TEXT = "Export it again with that column formatted as text"
_PROBLEMS_SHOWN = 5
_PLACEHOLDER = re.compile(
    r"|tb[acd]|todo|tobe(decided|determined|confirmed)|na|n|notapplicable|none|null|nil|nan|unknown|pending|blank|empty"
    r"|(no|dont|donot)changes?|nc|unchanged|same(plan|as\w+)?|asis|keep(\w*(plan|current|same|asis))?|current(plan)?"
    r"|ditto|skip|leave(asis)?|see(notes?|above|below)|yes|y|no|x+"
)


@dataclass(frozen=True, slots=True)
class SheetRow:
    """What else a sheet says of a device, for our records to confirm. A column is named as on a command line."""

    is_name: bool = False
    """True if the device stands in a column of names."""
    names: tuple[tuple[str, str], ...] = ()
    """Each unread column that may name the device too, with its cell."""
    unread: tuple[str, ...] = ()
    """The unread columns that could hold a new plan."""


@dataclass(frozen=True)
class Identifier:
    value: str
    kind: str = ""
    """Empty unless the user said it."""
    place: str = field(default="", compare=False)
    """Where it was written, such as `row 4`."""
    written: str = field(default="", compare=False)
    """The text before it was made compact, which may be a name."""
    row: SheetRow | None = field(default=None, compare=False)
    """None unless it comes from a sheet."""

    @property
    def typed(self) -> str:
        """What the finder is asked for."""
        return self.written or (f"{self.kind}:{self.value}" if self.kind else self.value)

    @property
    def kinds(self) -> tuple[str, ...]:
        """What it may be, the likeliest first. None for a name or the end of an ICCID."""
        if self.kind:
            return (self.kind,)
        shapes = {
            r"\d{10}": ("mdn", "min"),
            r"\d{11}": ("esn",),
            IMSI.pattern: ("imsi",),
            r"\d{13,16}": ("imei", "meid", "imsi"),
            r"89\d{16,20}": ("iccid",),
            r"\d{32}": ("eid",),
            r"[0-9A-F]{14}": ("meid",),
        }
        return next((kinds for shape, kinds in shapes.items() if re.fullmatch(shape, self.value)), ())

    @property
    def likely_kind(self) -> str:
        return next(iter(self.kinds), "")

    def spellings(self) -> list[str]:
        """What to look it up by."""
        return sorted(likely_keys(self.typed)) if self.kinds else [self.value]

    def error(self, problem: str) -> InvalidError:
        return InvalidError(f"{self.place}: {problem}" if self.place else problem)


Named = tuple[Identifier, ...]
"""One device, by one or more of its identifiers."""


def looks_like_identifier(written: str) -> bool:
    """True also for a damaged one. An account number, a date or a time is none."""
    kind, text = split_kind(written)
    if kind or SCIENTIFIC.fullmatch(text):
        return True
    other = re.fullmatch(r"\d{10}-\d{5}|\d{4}-\d\d-\d\d\b.*|\d{1,3}(\.\d{1,3}){3}|-?\d{1,3}[.,]\d+", text)
    return not other and bool(Identifier(compact(text)).kinds)


def is_placeholder(text: str) -> bool:
    """True for what people write where they have no value, such as `TBD`, `no change` or a dash."""
    return bool(_PLACEHOLDER.fullmatch("".join(filter(str.isalnum, plain(text).casefold()))))


def read_identifier(written: Any, kind: str = "", place: str = "") -> Identifier:
    """`kind` comes from a column's heading or a member's name."""
    refuse = Identifier("", place=place).error
    if isinstance(written, bool) or not isinstance(written, str | int | float):
        raise refuse("an identifier must be text")
    spelled_out, text = split_kind(str(written))
    # A kind that a heading gives rules out a name.
    as_written = str(written) if spelled_out or not kind else ""
    kind = spelled_out or kind
    value = compact(text, kind)
    if (number := SCIENTIFIC.fullmatch(value)) and (kind not in ("", "sigfox") or number[2] or number[3]):
        raise refuse(f"a spreadsheet has turned an identifier into {text}, and its digits are lost. {_AS_TEXT}")
    if not spelled_out and kind != "msisdn" and (alone := beside_stray_number(text)):
        raise refuse(
            f"{text!r} may be one identifier, or {alone} and another number; "
            "take that number out, or write the identifier without spaces or punctuation"
        )
    if not value:
        raise refuse("an identifier is empty")
    if not spelled_out and re.fullmatch(rf"89\d{{{SPREADSHEET_DIGITS - 2}}}0{{4,}}", value):
        raise refuse(
            f"{value} ends in zeros, as when a spreadsheet has rounded an ICCID to {SPREADSHEET_DIGITS} digits. "
            f"{_AS_TEXT}. If it is right, write it as {kind or 'iccid'}:{value}"
        )
    if kind == "msisdn" and can_be("mdn", value) and re.match(r"\D*1", text):
        kind = "mdn"  # it has lost the country code that an MSISDN needs
    return Identifier(value, kind, place, as_written)


def read_devices(listed: Any) -> list[Named]:
    """Takes identifiers, objects such as an event's `device`, and lists of one device's identifiers."""
    entries = listed if isinstance(listed, list) else [] if listed is None else [listed]
    found: list[Named] = []
    problems = []
    for entry in entries:
        try:
            found += _read_entry(entry)
        except InvalidError as error:
            problems.append(error)
    refuse_if_any(problems)
    return found


def _read_entry(entry: Any) -> list[Named]:
    if isinstance(entry, tuple) and entry and all(isinstance(one, Identifier) for one in entry):
        return [entry]
    if isinstance(entry, dict | list):
        if named := tuple(_members(entry)):
            return [named]
        raise InvalidError('a device has no identifier; give one such as {"iccid": "..."}')
    if isinstance(entry, str) and not _is_one_identifier(entry):
        pieces = [piece for piece in re.split(r"(?<![:eE])[\s,;/+]+", entry[: 10**6]) if piece]
        if len(pieces) > 1 and all(map(looks_like_identifier, pieces)):
            return [(read_identifier(piece),) for piece in pieces]
    return [(read_identifier(entry),)]


def _is_one_identifier(written: str) -> bool:
    kind, text = split_kind(written)
    return can_be(kind, compact(text, kind)) if kind else looks_like_identifier(text)


def _members(entry: Any) -> Iterator[Identifier]:
    if isinstance(entry, list):
        for one in entry:
            yield from _members(one)
    elif not isinstance(entry, dict):
        yield read_identifier(entry)
    elif (members := Fields(entry)).key("deviceIds"):
        yield from _members(members.get("deviceIds"))
    elif members.key("id") and fold(str(members.get("kind"))) in KINDS:
        yield read_identifier(members.get("id"), fold(members.get("kind")))
    else:
        yield from (read_identifier(members.get(kind), kind) for kind in KINDS if not is_empty(members.get(kind)))


def in_pairs(devices: list[Named]) -> list[Named]:
    """Joins each lone IMEI with the ICCID beside it. Lone identifiers of only one kind stay as they are."""
    kinds = [named[0].likely_kind if len(named) == 1 else "" for named in devices]
    if not {"imei", "iccid"} <= set(kinds):
        return devices
    paired, index = [], 0
    while index < len(devices):
        width = 2 if kinds[index] in ("imei", "iccid") else 1
        if width == 2 and set(kinds[index : index + 2]) != {"imei", "iccid"}:
            lone = devices[index][0]
            raise lone.error(f"{lone.value} has no partner; give each IMEI and its ICCID one after the other")
        paired.append(sum(devices[index : index + width], ()))
        index += width
    return paired


def refuse_if_any(problems: Iterable[InvalidError]) -> None:
    if texts := [str(problem) for problem in problems]:
        more = f". And {len(texts) - _PROBLEMS_SHOWN:,} more" if len(texts) > _PROBLEMS_SHOWN else ""
        raise InvalidError(". ".join(texts[:_PROBLEMS_SHOWN]) + more)
