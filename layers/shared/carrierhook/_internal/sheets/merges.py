"""Notes which cells of a workbook lie under a merged cell. `Grid.table` fills them, once it knows the headings."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import replace

from openpyxl.utils.cell import column_index_from_string

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.sheets.cells import Row

MAX_MERGED_CELLS = 2_000_000
_RANGE = re.compile(
    rb"""<(?:\w+:)?mergeCell\s[^<>]*?\bref=["']\$?([A-Z]{1,3})\$?(\d{0,7}):\$?([A-Z]{1,3})\$?(\d{0,7})["']""", re.I
)
_ACROSS = "a cell is merged across columns, so it is not clear which of them it fills; unmerge it"
_HIDES = "a merged cell hides another value; unmerge it, and keep the value that you mean"


def with_merges(rows: list[Row], xml: Iterable[bytes]) -> list[Row]:
    """`rows` are equally wide. Only their cells are visited, so a range that runs to the sheet's end costs nothing."""
    numbers, visited = [row.number for row in rows], 0
    by_number = dict(zip(numbers, rows, strict=True))
    above: dict[int, dict[int, Row]] = {}
    damage: dict[int, dict[int, str]] = {}
    for found in (found for piece in xml for found in _RANGE.finditer(piece)) if rows else ():
        left, right = (column_index_from_string(found[group].decode()) - 1 for group in (1, 3))
        top, bottom = int(found[2] or 1), int(found[4] or numbers[-1])
        places = range(bisect_left(numbers, top), bisect_right(numbers, bottom))
        columns = range(left, min(right + 1, len(rows[0].cells)))
        if (visited := visited + max(1, len(places) * len(columns))) > MAX_MERGED_CELLS:
            raise InvalidError(f"it has more than {MAX_MERGED_CELLS:,} merged cells; unmerge them, and fill each in")
        shown = by_number[top].cell(left) if top in by_number else ""
        for row, column in ((rows[place], column) for place in places for column in columns):
            if row.cell(column) not in ("", shown):  # LibreOffice can keep what was there before
                damage.setdefault(row.number, {})[column] = _HIDES
            elif shown and not row.cell(column) and column == left:
                above.setdefault(row.number, {})[column] = by_number[top]
            elif shown and not row.cell(column):
                damage.setdefault(row.number, {})[column] = _ACROSS
    return [
        replace(row, merged=above.get(row.number), damage={**damage.get(row.number, {}), **(row.damage or {})} or None)
        if row.number in above or row.number in damage
        else row
        for row in rows
    ]
