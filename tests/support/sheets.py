"""Writes rows in each form in which people save or paste them."""

import csv
import io
from itertools import zip_longest

from openpyxl import Workbook


def as_csv(rows, separator=",", quoting=csv.QUOTE_MINIMAL, line_end="\n"):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=line_end).writerows(rows)
    return text.getvalue()


def as_drawn(rows, style, headed=True):
    widths = [max(3, *map(len, column)) for column in zip_longest(*rows, fillvalue="")]
    padded = [list(map(str.ljust, row, widths)) for row in rows]
    dashes = ["-" * (width + 2) for width in widths]
    if style == "spaces":
        return "".join("  ".join(row).rstrip() + "\n" for row in padded)
    if style == "psql":
        lines, rule = [" " + " | ".join(row).rstrip() for row in padded], "+".join(dashes)
        return "\n".join([*lines[:headed], *[rule][:headed], *lines[headed:], f"({len(rows) - headed} rows)", ""])
    lines = ["| " + " | ".join(row) + " |" for row in padded]
    if style == "markdown":
        return "\n".join([*lines[:headed], *["|" + "|".join(dashes) + "|"][:headed], *lines[headed:], ""])
    rule = "+" + "+".join(dashes) + "+"
    return "\n".join([rule, *lines[:headed], *[rule][:headed], *lines[headed:], rule, "2 rows in set (0.00 sec)", ""])


def as_workbook(rows, change=lambda book: None):
    book, saved = Workbook(), io.BytesIO()
    for row in rows:
        book.active.append([None if cell == "" else cell for cell in row])
    change(book)
    book.save(saved)
    return saved.getvalue()
