"""Opens the files that list devices, and says how each was read."""

import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.plain import counted
from carrierhook._internal.commands.accepting import Plan
from carrierhook._internal.commands.actions import Action
from carrierhook._internal.commands.naming import Named
from carrierhook._internal.commands.targets import Target
from carrierhook._internal.sheets.cells import Row as Row
from carrierhook._internal.sheets.device_columns import find_device_columns
from carrierhook._internal.sheets.devices import Choices, DeviceSheet, FindColumns, read_device_sheet
from carrierhook._internal.sheets.reading import MAX_BYTES

Columns = dict[int, str]
"""The columns that hold identifiers, each with its kind if the heading says it."""


def choices_for(
    files: list[str] | None, columns: list[str] | None, ignored_columns: list[str] | None, worksheet: str | None
) -> Choices:
    if (columns or ignored_columns or worksheet) and not files:
        raise InvalidError("--column, --ignore-column and --sheet say how to read a file; name it with --from")
    return Choices(columns or (), ignored_columns or (), worksheet)


def open_sheet(
    name: str,
    choices: Choices | None = None,
    action: Action | None = None,
    flags: Mapping[str, Any] | None = None,
    find_columns: FindColumns = find_device_columns,
) -> DeviceSheet:
    raw = read_bytes(name)
    try:
        return read_device_sheet(raw, choices, action, flags, find_columns)
    except InvalidError as error:
        raise InvalidError(f"{source_name(name)}: {error}") from None


def read_bytes(name: str) -> bytes:
    """`-` is standard input. It reads one byte past the limit, so that the reader of sheets can refuse the file."""
    try:
        with nullcontext(sys.stdin.buffer) if name == "-" else Path(name).open("rb") as file:
            return file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InvalidError(f"cannot read {name}: {error.strerror}") from None


def source_name(name: str) -> str:
    return "standard input" if name == "-" else name


def account_for(sheets: list[tuple[str, DeviceSheet]], tell: Callable[[str], None]) -> dict[str, Any]:
    """Says how each file was read, and gives the same as members for JSON."""
    for name, sheet in sheets:
        tell(f"Read {counted(len(sheet.devices), 'device')} from {source_name(name)}.")
        for line in describe(sheet):
            tell(f"  {line}")
    return {"sheets": [{"file": name} | sheet.as_json() for name, sheet in sheets]} if sheets else {}


def describe(sheet: DeviceSheet) -> Iterator[str]:
    """The lines by which a plan accounts for a sheet's columns and rows."""
    if sheet.used:
        yield "Columns used: " + ", ".join(f"{label} ({_use(use)})" for label, use in sheet.used)
    if sheet.ignored:
        yield "Columns ignored: " + ", ".join(sheet.ignored)
    for one in sheet.passed_over:
        yield f"Passed over row {one.row} ({one.reason}): {one.text}"


def groups(targets: Iterable[Target]) -> list[tuple[dict[str, Any], int]]:
    """Each set of values that rows gave, with its number of devices. Empty if no row gave any."""
    counts = Counter(tuple(sorted(target.fields.items())) for target in targets)
    return [(dict(values), count) for values, count in counts.items()] if any(counts) else []


def describe_groups(plan: Plan) -> Iterator[str]:
    """Says what each group is sent with, where the rows differ."""
    action = plan.order.action
    given = {name: plan.settings[name] for name in action.row_fields if name in plan.settings}
    if (found := groups(replace(target, fields=given | target.fields) for target in plan.targets))[1:]:
        for values, count in found:
            pairs = ", ".join(f"{name}={value}" for name, value in values.items())
            yield f"{counted(count, action.noun)} with {pairs or 'no values of their own'}"


def _use(use: str) -> str:
    return "new plan" if use == "to" else use


def read_file(name: str) -> list[Named]:
    return open_sheet(name).devices


def read_list(raw: bytes) -> list[Named]:
    return read_device_sheet(raw).devices
