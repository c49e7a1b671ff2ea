"""Reads the devices of a sheet. Each row becomes a device, is refused, or is listed as passed over."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from carrierhook._internal.base.errors import InvalidError, UnreadableError
from carrierhook._internal.base.text import parse_json
from carrierhook._internal.commands.actions import Action
from carrierhook._internal.commands.naming import (
    Identifier,
    Named,
    SheetRow,
    looks_like_identifier,
    plain,
    read_devices,
    read_identifier,
    refuse_if_any,
)
from carrierhook._internal.commands.orders import MAX_DEVICES, read_field
from carrierhook._internal.fleet.typed_devices import can_be, why_not
from carrierhook._internal.sheets import unread_columns
from carrierhook._internal.sheets.cells import PassedOver, Row, Table, too_many_rows
from carrierhook._internal.sheets.device_columns import (
    DeviceColumns,
    find_device_columns,
    is_blank,
    option_for,
    shape_of,
)
from carrierhook._internal.sheets.device_rows import device_table, is_footer, sites_named_like_totals
from carrierhook._internal.sheets.reading import read_grid, read_text
from carrierhook._internal.sheets.row_values import ContradictionError, find_value_columns, read_row_values

_JSON_LIST = re.compile(rb'(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*\[\s*["{\[\d]')
_LINES_A_DEVICE = 10
_MOST_NAMED = 30
FindColumns = Callable[[Table, Sequence[str], Collection[int]], DeviceColumns]
"""Takes the columns that the user has named, and those to ignore."""


@dataclass(frozen=True)
class Choices:
    """What the user said about a sheet. A column is named by its heading, number or letter."""

    columns: Sequence[str] = ()
    ignored_columns: Sequence[str] = ()
    worksheet: str | None = None


@dataclass(frozen=True)
class DeviceSheet:
    devices: list[Named]
    row_fields: list[dict[str, Any]]
    """For each device, the checked values of its row."""
    used: list[tuple[str, str]] = field(default_factory=list)
    """The label of each column that was used, and what it gave: `device`, or the name of a field."""
    ignored: list[str] = field(default_factory=list)
    passed_over: list[PassedOver] = field(default_factory=list)

    def as_json(self) -> dict[str, Any]:
        return {
            "columns_used": [{"column": label, "as": use} for label, use in self.used],
            "columns_ignored": self.ignored,
            "passed_over": [one._asdict() for one in self.passed_over],
        }


def read_device_sheet(
    raw: bytes,
    choices: Choices | None = None,
    action: Action | None = None,
    flags: Mapping[str, Any] | None = None,
    find_columns: FindColumns = find_device_columns,
) -> DeviceSheet:
    """With an `action`, the columns that hold its fields are read too, and checked against the command's `flags`."""
    choices = choices or Choices()
    if _JSON_LIST.match(raw[:200].replace(b"\x00", b"")) and raw[-200:].rstrip(b"\x00\x1a \t\r\n").endswith(b"]"):
        return _read_json(read_text(raw, MAX_DEVICES * _LINES_A_DEVICE))
    grid = read_grid(raw, most_rows=MAX_DEVICES, worksheet=choices.worksheet)
    table = device_table(grid, choices.columns)
    if not table.rows:
        raise InvalidError("it lists no device; give one identifier a row, or a column named iccid, imei or mdn")
    ignored = set(map(table.column, choices.ignored_columns))
    values = find_value_columns(table, action, ignored) if action else {}
    # Naming a column of values, as in `--column Plan`, says nothing about where the devices are.
    asked = [one for one in choices.columns if table.column(one) not in values.values()]
    columns = find_columns(table, asked, ignored)
    given = {name: read_field(name, flags[name]) for name in values if flags and flags.get(name) not in (None, "")}
    rows, devices, row_fields, passed_over, problems = [], [], [], list(table.passed_over), []
    sites = sites_named_like_totals(table, columns)
    for row in table.rows:
        try:
            if named := read_device(table, row, columns, may_be_footer=row.number not in sites):
                unread_columns.refuse_struck(table, row, ignored)
                row_fields.append(read_row_values(table, row, values, given))
                devices.append(named)
                rows.append(row)
            else:
                passed_over.append(row.passed_over("a footer"))
        except ContradictionError:
            raise
        except InvalidError as error:
            problems.append(error)
    refuse_if_any(problems)
    if not devices:
        raise InvalidError("it lists no device; give one identifier a row, or a column named iccid, imei or mdn")
    uses = dict.fromkeys(columns.kinds, "device") | {column: name for name, column in values.items()}
    unused = [column for column in range(table.width) if column not in uses and _is_in_use(table, column)]
    unread = [column for column in unused if column not in ignored]
    if action and action.name in ("plan", "activate"):
        name = "to" if action.name == "plan" else "plan"
        plans = [own.get(name) or (flags or {}).get(name) for own in row_fields]
        unread_columns.refuse_other_plans(table, rows, unread, plans)
    unread_columns.refuse_choosing_columns(table, rows, unread, action)
    devices = _with_their_rows(table, rows, devices, columns, unread)
    used = [(table.label(column), use) for column, use in sorted(uses.items())]
    return DeviceSheet(devices, row_fields, used, list(map(table.label, unused)), sorted(passed_over))


def _with_their_rows(
    table: Table, rows: list[Row], devices: list[Named], columns: DeviceColumns, unread: list[int]
) -> list[Named]:
    names = {column: option_for(table, column) for column in unread_columns.name_columns(table, unread)}
    plans = tuple(
        option_for(table, column) for column in unread_columns.may_hold_new_plans(table, unread)[:_MOST_NAMED]
    )
    return [
        _from_sheet(named, SheetRow(columns.holds_names, unread_columns.names_in(table, row, names), plans))
        for row, named in zip(rows, devices, strict=True)
    ]


def _from_sheet(named: Named, row: SheetRow) -> Named:
    return tuple(replace(one, row=row) for one in named)


def _read_json(text: str) -> DeviceSheet:
    try:
        entries = parse_json(text)
    except UnreadableError as error:
        raise InvalidError(str(error)) from None
    if len(entries) > MAX_DEVICES:
        raise too_many_rows(MAX_DEVICES)
    devices = read_devices([one.get("identifiers", one) if isinstance(one, dict) else one for one in entries])
    return DeviceSheet([_from_sheet(named, SheetRow()) for named in devices], [{} for _ in devices])


def _is_in_use(table: Table, column: int) -> bool:
    return bool(table.heading(column)) or any(row.cell(column) for row in table.rows)


def read_device(table: Table, row: Row, columns: DeviceColumns, *, may_be_footer: bool = True) -> Named | None:
    """None for a footer."""
    cells = {column: row.value(column) for column in columns.kinds if not is_blank(row.cell(column))}
    if may_be_footer and is_footer(table, row, columns, cells):
        return None
    _check_width(table, row, columns)
    if not cells:
        labels = " or ".join(repr(table.label(column)) for column in columns.kinds)
        raise row.error(f"there is no identifier under {labels} in {row.text!r}; fill it in, or delete the row")
    found: dict[str, tuple[int, Identifier]] = {}
    for column, cell in cells.items():
        one = _read_cell(table, row, column, cell, columns)
        first, other = found.setdefault(one.likely_kind, (column, one))
        if other.value != one.value:
            raise row.error(
                f"{table.label(first)!r} and {table.label(column)!r} give two identifiers of one kind; "
                "choose the columns to use with --column"
            )
    return tuple(one for _, one in found.values())


def _check_width(table: Table, row: Row, columns: DeviceColumns) -> None:
    """A separator too many or too few moves every cell after it into the wrong column."""
    if any(row.cells[table.width :]):
        raise row.error("it has more cells than there are headings; put quotes around a cell that holds the separator")
    if not columns.has_rivals or len(row.cells) == table.width:
        return
    last_heading = max(index for index in range(table.width) if table.heading(index)) if table.headings else None
    ends_alike = len(table.rows) > 1 and len(table.rows[0].cells) == len(table.rows[1].cells) == len(row.cells)
    if len(row.cells) - 1 != last_heading and not (ends_alike and len(row.cells) == table.width + 1):
        raise row.error(
            f"it has {len(row.cells)} cells where the sheet has {table.width} columns, so a number may have slipped "
            "into the device's column; give it one cell for each column"
        )


def _read_cell(table: Table, row: Row, column: int, cell: str, columns: DeviceColumns) -> Identifier:
    kind, label = columns.kinds[column], table.label(column)
    if "\n" in cell:
        raise row.error(f"the cell under {label!r} has several lines; put each device on a row of its own")
    if not kind and re.search(r"\S(  |\t)", cell) and looks_like_identifier(cell):
        raise row.error(f"{cell[:60]!r} may be one number or several; separate the cells with commas, in every row")
    if not kind and not (columns.takes_names or looks_like_identifier(cell)):
        hint = "" if table.headings or row is not table.rows[0] else ". If it is a heading, give it with --column"
        raise row.error(f"{plain(cell)[:60]!r} under {label!r} is no identifier; correct it, or delete the row{hint}")
    if kind == "imei" and shape_of(cell) == "meid":
        kind = "meid"  # older devices have an MEID where others have an IMEI
    if kind == "sigfox":
        cell = re.sub(r"^0[xX](?=.)", "", cell)
    one = read_identifier(cell, kind, row.place)
    if kind and not any(
        can_be(own, one.value.zfill(15) if own == "imei" and len(one.value) == 13 else one.value) for own in one.kinds
    ):
        raise row.error(f"under {label!r}, {why_not(one.kind or kind, one.value[:60])}; correct it, or delete the row")
    return one
