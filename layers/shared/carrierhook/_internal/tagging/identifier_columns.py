"""Decides which columns of an asset sheet name its devices. Unlike a command's sheet, it may hold Sigfox ids."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import islice

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.commands.naming import looks_like_identifier
from carrierhook._internal.fleet import csv_columns
from carrierhook._internal.fleet.typed_devices import split_kind
from carrierhook._internal.sheets.cells import Table
from carrierhook._internal.sheets.device_columns import DeviceColumns, find_device_columns, is_blank, option_for
from carrierhook._internal.sheets.device_rows import is_closing_text
from carrierhook._internal.sheets.headings import Role, meaning_of, words_of
from carrierhook._internal.tagging.subjects import looks_like_sigfox_id

_SAMPLE = 200
_ID_WITH_A_SLIP = re.compile(r"(?=.{5,9}$)(?=.*\d)[0-9A-F]*\w[0-9A-F]*", re.I)


def is_export(table: Table) -> bool:
    """Whether `devices --csv` wrote it. Columns may have been added, moved or deleted since."""
    headings = set(map(table.heading, range(table.width)))
    return _column_of_ids(table) is not None and len(headings & csv_columns.OWN) > 1


def find_identifier_columns(table: Table, asked: Sequence[str], ignored: Collection[int]) -> DeviceColumns:
    if asked:
        found = find_device_columns(table, asked, ignored)
        kinds = {column: "sigfox" if _is_headed_sigfox(table, column) else kind for column, kind in found.kinds.items()}
        return replace(found, kinds=kinds, takes_names=found.takes_names or (len(kinds) > 1 and "" in kinds.values()))
    if (ids := _column_of_ids(table)) is not None and ids not in ignored:
        return DeviceColumns({ids: ""}, takes_names=not is_export(table))
    columns = [column for column in range(table.width) if column not in ignored and _sample(table, column)]
    sigfox = {column: "sigfox" for column in columns if _is_headed_sigfox(table, column)}
    mixed = [one for one in columns if one not in sigfox and _role(table, one) is Role.DEVICE and _has_ids(table, one)]
    try:
        found = find_device_columns(table, (), {*ignored, *sigfox})
    except InvalidError:
        if not sigfox and len(mixed) != 1:
            raise
        found = DeviceColumns({})
    kinds = {one: kind for one, kind in found.kinds.items() if _role(table, one) is Role.IDENTIFIER or one in mixed}
    kinds |= sigfox
    # Beside an IMEI, `Device ID` may be a number of the user's own. It names devices if nothing else does.
    kinds |= {column: "" for column in mixed if column not in kinds and _alone_in_a_row(table, column, kinds)}
    if not kinds:
        _refuse_rival_ids(table, columns, found)
        return found
    return DeviceColumns(dict(sorted(kinds.items())), not set(mixed).isdisjoint(kinds), found.has_rivals)


def _column_of_ids(table: Table) -> int | None:
    """The column `id`, if it has ids as `devices` shows them."""
    for column in range(table.width):
        if table.heading(column) == "id" and any(split_kind(cell)[0] for cell in _sample(table, column)):
            return column
    return None


def _role(table: Table, column: int) -> Role:
    return meaning_of(table.heading(column)).role


def _sample(table: Table, column: int) -> list[str]:
    cells = (cell for row in table.rows if (cell := row.cell(column)) and not is_blank(cell))
    return list(islice((cell for cell in cells if not is_closing_text(cell)), _SAMPLE))


def _is_headed_sigfox(table: Table, column: int) -> bool:
    words = "".join(words_of(table.heading(column)))
    if words == "id":  # as in the lists that Sigfox and makers give out
        headings, cells = [words_of(table.heading(other)) for other in range(table.width)], _sample(table, column)
        if not any("pac" in heading for heading in headings):
            return False
        # A mistyped id is then refused by its row. Beside `Sigfox ID`, such a column is more likely the user's own.
        has_rival = any("sigfox" in heading and "pac" not in heading for heading in headings)
        fitting = sum(looks_like_sigfox_id(cell) or bool(_ID_WITH_A_SLIP.fullmatch(cell)) for cell in cells)
        return all(map(looks_like_sigfox_id, cells)) or (not has_rival and 2 * fitting >= len(cells))
    for filler in ("device", "identifier", "id", "number", "no", "hex"):
        words = words.replace(filler, "")
    # `Sigfox` also heads a column of yes and no.
    return words == "sigfox" and (_has_ids(table, column) or table.heading(column).casefold().strip("?") != "sigfox")


def _has_ids(table: Table, column: int) -> bool:
    return any(looks_like_identifier(cell) or looks_like_sigfox_id(cell) for cell in _sample(table, column))


def _alone_in_a_row(table: Table, column: int, others: Collection[int]) -> bool:
    return any(
        looks_like_identifier(cell) or looks_like_sigfox_id(cell)
        for row in table.rows
        if (cell := row.cell(column)) and all(is_blank(row.cell(other)) for other in others)
    )


def _refuse_rival_ids(table: Table, columns: list[int], found: DeviceColumns) -> None:
    """Beside `Name`, an `ID` such as A1001 may be Sigfox's or the user's own."""
    for column in columns:
        if _role(table, column) is Role.NUMBER and column not in found.kinds:
            cells = _sample(table, column)
            if all(map(looks_like_sigfox_id, cells)) and not all(map(str.isdigit, cells)):
                options = " or ".join(f"--column {option_for(table, one)}" for one in (column, *found.kinds))
                raise InvalidError(f"it is not clear which column names the device; choose it with {options}")
