"""The columns that give each row its own plan, ZIP code, SKU or account."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.commands.actions import Action
from carrierhook._internal.commands.orders import read_field
from carrierhook._internal.sheets.cells import Row, Table
from carrierhook._internal.sheets.device_columns import is_blank, option_for
from carrierhook._internal.sheets.headings import Role, meaning_of

_ACCOUNT = re.compile(r"\d+-\d+")
_SKU = re.compile(r"VZW\d{6,}", re.I)


def find_value_columns(table: Table, action: Action, ignored: Collection[int]) -> dict[str, int]:
    """For each of the action's fields that a column gives, that column."""
    found: dict[str, list[int]] = {}
    for column in range(table.width):
        if column not in ignored and (name := _value_in(table, column)):
            found.setdefault(name, []).append(column)
    # Beside `New plan`, `Plan` is the one that the line has now.
    plans = found.pop("to", None) or found.get("plan", [])
    found |= {"plan": plans, "to": plans}
    for name in action.row_fields:
        if (columns := found.get(name, []))[1:]:
            labels = " and ".join(repr(table.label(column)) for column in columns)
            raise InvalidError(
                f"the columns {labels} hold the same thing; leave one out, "
                f"as with --ignore-column {option_for(table, columns[-1])}"
            )
    return {name: found[name][0] for name in action.row_fields if found.get(name)}


def _value_in(table: Table, column: int) -> str | None:
    role, name = meaning_of(table.heading(column))
    if table.headings and role is not Role.VALUE:
        return None
    cells = [cell for row in table.rows if (cell := _bare(row.cell(column))) and not is_blank(cell)]
    if not table.headings:
        return "sku" if any(map(_SKU.fullmatch, cells)) else None
    if name == "to" and "plan" in table.heading(column).casefold():
        return name  # even if it is empty, or the `Plan` beside it would pass for the new one
    # In many sheets `Account` is the customer's name.
    return name if cells and (name != "account" or any(map(_ACCOUNT.fullmatch, cells))) else None


def read_row_values(table: Table, row: Row, columns: Mapping[str, int], flags: Mapping[str, Any]) -> dict[str, Any]:
    """`flags` are the command's own values, checked. They fill empty cells, and may not contradict the others."""
    values = {}
    for name, column in columns.items():
        # A dash in place of a plan may mean "no change", so the flag must not fill it.
        if not (cell := _bare(row.value(column))) or (is_blank(cell) and name not in ("plan", "to")):
            continue
        label = table.label(column)
        if re.fullmatch(r"#+|#[A-Z/0]+[!?]?", cell) or (name == "account" and not _ACCOUNT.fullmatch(cell)):
            raise row.error(f"{cell[:60]!r} cannot be used as the {label!r}; correct it")
        if name == "zip" and (number := re.fullmatch(r"(\d{3,5})(\.0+)?", cell)):
            cell = number[1].zfill(5)  # a spreadsheet drops leading zeros
        try:
            values[name] = read_field(name, cell)
        except InvalidError as error:
            raise row.error(f"in the column {label!r}, {error}") from None
        if flags.get(name, values[name]) != values[name]:
            raise ContradictionError(
                f"{row.place} has {values[name]!r} under {label!r}, but --{name} says {flags[name]!r}. "
                f"To use each row's own value, leave out --{name}. To use {flags[name]!r} for every row"
                f"{', as when the column has the current plan' if name == 'to' else ''}, "
                f"add --ignore-column {option_for(table, column)}"
            )
    return values


class ContradictionError(InvalidError):
    """A flag and a column disagree. One row is enough to show it."""


def _bare(cell: str) -> str:
    """Less the marks that make a spreadsheet keep a cell as text."""
    return re.sub(r'^="(.*)"$|^\'(.*)$|^`(.*)`$', r"\1\2\3", cell.strip("\u200b\u200e\u200f\u202a\u202c")).strip()
