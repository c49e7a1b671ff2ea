"""Turns the bytes of a sheet into a grid, however it was saved. What is too large is refused before it is parsed."""

import re
from itertools import islice

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.text import decode
from carrierhook._internal.sheets.cells import SPARE_ROWS, Grid, too_many_rows
from carrierhook._internal.sheets.delimited import read_delimited

MAX_BYTES = 64 * 1024 * 1024
MAX_ROWS = 100_000
# A quoted cell may have several lines, so only a count far beyond the limit proves that there are too many rows.
_LINES_A_ROW = 4
# Some exports end in all the empty rows that a spreadsheet has, which are about a million.
_MOST_LINES = 2_200_000
_SAVE_AS = "save it as .xlsx or CSV, with long numbers formatted as text"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an .xls workbook, or one with a password",
    b"%PDF-": "a PDF",
    b"\x1f\x8b": "compressed with gzip",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"{\\rtf": "rich text",
}


def read_grid(raw: bytes, *, most_rows: int = MAX_ROWS, worksheet: str | None = None) -> Grid:
    """`worksheet` names the sheet to read, in a workbook that has several."""
    if raw.startswith(b"PK\x03\x04"):
        from carrierhook._internal.sheets.workbook import read_workbook  # openpyxl is slow to import

        return read_workbook(_within_limit(raw), most_rows, worksheet)
    return read_delimited(read_text(raw, most_rows), most_rows)


def read_text(raw: bytes, most_rows: int = MAX_ROWS) -> str:
    for start, name in _OTHER_FORMATS.items():
        if raw.startswith(start):
            raise InvalidError(f"this is {name}; {_SAVE_AS}")
    lines = re.finditer(rb"\w[^\r\n]*", raw)
    if (
        next(islice(lines, _LINES_A_ROW * (most_rows + SPARE_ROWS), None), None)
        or max(map(raw.count, b"\r\n")) > _MOST_LINES
    ):
        raise too_many_rows(most_rows)
    text = decode(_within_limit(raw))[0].replace("\x00", "").replace("\x1a", "").replace("\ufeff", "")
    if re.match(r"\s*<(\?xml|!doctype|html|table)\b", text, re.I):
        raise InvalidError(f"this is HTML or XML; {_SAVE_AS}")
    return text


def _within_limit(raw: bytes) -> bytes:
    if len(raw) > MAX_BYTES:
        raise InvalidError(f"it has more than {MAX_BYTES // 2**20} MB; split it into smaller files")
    return raw
