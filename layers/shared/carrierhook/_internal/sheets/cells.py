"""A sheet as rows of cells, before anything is known of what they mean."""

import re
import unicodedata
from collections.abc import Container, Mapping
from dataclasses import dataclass, field, replace
from string import ascii_uppercase
from typing import NamedTuple

from carrierhook._internal.base.errors import InvalidError

MAX_CELLS = 10_000_000
SPARE_ROWS = 1000
"""A sheet may have this many rows beyond its caller's limit, for titles, rules and repeated headings."""
_SHOWN_CHARACTERS = 80


@dataclass(frozen=True, slots=True)
class Row:
    number: int
    """As a spreadsheet would number it."""
    cells: list[str]
    written: str = ""
    """The line from which the cells were split. A workbook has none."""
    damage: Mapping[int, str] | None = None
    """For each cell whose true value is lost, the cause. It matters only to whoever uses that cell."""
    struck: tuple[int, ...] = ()
    """The cells of a workbook that are struck through."""
    merged: "Mapping[int, Row] | None" = None
    """For each cell that a merged cell covers from above, the row that has its value."""

    @property
    def place(self) -> str:
        return f"row {self.number}"

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def text(self) -> str:
        """Short enough for a message."""
        text = " ".join((self.written or ", ".join(self.filled))[: 10 * _SHOWN_CHARACTERS].split())
        return text if len(text) <= _SHOWN_CHARACTERS else f"{text[: _SHOWN_CHARACTERS - 3]}..."

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def value(self, column: int) -> str:
        """The cell, if it can be trusted."""
        if self.damage and column in self.damage:
            raise self.error(self.damage[column])
        return self.cell(column)

    def error(self, problem: str) -> InvalidError:
        return InvalidError(f"{self.place}: {problem}")

    def passed_over(self, reason: str) -> "PassedOver":
        return PassedOver(self.number, reason, self.text)


class PassedOver(NamedTuple):
    row: int
    reason: str
    text: str


@dataclass(frozen=True)
class Table:
    headings: Row | None
    rows: list[Row]
    passed_over: list[PassedOver]
    width: int

    def heading(self, column: int) -> str:
        return self.headings.cell(column) if self.headings else ""

    def label(self, column: int) -> str:
        """What to call a column in front of a user."""
        return " ".join(self.heading(column).split())[:_SHOWN_CHARACTERS] or f"column {column + 1}"

    def column(self, asked: str) -> int:
        """The column with that heading, or else with that number or letter."""
        found = [column for column in range(self.width) if same_heading(self.heading(column), asked)]
        if len(found) > 1:
            numbers = " or ".join(str(column + 1) for column in found)
            raise InvalidError(f"several columns have the heading {asked!r}; give the number of one: {numbers}")
        if found:
            return found[0]
        if (column := position(asked)) is not None and column < self.width:
            return column
        labels = ", ".join(repr(self.label(column)) for column in range(min(self.width, 30)))
        raise InvalidError(f"there is no column {asked!r}; there are {labels}")


@dataclass(frozen=True)
class Grid:
    rows: list[Row]
    """Those that hold anything."""
    passed_over: list[PassedOver] = field(default_factory=list)

    def table(self, headings: Row | None) -> Table:
        """`headings` is one of the rows. Those above it are titles."""
        rows, passed_over = [], list(self.passed_over)
        below_headings: set[int] = set()
        for row in self.rows:
            if headings and row.number < headings.number:
                passed_over.append(row.passed_over("above the headings"))
            elif headings and row is not headings and row.cells == headings.cells:
                passed_over.append(row.passed_over("the headings again"))
            elif row is not headings:
                rows.append(_filled_down(row, below_headings))
                below_headings.add(row.number)
        # Headings may take two rows, with some of them merged over both.
        headings = headings and _filled_down(headings, range(headings.number))
        if headings and len(headings.cells) == 1:
            # A sheet of one column has no separator, so a comma is part of its cell.
            rows = [replace(row, cells=[row.written]) if row.written and row.filled[1:] else row for row in rows]
        width = len(headings.cells) if headings else max((len(row.cells) for row in rows), default=0)
        return Table(headings, rows, sorted(passed_over), width)


def _filled_down(row: Row, sources: Container[int]) -> Row:
    """With the values of the merged cells that begin in those rows. A title or heading is no device's value."""
    if not row.merged:
        return row
    cells, damage, struck = list(row.cells), dict(row.damage or {}), row.struck
    for column, source in row.merged.items():
        if source.number in sources and column < len(cells) and not cells[column]:
            cells[column] = source.cell(column)
            damage |= {column: source.damage[column]} if source.damage and column in source.damage else {}
            struck += (column,) * (column in source.struck)
    # A message quotes only the row's own cells, since a merged one may be a credential.
    return Row(row.number, cells, row.written or ", ".join(row.filled), damage or None, struck)


def same_heading(one: str, other: str) -> bool:
    return bool(one) and _folded(one) == _folded(other)


def _folded(heading: str) -> str:
    return re.sub(r"[^\w#]|_", "", unicodedata.normalize("NFKC", heading).casefold()) or heading


def position(asked: str) -> int | None:
    """The index that `3`, `column 3` or `C` stands for."""
    text = asked.strip().upper().removeprefix("COLUMN").strip()
    if re.fullmatch(r"[1-9][0-9]{0,4}", text):
        return int(text) - 1
    if re.fullmatch(r"A?[A-Z]", text):
        return ascii_uppercase.index(text[-1]) + 26 * (len(text) - 1)
    return None


def too_many_rows(most_rows: int) -> InvalidError:
    return InvalidError(f"it has more than {most_rows:,} rows; split it into smaller files")


def too_many_cells() -> InvalidError:
    return InvalidError(f"it has more than {MAX_CELLS:,} cells; delete the columns that are not needed")
