"""Keeps a sheet's credentials, above all Sigfox's PACs, out of tags and messages."""

from collections.abc import Collection
from dataclasses import replace

from carrierhook._internal.fleet.pac_shapes import HIDDEN, has_pac, masked
from carrierhook._internal.sheets.cells import Grid, Row


def masked_rows(grid: Grid, columns: Collection[int] = (), below: int = 0) -> Grid:
    """The same cells, but a message that quotes a row shows no PAC, nor these columns of the rows `below` that one.

    Masking the message would not do, because it may cut a row short in the middle of a PAC.
    """
    return replace(grid, rows=[_masked_row(row, columns if row.number > below else ()) for row in grid.rows])


def _masked_row(row: Row, columns: Collection[int]) -> Row:
    if not any(map(row.cell, columns)) and not any(map(has_pac, row.cells)):
        return row
    cells = (HIDDEN if column in columns else masked(cell) for column, cell in enumerate(row.cells) if cell)
    return replace(row, written=", ".join(cells))
