"""Decides which columns of a table name its devices. Where that is in doubt it refuses, and asks for the column."""

import re
import shlex
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import islice

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.commands.naming import looks_like_identifier, plain, read_identifier
from carrierhook._internal.sheets.cells import Table
from carrierhook._internal.sheets.headings import Meaning, Role, is_long_number, meaning_of

PHONE = "mdn"
_HARDWARE = {"imei", "iccid", "meid", "eid", "imsi"}
_BLANKS = {"", "-", "--", "\u2013", "\u2014", "n/a", "na", "null", "none", "\\n", "nan"}
_SAMPLE = 200
# The columns of Verizon's upload file, which has no headings. A SKU, a group and five custom fields follow.
_UPLOAD_KINDS, _UPLOAD_WIDTH = ("esn", "meid", "imei", "iccid"), 11


@dataclass(frozen=True)
class DeviceColumns:
    kinds: dict[int, str]
    """The columns that name the device, each with its identifiers' kind if that is known."""
    takes_names: bool = False
    has_rivals: bool = False
    """True if another column has numbers that would pass for a device's, were a row to slip."""
    holds_names: bool = False
    """True if the heading says that the cells are names."""


@dataclass(frozen=True)
class _Column:
    index: int
    meaning: Meaning
    shapes: frozenset[str]
    """What its first cells look like: kinds of identifier, `number` for other long numbers, and `text`."""

    @property
    def role(self) -> Role:
        return self.meaning.role

    @property
    def identifiers(self) -> frozenset[str]:
        return self.shapes - {"text", "number"}

    @property
    def kind(self) -> str:
        if self.meaning.kind == "sim":  # a SIM has no IMEI, so 15 digits are its IMSI
            return "imsi" if self.identifiers and self.identifiers <= {"imei", "imsi"} else ""
        return self.meaning.kind if self.role is Role.IDENTIFIER else ""


def is_blank(cell: str) -> bool:
    return len(cell) < 12 and plain(cell).lower() in _BLANKS


def shape_of(cell: str) -> str:
    if not looks_like_identifier(cell):
        return "number" if is_long_number(cell) else "text"
    try:
        one = read_identifier(cell)
    except InvalidError:
        return "damaged"
    if not one.kind and re.fullmatch(r"\d{13}|1\d{15}", one.value):
        return "number"  # more likely a time since 1970
    return PHONE if one.likely_kind in ("msisdn", "min", "esn") else one.likely_kind


def find_device_columns(table: Table, asked: Sequence[str] = (), ignored: Collection[int] = ()) -> DeviceColumns:
    """`asked` are the columns that the user named. They are taken whatever their headings say."""
    every = [_describe(table, index) for index in range(table.width)]
    columns = [one for one in every if one.shapes and one.index not in ignored]
    if asked:
        chosen = [every[index] for index in sorted(set(map(table.column, asked)))]
        takes_names = len(chosen) == 1 and chosen[0].role is not Role.IDENTIFIER
    elif table.headings:
        chosen = _by_identifier(columns) or _by_vaguer_heading(table, columns)
        takes_names = len(chosen) == 1 and chosen[0].role in (Role.DEVICE, Role.DEVICE_NAME, Role.NAME)
    elif _is_verizon_upload(table):
        return DeviceColumns({index: kind for index, kind in enumerate(_UPLOAD_KINDS) if index not in ignored})
    else:
        chosen = _by_content(table, columns)
        takes_names = len(columns) == 1
    rivals = any(one.identifiers or one.role in (Role.PERSON, Role.PHONE) for one in every if one not in chosen)
    holds_names = all(one.role in (Role.DEVICE_NAME, Role.NAME) for one in chosen)
    return DeviceColumns({one.index: one.kind for one in chosen}, takes_names, rivals, holds_names)


def _describe(table: Table, index: int) -> _Column:
    cells = (cell for row in table.rows if (cell := row.cell(index)) and not is_blank(cell))
    return _Column(index, meaning_of(table.heading(index)), frozenset(map(shape_of, islice(cells, _SAMPLE))))


def _by_identifier(columns: list[_Column]) -> list[_Column]:
    # `SIM` and `Wireless` also head columns of yes and no.
    sure = [
        one
        for one in columns
        if one.role is Role.IDENTIFIER and (one.shapes != {"text"} or one.meaning.kind not in ("sim", PHONE))
    ]
    covered = {kind for one in sure for kind in ([one.kind] if one.kind else one.identifiers)}
    hardware = [one for one in columns if one.role is Role.DEVICE and one.identifiers & (_HARDWARE | {"damaged"})]
    return sure and sorted([*sure, *(one for one in hardware if not one.shapes & covered)], key=lambda one: one.index)


def _by_vaguer_heading(table: Table, columns: list[_Column]) -> list[_Column]:
    numbered = [one for one in columns if one.identifiers and one.role not in (Role.PERSON, Role.VALUE)]
    if devices := [one for one in numbered if one.role is Role.DEVICE]:
        if len(devices) > 1 and any(PHONE in one.shapes for one in devices):
            raise _doubt(table, devices)
        return devices
    is_alone = len(columns) == 1 == len(table.headings.filled if table.headings else ())
    if is_alone and columns[0].role in (Role.PHONE, Role.NUMBER) and not _has_people_in_title(table):
        return columns
    for role in (Role.DEVICE_NAME, Role.DEVICE, Role.NAME):
        if names := [one for one in columns if one.role is role and not _counts_rows(table, one)]:
            # Beside `Name`, a phone may be the device's. Beside `Device name` it makes no difference whose it is.
            rivals = [one for one in numbered if one not in names and (role is Role.NAME or one.shapes & _HARDWARE)]
            if names[1:] or rivals or (role is Role.NAME and PHONE in names[0].shapes and columns[1:]):
                raise _doubt(table, [*rivals, *names])
            return names
    raise _doubt(table, numbered)


def _counts_rows(table: Table, column: _Column) -> bool:
    """`Line` may head 1, 2, 3."""
    return column.role is Role.DEVICE and table.rows[0].cell(column.index) in ("0", "1")


def _has_people_in_title(table: Table) -> bool:
    return any(meaning_of(title.text).role is Role.PERSON for title in table.passed_over)


def _is_verizon_upload(table: Table) -> bool:
    shapes = {"esn": r"[0-9A-F]{8}|(?!1[2-9])\d{11}", "meid": r"[0-9A-F]{14}|\d{18}"}
    shapes |= {"imei": r"\d{14,16}", "iccid": r"89\d{16,18}F?"}
    return all(
        len(row.cells) == _UPLOAD_WIDTH
        and re.fullmatch(r"(VZW\w+)?", row.cells[len(_UPLOAD_KINDS)], re.I)
        and any(row.cells[: len(_UPLOAD_KINDS)])
        and all(
            not cell or re.fullmatch(shapes[kind], plain(cell), re.I)
            for kind, cell in zip(_UPLOAD_KINDS, row.cells, strict=False)
        )
        for row in table.rows
    )


def _by_content(table: Table, columns: list[_Column]) -> list[_Column]:
    """Nobody notes a contact's IMEI or ICCID beside a device, but a phone number may be anyone's."""
    if len(columns) == 1:
        return columns
    hardware = [one for one in columns if one.shapes & (_HARDWARE | {"damaged"})]
    kinds = [kind for one in hardware for kind in one.identifiers - {"damaged"}]
    if not hardware or PHONE in kinds or (len(set(kinds)) < len(kinds) and _share_rows(table, hardware)):
        raise _doubt(table, [one for one in columns if one.identifiers] or columns)
    return hardware


def _share_rows(table: Table, columns: list[_Column]) -> bool:
    """Whether a row has two identifiers of one kind. An IMEI and an ICCID that change places do no harm."""
    rows = ([shape_of(cell) for one in columns if (cell := row.cell(one.index))] for row in table.rows[:_SAMPLE])
    return any(len(set(shapes)) < len(shapes) for shapes in rows)


def option_for(table: Table, column: int) -> str:
    """How to name the column on a command line."""
    headings = [table.heading(other) for other in range(table.width)]
    is_unique = headings[column] and headings.count(headings[column]) == 1
    return shlex.quote(table.label(column)) if is_unique else str(column + 1)


def _doubt(table: Table, candidates: list[_Column]) -> InvalidError:
    if not candidates:
        labels = ", ".join(repr(table.label(index)) for index in range(min(table.width, 30)))
        return InvalidError(
            f"none of its columns ({labels}) is known to name a device; head one ICCID, IMEI, MDN or Name, "
            "or name it with --column HEADING"
        )
    choices = " or ".join(f"--column {option_for(table, one.index)}" for one in candidates[:6])
    phone = ", and a phone number may be a person's" if any(PHONE in one.shapes for one in candidates) else ""
    start = "it is" if table.headings else "it has no known headings, so it is"
    return InvalidError(f"{start} not clear which column names the device{phone}; choose it with {choices}")
