"""Tells the rows that may be devices from titles, comments and footers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.commands.naming import looks_like_identifier, plain
from carrierhook._internal.commands.orders import MAX_DEVICES
from carrierhook._internal.sheets.cells import Grid, PassedOver, Row, Table
from carrierhook._internal.sheets.device_columns import PHONE, DeviceColumns, shape_of
from carrierhook._internal.sheets.headings import Role, find_headings, is_long_number, meaning_of, words_of

_THINGS = r"(rows?|devices?|lines?|records?|sims?|items?|results?)"
_TOTAL = rf"((grand|sub) ?)?(totals?|count|sum)( (of )?{_THINGS})?"
_FOOTER = re.compile(
    rf"{_TOTAL}(\s*[:=].*)?"
    rf"|(total )?\(?\d[\d,.]* {_THINGS}( (in set|affected|selected|returned|total|in all)\b.*)?\)?\.?"
    r"|(report )?(generated|exported|printed|created)( (on|by|at|from)\b|:| \d).*|end of (report|list|file|data)"
    r"|page \d+( of \d+)?|time: [\d.]+ ms|\w+=[>#]|mysql>",
    re.I,
)
_NUMBERED_TOTAL = re.compile(rf"{_TOTAL} [\d,.]+", re.I)
_NOTE = re.compile(
    r"(notes?|n\.?b\.?|remarks?|comments?|source)\s*:|(prepared|approved|reviewed|checked|compiled|requested) by\b",
    re.I,
)
_HEX_ID = re.compile(r"(0x)?(?=.*\d)[0-9A-F]{5,8}", re.I)
_INLINE_COMMENT = re.compile(r"([^#]{10,60}?)\s+(#(?!\d).*)")
_SEVERAL_DIGITS = re.compile(r"(?:\d[ ().-]{0,2}){7}")
_DATE = re.compile(r"\b(\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4})\b")
LEAVE_ALONE = re.compile(
    r"(keep|skip|exclude|ignore|hold|leave)( (it|this|on|active|alone|as is))*$"
    r"|(do not|don.?t|never) (suspend|deactivate|activate|restore|cancel|disconnect|change|touch|send|use|include)\b",
    re.I,
)
_NO_COMMENT = re.compile(r"#\d{1,6}(?![\d.-])|#+$|#[A-Z/0]+[!?]$|#N/A$")
_NUMBER_WITH_COMMAS = re.compile(r"\d{1,3}(,\d{3}){3,}|\d,\d+E\+\d\d", re.I)
_WORDS = re.compile(r"(?<![:eE])[\s/+]+|\s+")


def device_table(grid: Grid, asked: Sequence[str] = ()) -> Table:
    """The grid under its headings, less the rows that are plainly no device's."""
    grid = _without_inline_comments(grid)
    if all(_NUMBER_WITH_COMMAS.fullmatch(row.written) for row in grid.rows):
        grid = replace(grid, rows=[replace(row, cells=[row.written]) for row in grid.rows])
    elif not any(row.filled[1:] for row in grid.rows):
        grid = replace(grid, rows=list(map(_split_at_spaces, grid.rows)))
    table = grid.table(find_headings(grid, asked))
    rows: list[Row] = []
    passed_over = list(table.passed_over)
    for row in table.rows:
        if reason := _remark(table, row, is_first=not rows):
            passed_over.append(row.passed_over(reason))
        else:
            rows.append(row)
    if notes := _closing_notes(replace(table, rows=rows)):
        passed_over += [row.passed_over("a note") for row in notes.values()]
        rows = [row for row in rows if row.number not in notes]
    if table.headings is None and not asked:
        rows = _as_list(rows)
    width = table.width if table.headings else max((len(row.cells) for row in rows), default=0)
    return Table(table.headings, rows, passed_over, width)


def _without_inline_comments(grid: Grid) -> Grid:
    """Only in a plain list, and only after an identifier, since a name may hold a #."""
    rows, comments = [], []
    for row in grid.rows:
        found = _INLINE_COMMENT.fullmatch(row.written.strip()) if "#" in row.written else None
        if found and looks_like_identifier(found[1]) and _is_harmless(found[2].lstrip("# ")):
            rows.append(Row(row.number, [found[1]], found[1]))
            comments.append(PassedOver(row.number, "the comment after its device", Row(0, [found[2]]).text))
        elif row.filled[1:] and not row.filled[0].startswith("#"):
            return grid
        else:
            rows.append(row)
    return Grid(rows, [*grid.passed_over, *comments])


def _is_harmless(remark: str) -> bool:
    """False if it may name a device, or take one back."""
    return not _SEVERAL_DIGITS.search(_DATE.sub("", remark)) and not LEAVE_ALONE.search(remark)


def _closing_notes(table: Table) -> dict[int, Row]:
    """The notes below the last device, by row. One between devices may be about the rows that follow it."""
    notes = {}
    for row in reversed(table.rows):
        if _NOTE.match(row.filled[0]) and _is_harmless(" ".join(row.filled)):
            notes[row.number] = row
        elif not _FOOTER.fullmatch(row.filled[0]):
            break
    others = [row for row in table.rows if row.number not in notes] if notes else []
    if not others or not _lists_names(above := replace(table, rows=others)):
        return notes if others else {}
    # Where a name could stand, a row with further cells may be a device's.
    return {number: row for number, row in notes.items() if not row.filled[1:]} if _has_only_ids(above) else {}


def _has_only_ids(table: Table) -> bool:
    """Whether a column such as `Device` or `Sigfox ID` names every device by an identifier."""
    rows = [row for row in table.rows if not is_closing_text(row.filled[0])]
    for column in range(table.width if table.headings else 1):
        role = meaning_of(heading := table.heading(column)).role
        if role is Role.DEVICE and "sigfox" in words_of(heading):
            return True
        if (not table.headings or role in (Role.DEVICE, Role.NUMBER, Role.PHONE)) and all(
            looks_like_identifier(cell) or _HEX_ID.fullmatch(cell) for cell in (plain(row.cell(column)) for row in rows)
        ):
            return bool(rows)
    return False


def is_closing_text(cell: str) -> bool:
    """Whether it is worded like a footer or a note."""
    return bool(_FOOTER.fullmatch(cell) or _NUMBERED_TOTAL.fullmatch(cell) or _NOTE.match(cell))


def _split_at_spaces(row: Row) -> Row:
    """One space separates cells only between identifiers, or between their headings."""
    if " " not in (cell := row.filled[0]) and "/" not in cell and "+" not in cell:
        return row
    if (item := re.fullmatch(r"\d{1,5}[.)] +(.*)", cell)) and looks_like_identifier(item[1]):
        return replace(row, cells=[item[1]])  # the number of an item in a list is no part of its identifier
    words = [word for word in _WORDS.split(cell) if word]
    meanings = [meaning_of(word) for word in words[:10]]
    are_headings = all(one.role is Role.IDENTIFIER for one in meanings) and Role.IDENTIFIER is meaning_of(cell).role
    if (are_headings and not meaning_of(cell).kind and "/" not in cell) or (
        not looks_like_identifier(cell) and all(map(looks_like_identifier, words))
    ):
        return replace(row, cells=words)
    return row


def _remark(table: Table, row: Row, *, is_first: bool) -> str | None:
    """Why the row is no device, if that shows without knowing the columns."""
    first, *others = row.filled
    if first.startswith("#") and not _NO_COMMENT.match(first):
        if any(map(is_long_number, others)):
            raise row.error(
                f"{row.text!r} starts with #, so it may be a device or a comment; take out the # or the whole row"
            )
        if looks_like_identifier(first.lstrip("# ")):
            return "a comment"
        # In a table or among names, `#North` is a name. So is `# North`, if it has a cell for each heading.
        if first[1] in " #":
            return None if others and table.headings and len(row.cells) == table.width else "a comment"
        return None if row.cells[1:] or _lists_names(table) else "a comment"
    if table.headings is None and not any(map(is_long_number, row.filled)):
        if _FOOTER.fullmatch(first) and not _may_be_name(table, row):
            return "a footer"
        if is_first and not others and first.endswith(":"):
            return "a title"
    return None


def _lists_names(table: Table) -> bool:
    if table.headings:
        return not any(meaning_of(cell).role is Role.IDENTIFIER for cell in table.headings.filled)
    rows = (row for row in table.rows[:50] if not row.filled[0].startswith("#"))
    return not all(any(map(looks_like_identifier, row.filled)) for row in rows)


def _as_list(rows: list[Row]) -> list[Row]:
    """Identifiers that were typed on one line are a list, if two are of one kind. Each then gets a row."""
    if len(rows) != 1 or not (cells := rows[0].filled)[1:]:
        return rows
    if len(cells) > MAX_DEVICES:
        raise InvalidError(f"it lists more than {MAX_DEVICES:,} devices; split it into smaller files")
    if len(cells) < len(rows[0].cells) - 1 or rows[0].damage or not all(map(looks_like_identifier, cells)):
        return rows
    shapes = list(map(shape_of, cells))
    is_list = len(set(shapes)) < len(shapes)
    if PHONE in shapes and (len(cells) == 2 or is_list):
        raise rows[0].error(
            "this may be several devices, or a device and a person's phone; "
            "put each device on a row of its own, or choose one with --column NUMBER"
        )
    return [Row(rows[0].number, [cell]) for cell in cells] if is_list else rows


def sites_named_like_totals(table: Table, columns: DeviceColumns) -> set[int]:
    """The rows that start with a word such as `Total` and are filled like the others, whose numbers cannot be sums."""
    rows = [row for row in table.rows if re.fullmatch("total|count|sum", row.filled[0], re.I)]
    numbers = {row.number for row in rows}
    others = [row for row in table.rows if row.number not in numbers]
    for column in columns.kinds if rows else ():
        digits = (re.sub(r"\D", "", row.cell(column)[:60]) for row in others if looks_like_identifier(row.cell(column)))
        least_sum = 2 * min(map(int, filter(None, digits)), default=0)
        rows = [row for row in rows if _is_no_sum(plain(row.cell(column)), least_sum)]
    return {row.number for row in rows if others and len(row.filled) >= len(others[0].filled)}


def _is_no_sum(cell: str, least_sum: int) -> bool:
    is_spelled_as_phone = re.search(r"\d{3}-\d{4}$", cell)
    return looks_like_identifier(cell) and bool(is_spelled_as_phone or (cell.isdecimal() and int(cell) < least_sum))


def is_footer(table: Table, row: Row, columns: DeviceColumns, cells: Mapping[int, str]) -> bool:
    first = row.filled[0]
    if not (_FOOTER.fullmatch(first) or (not columns.takes_names and _NUMBERED_TOTAL.fullmatch(first))):
        return False
    if numbers := [cell for cell in cells.values() if is_long_number(cell)]:
        # A device may stand at a site named Total, and a sum may look like any identifier but an ICCID.
        if "iccid" not in map(shape_of, numbers):
            raise row.error(f"{row.text!r} may be a total or a device; delete the row, or reword {first!r}")
        return False
    if not columns.takes_names:
        return True
    return not _may_be_name(table, row) and all(cell == first or cell.isdigit() for cell in cells.values())


def _may_be_name(table: Table, row: Row) -> bool:
    """`Sum` is a footer only at the end, and `Sum: 3` anywhere."""
    return row is not table.rows[-1] and not re.search(r"[\d:>#]", row.filled[0])
