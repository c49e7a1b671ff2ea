"""A cell's text as a tag's value."""

import re

_AS_TEXT = re.compile(r'="([^"]*)"|\'(\s*[-=+@].*)', re.DOTALL)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|(REF|VALUE|NUM|NULL|SPILL|CALC|DIV/0)!|NAME\?|#{3,})")
_INVISIBLE = " \t\r\n\u00a0\u200b\u200e\u200f\u202a\u202c\u2060\ufeff"


def unguarded(cell: str) -> str:
    """Less the marks by which an export keeps a spreadsheet from running or rounding it: `'=1` and `="007"`."""
    text = cell.strip(_INVISIBLE)
    found = _AS_TEXT.fullmatch(text)
    return (found[1] or found[2] or "").strip() if found else text


def is_spreadsheet_error(text: str) -> bool:
    return bool(_SPREADSHEET_ERROR.fullmatch(text))
