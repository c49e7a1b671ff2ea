"""Reads an asset sheet, and plans its tags. Each row gives a device, is refused, or is listed as passed over."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import dropwhile
from typing import Any

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.commands.naming import SheetRow, looks_like_identifier
from carrierhook._internal.fleet.pac_shapes import masked, showing_no_pac
from carrierhook._internal.fleet.typed_devices import split_kind
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.sheets.cells import Grid, PassedOver, Row, Table, too_many_rows
from carrierhook._internal.sheets.device_columns import DeviceColumns
from carrierhook._internal.sheets.device_rows import device_table, sites_named_like_totals
from carrierhook._internal.sheets.devices import Choices, read_device
from carrierhook._internal.sheets.headings import find_headings
from carrierhook._internal.sheets.reading import MAX_ROWS, read_grid
from carrierhook._internal.sheets.unread_columns import refuse_struck
from carrierhook._internal.tagging.changes import Plan, Request, Watch, plan_changes, refuse_rows
from carrierhook._internal.tagging.columns import TagColumns, credential_columns, find_tag_columns
from carrierhook._internal.tagging.credentials import masked_rows
from carrierhook._internal.tagging.identifier_columns import find_identifier_columns, is_export
from carrierhook._internal.tagging.subjects import looks_like_sigfox_id

_PASSED_OVER_SHOWN = 20
_NO_DEVICE = "it lists no device below its headings"


@dataclass(frozen=True)
class AssetSheet:
    requests: list[Request]
    refused: dict[int, InvalidError]
    """By row. The plan names them together with the rows that the fleet's records speak against."""
    device_columns: list[str]
    tag_columns: TagColumns
    passed_over: list[PassedOver]

    def describe(self) -> Iterator[str]:
        yield f"Devices: {', '.join(self.device_columns)}"
        yield from self.tag_columns.describe()
        for one in self.passed_over[:_PASSED_OVER_SHOWN]:
            yield f"Passed over row {one.row} ({one.reason}): {one.text}"
        if more := self.passed_over[_PASSED_OVER_SHOWN:]:
            yield f"Passed over {len(more):,} more; --dry-run --json lists each"

    def as_json(self) -> dict[str, Any]:
        return {
            "rows": len(self.requests),
            "device_columns": self.device_columns,
            **self.tag_columns.as_json(),
            "passed_over": [one._asdict() for one in self.passed_over],
        }


def read_asset_sheet(raw: bytes, choices: Choices | None = None, watch: Watch = iter) -> AssetSheet:
    choices = choices or Choices()
    with showing_no_pac():
        table = _table(read_grid(raw, most_rows=MAX_ROWS, worksheet=choices.worksheet), choices)
        ignored, exported = set(map(table.column, choices.ignored_columns)), is_export(table)
        devices = find_identifier_columns(table, choices.columns, ignored)
        if credential_columns(table) & devices.kinds.keys():
            raise InvalidError("a column of credentials cannot name the devices; choose another with --column")
        columns = find_tag_columns(
            table, devices.kinds, ignored, may_hold_pacs=_may_be_sigfox(table, devices), exported=exported
        )
        sheet = _read_rows(table, devices, columns, watch)
        if not sheet.requests:
            refuse_rows(sheet.refused)
            raise InvalidError(_NO_DEVICE)
        if len(sheet.requests) + len(sheet.refused) > MAX_ROWS:
            raise too_many_rows(MAX_ROWS)
        if not columns.keys and not exported:
            raise InvalidError(". ".join(["it has no column that could give a tag", *sheet.describe()]))
        return sheet


def plan_import(stack: Stack, sheet: AssetSheet, watch: Watch = iter) -> Plan:
    with showing_no_pac():
        return plan_changes(stack, sheet.requests, watch, sheet.refused)


def _table(grid: Grid, choices: Choices) -> Table:
    headings = _headings(grid, choices.columns)
    if headings is None:
        raise InvalidError(
            "it needs a row of headings, with one such as Device, IMEI, ICCID, MDN or Sigfox ID above the devices; "
            "if that column has another heading, give it with --column HEADING"
        )
    grid = masked_rows(grid, credential_columns(grid.table(headings)), headings.number)
    titles = [row.passed_over("above the headings") for row in grid.rows if row.number < headings.number]
    table = device_table(Grid(grid.rows[len(titles) :], [*grid.passed_over, *titles]), headings.filled)
    if not table.rows:
        raise InvalidError(_NO_DEVICE)
    return table


def _headings(grid: Grid, asked: Sequence[str]) -> Row | None:
    """A lone word such as `Assets` heads a command's list of names. Here it is a title, since tags need columns."""
    rows = list(dropwhile(lambda row: not row.filled[1:], grid.rows))
    found = find_headings(Grid(rows), asked) or find_headings(grid, asked)
    # A Sigfox id is too short to end the search, so a later row could pass for headings, and this one for a title.
    for place, row in enumerate(rows):
        if found is None or row.number >= found.number:
            break
        if any(map(looks_like_sigfox_id, row.filled)) and (earlier := find_headings(Grid(rows[:place]), asked)):
            return earlier
    return found


def _may_be_sigfox(table: Table, devices: DeviceColumns) -> bool:
    """A name may be any carrier's."""
    return any(
        kind == "sigfox" or (not kind and not all(map(_is_cellular, (row.cell(column) for row in table.rows))))
        for column, kind in devices.kinds.items()
    )


def _is_cellular(cell: str) -> bool:
    return not cell or (looks_like_identifier(cell) and split_kind(cell)[0] != "sigfox")


def _read_rows(table: Table, devices: DeviceColumns, columns: TagColumns, watch: Watch) -> AssetSheet:
    requests, refused, passed_over = [], {}, list(table.passed_over)
    sites, in_a_sheet = sites_named_like_totals(table, devices), SheetRow(devices.holds_names)
    for row in watch(table.rows):
        try:
            if named := read_device(table, row, devices, may_be_footer=row.number not in sites):
                refuse_struck(table, row, columns.left_out)
                named = tuple(replace(one, row=in_a_sheet) for one in named)
                requests.append(Request(named, columns.read(row), row.number, columns.exported))
            else:
                passed_over.append(row.passed_over("a footer"))
        except InvalidError as error:
            refused[row.number] = InvalidError(str(error))  # without the traceback, which would hold every frame
    labels = [masked(table.label(column)) for column in devices.kinds]
    return AssetSheet(requests, refused, labels, columns, sorted(passed_over))
