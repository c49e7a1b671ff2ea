"""Decides which tag each column of a sheet gives, and reads a row's tags."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.fleet import csv_columns, tags
from carrierhook._internal.fleet.pac_shapes import has_pac, masked
from carrierhook._internal.sheets.cells import Row, Table
from carrierhook._internal.sheets.device_columns import option_for
from carrierhook._internal.tagging.cells import is_spreadsheet_error, unguarded

_OWN = "own_"


@dataclass(frozen=True)
class TagColumns:
    table: Table
    keys: dict[int, str]
    left_out: dict[int, str]
    """Each with the reason."""
    exported: bool = False

    def read(self, row: Row) -> tags.Tags:
        """An empty cell gives no tag."""
        found = {}
        for column, key in self.keys.items():
            if not (text := unguarded(row.value(column))):
                continue
            if is_spreadsheet_error(text) and not self.exported:
                raise row.error(f"{text} under {self._label(column)!r} is a spreadsheet's error; correct or empty it")
            try:
                found[key] = tags.checked_value(key, text)
            except InvalidError as error:
                raise row.error(str(error)) from None
        return found

    def describe(self) -> Iterator[str]:
        """The lines by which a plan accounts for these columns."""
        labels = {key: self._label(column) for column, key in self.keys.items()}
        if labels:
            yield "Tags: " + ", ".join(key if key == label else f"{label} -> {key}" for key, label in labels.items())
        for key, label in labels.items():
            if (built_in := tags.key_of(label)) in tags.BUILT_IN:
                yield f"{label} is imported as {key}, because `--where {built_in}=` means what the stack knows."
        for reason in dict.fromkeys(self.left_out.values()):
            columns = (column for column, why in self.left_out.items() if why == reason)
            yield f"Left out ({reason}): {', '.join(map(self._label, columns))}"

    def as_json(self) -> dict[str, Any]:
        return {
            "tag_columns": [{"column": self._label(column), "key": key} for column, key in self.keys.items()],
            "columns_left_out": [{"column": self._label(one), "reason": why} for one, why in self.left_out.items()],
        }

    def _label(self, column: int) -> str:
        return masked(self.table.label(column))


def find_tag_columns(
    table: Table,
    taken: Collection[int],
    ignored: Collection[int] = (),
    *,
    may_hold_pacs: bool = True,
    exported: bool = False,
) -> TagColumns:
    """`taken` are the columns that the caller reads. `exported` says that `devices --csv` wrote the sheet."""
    columns: dict[str, int] = {}
    left_out = {}
    for column in (column for column in range(table.width) if column not in taken):
        heading, cells = table.heading(column), [cell for row in table.rows if (cell := row.cell(column))]
        if not (heading or cells):
            continue
        if column in ignored:
            left_out[column] = "as asked"
        elif exported and heading in csv_columns.OWN:
            left_out[column] = "carrierhook's own"
        elif tags.is_credential(tags.key_of(heading)):
            left_out[column] = "a credential"
        elif may_hold_pacs and _may_hold_pacs(table, column, cells):
            left_out[column] = "it may hold PACs, which are credentials"
        elif not cells:
            left_out[column] = "empty"
        elif (first := columns.setdefault(key := _key(table, column, exported), column)) != column:
            raise InvalidError(
                f"the columns {table.label(first)!r} and {table.label(column)!r} both give the tag {key}; "
                f"rename one, or add --ignore-column {option_for(table, column)}"
            )
    return TagColumns(table, {column: key for key, column in columns.items()}, left_out, exported)


def credential_columns(table: Table) -> set[int]:
    return {column for column in range(table.width) if tags.is_credential(tags.key_of(table.heading(column)))}


def _may_hold_pacs(table: Table, column: int, cells: list[str]) -> bool:
    """A heading such as `Serial` is believed, unless a cell is also in a column of credentials."""
    if not tags.is_hardware_number(tags.key_of(table.heading(column))):
        return any(map(has_pac, cells))
    known = {row.cell(other).upper() for other in credential_columns(table) for row in table.rows}
    return any(cell.upper() in known and has_pac(cell) for cell in cells)


def _key(table: Table, column: int, exported: bool) -> str:
    heading, way_out = table.heading(column), f"add --ignore-column {option_for(table, column)}"
    if not heading:
        row = next(row for row in table.rows if row.cell(column))
        raise row.error(f"column {column + 1} has a value and no heading; give it a heading, or {way_out}")
    key = tags.key_of(heading)
    key = csv_columns.key_of(key) if exported else "name" if key == "device_name" else key
    try:
        return tags.checked_key(_OWN + key if key in tags.BUILT_IN else key or heading)
    except InvalidError as error:
        raise InvalidError(f"{error}; change the heading of column {column + 1}, or {way_out}") from None
