"""Looks at the columns that a command does not read, for signs that the sheet means something else than is read."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.commands.actions import Action
from carrierhook._internal.commands.naming import looks_like_identifier, plain
from carrierhook._internal.sheets.cells import Row, Table
from carrierhook._internal.sheets.device_columns import is_blank, option_for
from carrierhook._internal.sheets.device_rows import LEAVE_ALONE
from carrierhook._internal.sheets.headings import Role, meaning_of, words_of

_YES = {"yes", "y", "true", "x", "ja", "oui", "si", "sí", "\u2713", "\u2714", "\u2705", "\u2611"}
_NO = {"no", "n", "false", "nein", "non", "\u2717", "\u2718", "\u274c", "\u2610"}
_VERB = r"(re|de)?activate|suspend|restore|resume|cancel|disconnect|terminate|change|send|locate|upgrade"
_CHOOSES = re.compile(
    rf"(to |should )?({_VERB}|action|decision|do|include|select(ed)?|approved?|confirm(ed)?|go|apply)"
    r"( (it|this|line|device|sim|now|y n|yes no))*"
)
_EXCLUDES = re.compile(r"(keep|skip|exclude|ignore|hold|leave|exempt|do not|don t|already)\b.*|done")
# Exports say these of every line, and nobody chooses rows by them.
_FACTS = re.compile(r"(is )?(connected|online|throttled|overdue|roaming|wireless|e?sim)")
_FORMER_PLAN = re.compile(
    r"(current|old|previous|prior|former|existing|present|original|from) (\w+ )?plan( name| code)?"
    r"|(\w+ )?plan (now|today|before|current|old)|current|old|from|was"
)
_PLAN_HEADING = re.compile(
    r".*\b(plan|tariff?|bundle|(up|down)grade)s?\b.*|(new|next|target|proposed|future|requested|desired|after)"
    r"|(move|switch|change|migrate)d? to"
)
_SIZE = re.compile(r"\d ?[KMG]B\b", re.I)
_AMOUNT = re.compile(r"[\d.,]+ ?[KMG]B", re.I)
_STRUCK = re.compile("~~.+~~|.*\u0336.*")


def refuse_struck(table: Table, row: Row, ignored: Collection[int]) -> None:
    for column, cell in enumerate(row.cells):
        if (column in row.struck or (not cell.isalnum() and _STRUCK.fullmatch(cell))) and column not in ignored:
            raise row.error(
                f"the cell under {table.label(column)!r} is struck through, so the row may not be meant; delete the "
                f"row or its strike, or if the column is not needed, add --ignore-column {option_for(table, column)}"
            )


def refuse_choosing_columns(table: Table, rows: Sequence[Row], unread: Sequence[int], action: Action | None) -> None:
    """A command acts on every row, so a column such as `Suspend?` must not say otherwise. `rows` are the devices'."""
    for column in unread:
        if row := _row_left_out(table, rows, column, action):
            cell = repr(row.cell(column)[:60]) if row.cell(column) else "nothing"
            raise row.error(
                f"it has {cell} under {table.label(column)!r}, so it may not be meant. Delete the rows that are not "
                f"meant, or to act on every row, add --ignore-column {option_for(table, column)}"
            )


def _row_left_out(table: Table, rows: Sequence[Row], column: int, action: Action | None) -> Row | None:
    heading = " ".join(words_of(table.heading(column)))
    if _FACTS.fullmatch(heading):
        return None
    words = {cell: plain(cell).casefold().strip(".!\ufe0f") for cell in {row.cell(column) for row in rows}}
    filled = [words[row.cell(column)] for row in rows if not is_blank(row.cell(column))]
    if _EXCLUDES.fullmatch(heading):
        against = {word for word in filled if word not in _NO | {"0"}}
    elif _CHOOSES.fullmatch(heading):
        against = set(words.values()) - _YES - {"1", "ok", heading, action.name if action else "1"}
    elif 2 * sum(word in _YES or word in _NO for word in filled) > len(filled):
        against = set(words.values()) - _YES
    else:
        against = {word for word in filled if word == "no" or LEAVE_ALONE.match(word)}
    return next((row for row in rows if words[row.cell(column)] in against), None)


def name_columns(table: Table, unread: Sequence[int]) -> list[int]:
    """Those that may name the row's device a second time."""
    roles = (Role.DEVICE_NAME, Role.NAME, Role.DEVICE)
    return [column for column in unread if meaning_of(table.heading(column)).role in roles]


def names_in(table: Table, row: Row, options: Mapping[int, str]) -> tuple[tuple[str, str], ...]:
    """`options` has each name column as a command line names it. Under `Line`, a short number counts the rows."""
    return tuple(
        (option, cell)
        for column, option in options.items()
        if not is_blank(cell := row.cell(column))
        and (not cell.isdigit() or looks_like_identifier(cell) or meaning_of(table.heading(column)).role != Role.DEVICE)
    )


def may_hold_new_plans(table: Table, unread: Sequence[int]) -> list[int]:
    """All but those whose heading says what else they hold. `Plan` is unread only beside `New plan`."""
    return [
        column
        for column in unread
        if meaning_of(table.heading(column)).role in (Role.OTHER, Role.PERSON, Role.QUALIFIED)
        and not _FORMER_PLAN.fullmatch(" ".join(words_of(table.heading(column))))
    ]


def refuse_other_plans(table: Table, rows: Sequence[Row], unread: Sequence[int], plans: Sequence[Any]) -> None:
    """`plans` has the plan that each of the rows would be sent with, if it has one."""
    sent = {str(plan).casefold() for plan in plans if plan}
    for column in may_hold_new_plans(table, unread):
        cells = [(row, cell) for row in rows if not is_blank(cell := row.cell(column))]
        is_headed = bool(_PLAN_HEADING.fullmatch(" ".join(words_of(table.heading(column)))))
        likely = {cell for cell in {cell for _, cell in cells} if _may_be_plan(cell, sent, is_headed=is_headed)}
        if 2 * sum(cell in likely for _, cell in cells) < len(cells):
            continue
        for row, plan in zip(rows, plans, strict=True):
            if (cell := row.cell(column)) in likely and cell.casefold() != str(plan).casefold():
                instead = f", but would be sent with {plan!r}" if plan else ""
                raise InvalidError(
                    f"{row.place} has {cell[:60]!r} under {table.label(column)!r}, which may be its new plan{instead}. "
                    f"To use that column, head it 'New plan'. Otherwise add --ignore-column {option_for(table, column)}"
                )


def _may_be_plan(cell: str, sent: Collection[str], *, is_headed: bool) -> bool:
    word = cell.casefold()
    if is_headed:  # but not `Plan cost` or `Upgrade date`
        return word in sent or (bool(re.search(r"[^\W\d_]{2}", cell)) and word not in _YES | _NO)
    if _AMOUNT.fullmatch(cell):  # it is usage, unless plans are named so
        return any(map(_AMOUNT.fullmatch, sent))
    return word in sent or (bool(_SIZE.search(cell)) and len(cell.split()) < 4)
