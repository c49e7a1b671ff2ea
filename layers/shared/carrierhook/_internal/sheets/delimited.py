"""Splits text into cells: CSV with any usual separator, and tables as databases, Markdown and terminals draw them."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.sheets.cells import MAX_CELLS, SPARE_ROWS, Grid, Row, too_many_cells, too_many_rows

_SPACES = "  "
_SEPARATORS = ("\t", "|", ";", ",", _SPACES)
"""Of two that split a text equally well, the earlier is taken: it is less likely to stand inside a cell."""
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 200, 5000
_LINE = re.compile("[^\r\n\x85\u2028\u2029]*(?:\r\n|[\r\n\x85\u2028\u2029])|[^\r\n\x85\u2028\u2029]+")
_RULE = re.compile(r"(?=.*?[-=\u2500\u2501\u2550]{2})[\s|+:;,=\u2500-\u257f-]+|```\w*\s*")
_DRAWN_BAR = re.compile("[\u2502\u2503\u2551]")
_DECLARATION = re.compile(r'"?sep=([^\w\r\n"])"?[,;\t]*(?:\r\n|\r|\n)', re.I)
_PIECE = re.compile(r"\S+(?:[ \u00a0\u202f]\S+)*")
_LONG_NUMBER = re.compile(r"[\s=\"'`+(]*(?:[a-z]+:)?(?:[0-9A-F](?!  )[ ().-]{0,2}){9,}[0-9A-F][\s\"'`]*", re.I)
_END = "\x00"
"""A line after the last. If it lands inside a cell, that cell's quote was never closed."""


def read_delimited(text: str, most_rows: int) -> Grid:
    declared = _DECLARATION.match(text)
    sample = list(islice(filter(str.strip, _lines(text)), _SAMPLE_LINES))
    if drawn := any(_RULE.fullmatch(line) and "`" not in line for line in sample):
        text, sample = _DRAWN_BAR.sub("|", text), [_DRAWN_BAR.sub("|", line) for line in sample]
    sample = [line[:_SAMPLE_CHARACTERS] for line in sample if not _RULE.fullmatch(line)]
    separator = declared[1] if declared else max((",", *_SEPARATORS), key=lambda one: _fit(one, sample))
    quoted = separator != _SPACES and not (drawn and separator == "|")
    rows, passed_over, cells = [], [], 0
    for row in _csv_rows(_lines(text), separator) if quoted else _unquoted_rows(_lines(text), separator):
        if declared and row.number == 1:
            passed_over.append(row.passed_over("names the separator"))
        elif _RULE.fullmatch(row.written):
            passed_over.append(row.passed_over("a rule"))
        elif any(row.cells):
            rows.append(row)
            cells += len(row.cells)
            if len(rows) > most_rows + SPARE_ROWS:
                raise too_many_rows(most_rows)
            if cells > MAX_CELLS:
                raise too_many_cells()
    tidy = {"|": _without_borders, "\t": _without_padding, _SPACES: _aligned}.get(separator)
    return Grid(tidy(rows) if tidy else rows, passed_over)


def _lines(text: str) -> Iterator[str]:
    return (line[0].rstrip("\r\n\x85\u2028\u2029") + "\n" for line in _LINE.finditer(text))


def _fit(separator: str, lines: list[str]) -> tuple[int, int]:
    """A separator fits if it gives many rows one width, and cuts long numbers out whole."""
    if separator == _SPACES:
        split = [_PIECE.findall(line) for line in lines]
    else:
        try:
            split = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
        except csv.Error:
            split = [line.split(separator) for line in lines]
    split = [cells for cells in split if len(cells) > 1]
    if separator == _SPACES and any(map(_LONG_NUMBER.fullmatch, lines)):
        split = [cells for cells in split if any(map(_LONG_NUMBER.fullmatch, cells))]  # a number typed in groups
    alike = max(Counter(map(len, split)).values(), default=0)
    score = alike + 2 * sum(any(map(_LONG_NUMBER.fullmatch, cells)) for cells in split)
    return score, -_SEPARATORS.index(separator) if score else separator == ","


def _csv_rows(lines: Iterable[str], separator: str) -> Iterator[Row]:
    taken: list[str] = []

    def noted() -> Iterator[str]:
        for line in chain(lines, [_END]):
            taken.append(line)
            yield line

    number = 0
    try:
        for number, cells in enumerate(csv.reader(noted(), delimiter=separator, skipinitialspace=True), 1):
            if taken == [_END]:
                return
            row = Row(number, [cell.strip() for cell in cells], "".join(taken).strip())
            if taken[-1] == _END or (taken[1:] and _swallows_rows(cells, separator)):
                raise row.error("a quote opens here and is not closed in this row; close it or take it out")
            taken.clear()
            yield row
    except csv.Error:
        raise InvalidError(f"row {number + 1}: a cell is too long; look for a quote that is not closed") from None


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Two stray quotes make one cell of all that is between them, and the rows there would be lost."""
    parts = [[line.split(separator) for line in cell.split("\n")] for cell in cells if "\n" in cell]
    return any(
        (len(line) >= len(cells) or (line[1:] and index in (0, len(lines) - 1)))
        and any(map(_LONG_NUMBER.fullmatch, line))
        for lines in parts
        for index, line in enumerate(lines)
    )


def _unquoted_rows(lines: Iterable[str], separator: str) -> Iterator[Row]:
    """In a table that is drawn for the eye, a quote is a character like any other."""
    for number, line in enumerate(lines, 1):
        cells = _PIECE.findall(line) if separator == _SPACES else re.split(r"(?<!\\)\|", line)
        yield Row(number, [cell.replace("\\|", "|").strip() for cell in cells], line.rstrip())


def _without_borders(rows: list[Row]) -> list[Row]:
    wide = [row for row in rows if row.cells[1:]]
    if any(row.cells[0] or row.cells[-1] for row in wide):
        return rows
    return [replace(row, cells=row.cells[1:-1]) if row.cells[1:] else row for row in rows]


def _without_padding(rows: list[Row]) -> list[Row]:
    """Where columns are lined up with as many tabs as it takes, the rows differ in width but not in filled cells."""
    wide = [row for row in rows if row.filled[1:]]
    ends = {max(index for index, cell in enumerate(row.cells) if cell) for row in wide}
    if len({len(row.cells) for row in wide}) > 1 and len(ends) > 1 and len({len(row.filled) for row in wide}) == 1:
        return [replace(row, cells=row.filled) if row.filled[1:] else row for row in rows]
    return rows


def _aligned(rows: list[Row]) -> list[Row]:
    """Spaces do not show which cell is empty, so the cells of a short row are placed under those of the full rows."""
    width = max((len(row.cells) for row in rows), default=0)
    full = [_spans(row) for row in rows if len(row.cells) == width]
    columns = [(min(span[0] for span in spans), max(span[1] for span in spans)) for spans in zip(*full, strict=True)]
    return [row if len(row.cells) == width else _placed(row, columns) for row in rows]


def _spans(row: Row) -> list[tuple[int, int]]:
    return [piece.span() for piece in _PIECE.finditer(row.written)]


def _placed(row: Row, columns: list[tuple[int, int]]) -> Row:
    """A row that does not line up stays short, which tells its reader not to trust the places of its cells."""
    cells = [""] * len(columns)
    for cell, (start, end) in zip(row.cells, _spans(row), strict=True):
        under = [index for index, (left, right) in enumerate(columns) if start < right and left < end]
        if len(under) != 1 or cells[under[0]]:
            return row
        cells[under[0]] = cell
    return replace(row, cells=cells)
