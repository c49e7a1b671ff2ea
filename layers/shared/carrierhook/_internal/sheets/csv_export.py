"""CSV in which text stays text: a spreadsheet runs none of it as a formula."""

import csv
import io
import json
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

from carrierhook._internal.base.flattening import flattened as flattened
from carrierhook._internal.base.flattening import unused as unused
from carrierhook._internal.base.plain import safe

# Text that a spreadsheet takes for a number. It would round an ICCID, drop leading zeros, and read 2E30 as a power.
_LOOKS_LIKE_A_NUMBER = re.compile(r"\+?[0-9]{1,200}([eE][0-9]{1,50})?")
_BYTE_ORDER_MARK = "\ufeff"


def lines(headings: Sequence[str], rows: Iterable[Sequence[Any]], *, keep_digits: bool = False) -> Iterator[str]:
    """With `keep_digits`, the file is for opening in a spreadsheet, and no longer for other programs."""
    line = io.StringIO()
    writer = csv.writer(line, lineterminator="\n")
    if keep_digits:
        line.write(_BYTE_ORDER_MARK)  # without it, Excel does not read UTF-8
    for row in chain([headings], rows):
        writer.writerow(_cell(value, keep_digits) for value in row)
        yield line.getvalue()
        line.seek(0)
        line.truncate()


def tabulated(records: Iterable[Mapping[str, Any]], first: Sequence[str]) -> tuple[list[str], Iterator[list[Any]]]:
    """Headings and rows, with a column for each member of any record.

    The last record may bring a new column, so the records wait in a temporary file and not in memory.
    """
    waiting, names = tempfile.TemporaryFile("w+"), set[str]()  # noqa: SIM115
    for record in records:
        names.update(record)
        waiting.write(f"{json.dumps(record)}\n")
    headings = [*first, *sorted(names.difference(first), key=lambda name: (name.startswith("data."), name))]

    def rows() -> Iterator[list[Any]]:
        with waiting:
            waiting.seek(0)
            for record in map(json.loads, waiting):
                yield [record.get(name) for name in headings]

    return headings, rows()


def _cell(value: Any, keep_digits: bool) -> str:
    text = safe(value)
    if not isinstance(value, str):
        return text
    if keep_digits and _LOOKS_LIKE_A_NUMBER.fullmatch(text):
        return f'="{text}"'
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
