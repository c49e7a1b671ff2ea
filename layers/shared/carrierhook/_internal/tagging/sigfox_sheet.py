"""Reads a sheet of Sigfox ids, PACs and tags. A PAC may have slipped into any cell, so no error quotes one."""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.identifiers import sigfox_id
from carrierhook._internal.commands.naming import read_identifier
from carrierhook._internal.fleet.pac_shapes import has_pac
from carrierhook._internal.fleet.tags import Tags, key_of
from carrierhook._internal.fleet.typed_devices import plain
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.sheets import unread_columns
from carrierhook._internal.sheets.cells import Grid, Row, Table, too_many_rows
from carrierhook._internal.sheets.device_columns import option_for
from carrierhook._internal.sheets.devices import Choices
from carrierhook._internal.sheets.reading import MAX_ROWS, read_grid
from carrierhook._internal.tagging.changes import Plan, Request, plan_changes, refuse_rows
from carrierhook._internal.tagging.columns import TagColumns, find_tag_columns

_ID = re.compile(r"(?:sigfox:)?((?:0x)?0*[0-9A-F]{1,8})", re.I)
_NUMBER = re.compile(r"\d+[.,]\d+(E[+-]?\d+)?|\d+E[+-]\d+|\d{9,15}", re.I)
_LIKE_A_PAC = re.compile(r"(?=[A-F]*\d)[0-9A-F]{12}", re.I)
_PAC_HEADING = re.compile(r"(^|_)((sigfox|device|initial|new)?pacs?(code)?|p_a_c|porting_[a-z]+_code)(_|$)")
_ID_HEADING = re.compile(r"(sigfox_?)?(device_?|modem_?)?(id|identifier)(_hex[a-z]*)?|sigfox|(sigfox_)?device")
_CHOOSING_HEADING = re.compile(r"(to_|do_not_|dont_)?(add|register)|include|skip|exclude|ignore|hold")
_MAX_NAME_LENGTH = 100
_AS_TEXT = "format that column as text, and fill it in again"


@dataclass(frozen=True)
class SigfoxRow:
    id: str
    pac: str = field(repr=False)
    tags: Tags
    row: Row
    """With nothing left in it but the cells that give tags."""

    @property
    def name(self) -> str:
        return " ".join(self.tags.get("name", "").split())


@dataclass(frozen=True)
class SigfoxSheet:
    devices: list[SigfoxRow]
    used: list[tuple[str, str]]
    """The labels of the columns of ids and PACs, each with what it gives."""
    tag_columns: TagColumns
    passed_over: list[tuple[int, str]]
    """Each row's number, and the reason."""
    warnings: list[str]

    def describe(self) -> Iterator[str]:
        yield "Columns used: " + ", ".join(f"{label} ({use})" for label, use in self.used)
        yield from self.tag_columns.describe()
        yield from (f"Passed over row {row} ({reason})." for row, reason in self.passed_over)

    def as_json(self) -> dict[str, Any]:
        return self.tag_columns.as_json() | {
            "columns_used": [{"column": label, "as": use} for label, use in self.used],
            "passed_over": [{"row": row, "reason": reason} for row, reason in self.passed_over],
            "warnings": self.warnings,
        }


def read_sigfox_sheet(raw: bytes, choices: Choices) -> SigfoxSheet:
    grid = read_grid(raw, worksheet=choices.worksheet)
    table = grid.table(_headings(grid))
    notes = {row.number for row in table.rows if _is_note(row)}
    passed_over = [*(one[:2] for one in table.passed_over), *((number, "a note") for number in notes)]
    table = replace(table, rows=[row for row in table.rows if row.number not in notes])
    if len(table.rows) > MAX_ROWS:
        raise too_many_rows(MAX_ROWS)
    if not table.rows:
        raise InvalidError("it lists no device; give each one a row with its ID and PAC")
    ignored = set(map(table.column, choices.ignored_columns))
    free = [column for column in range(table.width) if column not in ignored]
    pacs = _column(table, free, "PAC", _PAC_HEADING.search, _pac_in)
    ids = _id_column(table, [column for column in free if column != pacs], choices, pacs)
    if table.headings:
        columns = find_tag_columns(table, {ids, pacs}, ignored)
    else:
        columns = TagColumns(table, {}, {one: "no heading" for one in range(table.width) if one not in (ids, pacs)})
    devices, repeats = _without_repeats(table, lambda row: _read_row(table, row, ids, pacs, columns, ignored))
    choosing = [column for column, key in columns.keys.items() if _CHOOSING_HEADING.fullmatch(key)]
    unread_columns.refuse_choosing_columns(table, [one.row for one in devices], choosing, None)
    used = [(table.label(ids), "id"), (table.label(pacs), "PAC")]
    return SigfoxSheet(devices, used, columns, sorted([*passed_over, *repeats]), _warnings(devices))


def plan_tags(stack: Stack, sheet: SigfoxSheet, new: Collection[str], there: Collection[str]) -> Plan:
    """A device that is `there` already only gains tags, so a second run undoes no change that was made since."""
    requests = [
        Request((read_identifier(f"sigfox:{one.id}", "sigfox", one.row.place),), one.tags, one.row.number)
        for one in sheet.devices
        if one.tags and (one.id in new or one.id in there)
    ]
    return Plan(
        [
            replace(one, tags={key: value for key, value in one.tags.items() if key not in one.subject.tags})
            if one.subject.id.removeprefix("sigfox:") in there
            else one
            for one in plan_changes(stack, requests).devices
        ]
    )


def _pac_in(cell: str) -> str | None:
    digits = re.sub(r"[\s:-]", "", plain(cell)).upper().removeprefix("0X")
    return digits if re.fullmatch("[0-9A-F]{16}", digits) else None


def _is_id(cell: str) -> bool:
    return bool(_ID.fullmatch(plain(cell)))


def _headings(grid: Grid) -> Row | None:
    """Headings are shown, so a row counts only if it says `PAC`, and has nothing that may be one."""
    for place, row in enumerate(grid.rows):
        if any(has_pac(cell) or _LIKE_A_PAC.search(cell) for cell in row.filled):
            if any(above.filled[1:] for above in grid.rows[:place]):
                break
            return None
        if row.filled[1:] and any(_PAC_HEADING.search(key_of(cell)) for cell in row.filled):
            return row
    raise InvalidError("it has no column of PACs; head one column ID and another PAC")


def _column(
    table: Table, free: list[int], what: str, is_heading: Callable[[str], object], fits: Callable[[str], object]
) -> int:
    found = [column for column in free if not table.headings or is_heading(key_of(table.heading(column)))]
    if found[1:] or not table.headings:
        found = [column for column in found if any(fits(row.cell(column)) for row in table.rows)]
    if not found:
        choose = ", or name it with --column HEADING" if what == "ID" else ""
        raise InvalidError(f"it has no column with the devices' {what}s; head one {what}{choose}")
    if found[1:]:
        flag = "--column" if what == "ID" else "--ignore-column"
        options = " or ".join(f"{flag} {option_for(table, column)}" for column in found[:6])
        raise InvalidError(f"it is not clear which column has the {what}s; add {options}")
    return found[0]


def _id_column(table: Table, free: list[int], choices: Choices, pacs: int) -> int:
    if not choices.columns:
        return _column(table, free, "ID", _ID_HEADING.fullmatch, _is_id)
    if choices.columns[1:] or (column := table.column(choices.columns[0])) not in free:
        raise InvalidError(
            f"--column names the one column of ids, which is not {table.label(pacs)!r} or an ignored one"
        )
    return column


def _without_repeats(table: Table, read: Callable[[Row], SigfoxRow]) -> tuple[list[SigfoxRow], list[tuple[int, str]]]:
    by_id: dict[str, SigfoxRow] = {}
    by_pac: dict[str, SigfoxRow] = {}
    repeats, problems = [], {}
    for row in table.rows:
        try:
            device = read(row)
            first, holder = by_id.setdefault(device.id, device), by_pac.setdefault(device.pac, device)
            if (first.pac, first.tags) != (device.pac, device.tags):
                raise row.error(f"{device.id} is also in {first.row.place}, with other values; keep one of the two")
            if holder is not first:
                raise row.error(f"its PAC is also in {holder.row.place}, and each device has its own; correct it")
            if first is not device:
                repeats.append((row.number, f"the same as {first.row.place}"))
        except InvalidError as error:
            problems[row.number] = error
    refuse_rows(problems)
    return list(by_id.values()), repeats


def _is_note(row: Row) -> bool:
    """Words in a cell of their own, such as `Total: 3`. A mistyped id or PAC is none."""
    if row.filled[1:]:
        return False
    text = plain(row.filled[0])
    has_word = re.search(r"[G-Z][A-Z]*[G-Z].*[ :]|[ :#].*[G-Z][A-Z]*[G-Z]", text, re.I)
    return bool(has_word) and not re.search(r"(?=[A-F]*\d)[0-9A-F]{5}", text, re.I)


def _read_row(table: Table, row: Row, ids: int, pacs: int, columns: TagColumns, ignored: Collection[int]) -> SigfoxRow:
    if any(row.cells[table.width :]):
        raise row.error("it has more cells than there are headings; put a cell that holds the separator in quotes")
    unread_columns.refuse_struck(table, row, ignored)
    device_id = _read_id(row, ids)
    typed = plain(row.cell(pacs))
    if (typed and pacs in (row.damage or ())) or ("." in typed and _NUMBER.fullmatch(typed)):
        raise row.error(f"a spreadsheet has turned the PAC of {device_id} into a number or a formula; {_AS_TEXT}")
    if not (pac := _pac_in(typed)):
        found = f"this cell has {len(typed)} characters" if typed else "this cell is empty"
        raise row.error(f"the PAC of {device_id} must be 16 hex digits (0-9 and A-F), and {found}; correct it")
    cells = [row.cell(column) if column in columns.keys else "" for column in range(table.width)]
    if any(pac in re.sub(r"[\W_]", "", cell).upper() for cell in cells):
        raise row.error(f"the PAC of {device_id} is also in another cell; take it out there")
    # The workbook reader's own words for a rounded number have its digits in them.
    damage = {column: f"a spreadsheet has changed a cell; {_AS_TEXT}" for column in row.damage or () if cells[column]}
    damage |= {one: why for one, why in (row.damage or {}).items() if one in columns.keys and not cells[one]}  # merged
    clean = replace(row, cells=cells, written="", damage=damage or None)
    device = SigfoxRow(device_id, pac, columns.read(clean), clean)
    if len(device.name) > _MAX_NAME_LENGTH:
        raise row.error(f"Sigfox takes a name of up to {_MAX_NAME_LENGTH} characters, and this has {len(device.name)}")
    return device


def _read_id(row: Row, column: int) -> str:
    typed = plain(row.cell(column))
    if _NUMBER.fullmatch(typed):
        raise row.error(f"a spreadsheet has turned the ID into a number, as it does with one like 12E345; {_AS_TEXT}")
    if not (found := _ID.fullmatch(typed)) or (device_id := sigfox_id(found[1])) == "0":
        raise row.error(
            "it has no Sigfox ID, which is up to 8 hex digits such as 2C30E1; correct it, or delete the row"
        )
    return device_id


def _warnings(devices: list[SigfoxRow]) -> list[str]:
    """`2345E2` becomes 234500, which is an id too. Sigfox will refuse it, since the PAC is another device's."""
    doubtful = [one for one in devices if one.id.isdecimal() and one.id.endswith("00")]
    shown = ", ".join(f"{one.id} ({one.row.place})" for one in doubtful[:5]) + (" and more" if doubtful[5:] else "")
    return [f"check {shown}: a spreadsheet turns an id like 2345E2 into 234500"] if doubtful else []
