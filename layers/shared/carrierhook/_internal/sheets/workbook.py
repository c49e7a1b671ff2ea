"""Reads one sheet of an .xlsx workbook as text, and marks each cell whose true value the workbook does not have."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from datetime import datetime, time
from itertools import repeat
from typing import Any
from zipfile import ZipFile

from openpyxl import load_workbook

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.sheets.cells import MAX_CELLS, SPARE_ROWS, Grid, Row, too_many_cells, too_many_rows
from carrierhook._internal.sheets.merges import with_merges
from carrierhook._internal.sheets.strikes import rule_styles, striking_rule_styles, struck_shared_texts, struck_texts

MAX_UNPACKED_BYTES = 256 * 2**20
# A sheet's XML packs to about a twentieth. What packs ten times better was made to fill the memory.
_MOST_PACKING, _SMALL_BYTES = 200, 2**20
_LAST_ROW = 1_048_576
_DIGITS_KEPT = 15
_ROW_START = re.compile(rb"<(?:\w+:)?row\b([^>]*)>")
_CONTENT = re.compile(rb"<(?:\w+:)?(?:v|is|f)[ >]")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_HIDDEN = re.compile(rb"""\bhidden=["'](?:1|true)""")


@dataclass
class _Survey:
    """What a quick look at a sheet's XML shows. openpyxl is slow, and says nothing of hidden rows when it streams."""

    part: str
    filled: int = 0
    hidden: list[str] = field(default_factory=list)
    has_formulas: bool = False
    has_merges: bool = False
    struck_texts: set[str] = field(default_factory=set)
    rule_styles: set[int] = field(default_factory=set)


def read_workbook(raw: bytes, most_rows: int, worksheet: str | None) -> Grid:
    try:
        with warnings.catch_warnings(action="ignore"):  # they are about styles and extensions, which are not read
            return _read(raw, most_rows, worksheet)
    except InvalidError:
        raise
    except Exception as error:  # openpyxl lets the errors of zipfile, zlib, the XML parser and its own models through
        raise InvalidError(
            f"this workbook is damaged ({type(error).__name__}); open it, and save it again as .xlsx or CSV"
        ) from None


def _read(raw: bytes, most_rows: int, worksheet: str | None) -> Grid:
    with ZipFile(io.BytesIO(raw)) as archive:
        _check_archive(archive, len(raw))
        parts = [name for name in archive.namelist() if re.search(r"sheet[^/]*\.xml$|worksheets/[^/]*\.xml$", name)]
        surveys = {name: _survey(archive, name, most_rows) for name in parts}
        struck = struck_shared_texts(archive)
    with closing(load_workbook(io.BytesIO(raw), read_only=True, data_only=True, keep_links=False)) as book:
        sheets: list[Any] = list(book.worksheets)
        # openpyxl has no public name for the part in which a sheet is stored.
        filled = {one.title: survey for one in sheets if (survey := surveys[one._worksheet_path]).filled}
        if not filled:
            return Grid([])
        title = _chosen(list(filled), worksheet)
        if hidden := filled[title].hidden:
            raise InvalidError(
                f"row {hidden[0]} is hidden or filtered out ({len(hidden):,} in all), so it is not clear whether it is "
                "meant; show every row, or copy the rows that you mean to a new file"
            )
        if filled[title].rule_styles & striking_rule_styles(book):
            raise InvalidError(
                "a rule of conditional formatting strikes cells through, so it is not clear which rows are meant; "
                "copy the values of the rows that you mean to a new file"
            )
        formulas = _formulas(raw, title) if filled[title].has_formulas else repeat(())
        rows = _rows(book[title], formulas, struck | filled[title].struck_texts)
    if filled[title].has_merges:
        with ZipFile(io.BytesIO(raw)) as archive:
            rows = with_merges(rows, (content for _, content in _row_elements(archive, filled[title].part)))
    return Grid(rows)


def _check_archive(archive: ZipFile, packed: int) -> None:
    if not any(name.endswith("workbook.xml") for name in archive.namelist()):
        kind = "an OpenDocument (.ods) workbook" if "content.xml" in archive.namelist() else "no .xlsx workbook"
        raise InvalidError(f"this is {kind}; save it as .xlsx or CSV, with long numbers formatted as text")
    # zipfile never unpacks more than the size that a member declares.
    unpacked = sum(member.file_size for member in archive.infolist())
    if unpacked > min(MAX_UNPACKED_BYTES, _SMALL_BYTES + _MOST_PACKING * packed):
        raise InvalidError(f"this workbook unpacks to {unpacked // 2**20:,} MB; copy the rows to a new, smaller one")


def _survey(archive: ZipFile, name: str, most_rows: int) -> _Survey:
    survey = _Survey(name)
    for attributes, content in _row_elements(archive, name):
        survey.rule_styles |= rule_styles(content)  # the rules follow the last row
        survey.has_merges = survey.has_merges or b"mergeCell" in content
        if _CONTENT.search(content):
            survey.struck_texts |= struck_texts(content)
            survey.filled += 1
            survey.has_formulas = survey.has_formulas or bool(_FORMULA.search(content))
            if _HIDDEN.search(attributes):
                number = re.search(rb"""\br=["'](\d+)""", attributes)
                survey.hidden.append(number[1].decode() if number else str(survey.filled))
            if survey.filled > most_rows + SPARE_ROWS:
                raise too_many_rows(most_rows)
    return survey


def _row_elements(archive: ZipFile, name: str) -> Iterator[tuple[bytes, bytes]]:
    rest = b"<row>"
    with archive.open(name) as part:
        while chunk := part.read(max(2**20, len(rest))):
            _, *pieces = _ROW_START.split(rest + chunk)
            yield from zip(pieces[:-2:2], pieces[1:-2:2], strict=True)
            rest = b"<row%s>%s" % (pieces[-2], pieces[-1])  # the last row may go on in the next chunk
    _, attributes, content = _ROW_START.split(rest)
    yield attributes, content


def _chosen(titles: list[str], asked: str | None) -> str:
    listed = ", ".join(map(repr, titles))
    if asked is None and len(titles) > 1:
        raise InvalidError(f"the workbook has several sheets: {listed}; choose one with --sheet NAME")
    for title in titles:
        if asked is None or title.strip().casefold() == asked.strip().casefold():
            return title
    raise InvalidError(f"the workbook has no filled sheet {asked!r}; it has {listed}")


def _formulas(raw: bytes, title: str) -> Iterator[tuple[Any, ...]]:
    """openpyxl gives either the formulas or their results, so the sheet is read twice."""
    with closing(load_workbook(io.BytesIO(raw), read_only=True, keep_links=False)) as book:
        sheet: Any = book[title]
        sheet.reset_dimensions()
        yield from sheet.iter_rows(values_only=True)


def _rows(sheet: Any, formulas: Iterator[tuple[Any, ...]], partly_struck: set[str]) -> list[Row]:
    sheet.reset_dimensions()  # some programs state too small a size, and the rows beyond it would be lost
    rows, width, seen = [], 0, 0
    for number, (cells, written) in enumerate(zip(sheet.iter_rows(), formulas, strict=False), 1):
        texts, damage = [_text(cell) if cell.value is not None else "" for cell in cells], {}
        for column, cell in enumerate(cells):
            if cell.value is None and cell.data_type != "str" and column < len(written) and written[column]:
                texts[column] = str(getattr(written[column], "text", written[column]))
                if not re.fullmatch(r'="[^"]*"', texts[column]):
                    damage[column] = "a formula has no result yet; open the workbook in a spreadsheet and save it"
            elif _is_rounded(cell.value):
                damage[column] = (
                    f"a spreadsheet has turned a long number into {texts[column]}, rounded to {_DIGITS_KEPT} digits. "
                    "Format that column as text, and fill it in again"
                )
        seen += len(texts)
        while texts and not texts[-1]:
            texts.pop()
        if texts:
            struck = (at for at, text in enumerate(texts) if text in partly_struck or (text and cells[at].font.strike))
            rows.append(Row(number, texts, damage=damage or None, struck=tuple(struck)))
            width = max(width, len(texts))
        if max(seen, width * len(rows)) > MAX_CELLS or number > _LAST_ROW:
            raise too_many_cells()
    for row in rows:
        row.cells.extend([""] * (width - len(row.cells)))
    return rows


def _is_rounded(value: Any) -> bool:
    return isinstance(value, int | float) and abs(value) >= 10**_DIGITS_KEPT


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool):
        return str(value).upper()
    if _is_rounded(value):
        return f"{value:.{_DIGITS_KEPT - 1}E}"
    if isinstance(value, int | float) and value == int(value):
        # A format of zeros shows the leading zeros that the number does not have.
        return str(int(value)).zfill(len(cell.number_format) if re.fullmatch("0+", cell.number_format) else 0)
    if isinstance(value, datetime):
        return (value.date() if value.time() == time() else value).isoformat()
    return str(value).strip()
