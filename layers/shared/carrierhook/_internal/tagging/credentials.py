"""Keeps a sheet's credentials, above all Sigfox's PACs, out of tags and messages."""

import re
from collections.abc import Collection
from dataclasses import replace

from carrierhook._internal.sheets.cells import Grid, Row

_HIDDEN = "(hidden)"
# In groups it needs a letter, or a time with its date would be one.
_PAC = re.compile(
    r"(?<![0-9a-z])(?:0x)?(?:[0-9a-f]{16}|(?=[-: 0-9]{0,22}[a-f])"
    r"(?:(?:[0-9a-f]{4}[- ]){3}[0-9a-f]{4}|(?:[0-9a-f]{2}[-: ]){7}[0-9a-f]{2}))(?![0-9a-z])",
    re.I,
)
_PAC_LENGTH = 16


def has_pac(text: str) -> bool:
    return len(text) >= _PAC_LENGTH and bool(_PAC.search(text))


def masked(text: str) -> str:
    return _PAC.sub(_HIDDEN, text)


def masked_rows(grid: Grid, columns: Collection[int] = (), below: int = 0) -> Grid:
    """The same cells, but a message that quotes a row shows no PAC, nor these columns of the rows `below` that one.

    Masking the message would not do, because it may cut a row short in the middle of a PAC.
    """
    return replace(grid, rows=[_masked_row(row, columns if row.number > below else ()) for row in grid.rows])


def _masked_row(row: Row, columns: Collection[int]) -> Row:
    if not any(map(row.cell, columns)) and not any(map(has_pac, row.cells)):
        return row
    cells = (_HIDDEN if column in columns else masked(cell) for column, cell in enumerate(row.cells) if cell)
    return replace(row, written=", ".join(cells))
