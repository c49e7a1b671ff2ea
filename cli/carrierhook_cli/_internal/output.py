"""Printing. Text from carriers and users stays text: no escape sequences, markup or spreadsheet formulas."""

import io
import json
import re
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest
from typing import Any, TypeVar

from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.plain import counted as counted
from carrierhook._internal.base.plain import safe as safe
from carrierhook._internal.fleet.observations import main_key
from carrierhook._internal.sheets import csv_export
from carrierhook_cli._internal import output

T = TypeVar("T")
_TELLING = ("decode_error", "text", "payload", "reason", "line_status", "status")
_DULL = ("sequence", "listing", "device_type_id", "comment")
# For a table's last column: the room that spare columns leave it, and the least in which it can be read.
_LEAST_ROOM, _NARROWEST = 32, 12
_LEAST_SPARE_ROOM = 20
_QUIET_SECONDS = 1
_WORD = re.compile(r" *(?:`[^`]*`|[^ ])+")


class Data(dict[str, Any]):
    """An event's data as a table's cell, of which as much is shown as fits."""


def say(text: str = "") -> None:
    _print(Console(), text)


def note(text: str) -> None:
    """For a person, not for a pipe."""
    sys.stdout.flush()
    _print(Console(stderr=True), text)


def _print(console: Console, text: str) -> None:
    lines = _wrapped(safe(text), console.width) if console.is_terminal else [safe(text)]
    print(*lines, sep="\n", file=console.file, flush=True)


def _wrapped(text: str, room: int) -> list[str]:
    """Breaks at spaces, but not inside a `command` or a long word, so that those can be copied."""
    lines = [""]
    for word in _WORD.findall(text):
        if lines[-1] and cell_len(lines[-1] + word) > room:
            lines.append(word.lstrip())
        else:
            lines[-1] += word
    return lines


def as_json(value: Any) -> None:
    print(json.dumps(value, indent=2), flush=True)


def json_list(values: Iterable[Any]) -> None:
    """Prints what `as_json` would print for a list, one value at a time."""
    before = "[\n  "
    for value in values:
        print(before, json.dumps(value, indent=2).replace("\n", "\n  "), sep="", end="")
        before = ",\n  "
    print("\n]" if before[0] == "," else "[]", flush=True)


def json_line(value: Any) -> None:
    print(json.dumps(value), flush=True)


def table(
    headings: Sequence[str],
    rows: Iterable[Sequence[Any]],
    empty: str = "Nothing to show.",
    *,
    spare: Sequence[str] = (),
    as_given: bool = False,
) -> None:
    """Fits the terminal, and cuts no cell but a last one that is `Data`. In a pipe everything is whole.

    The `spare` columns, most useful first, are shown where there is room. Headings are in capitals, unless `as_given`.
    """
    rows, room = list(rows), width()
    if not rows:
        note(empty)
        return
    columns = [
        [safe(name if as_given else name.upper()), *(_shown(row[index], room) for row in rows)]
        for index, name in enumerate(headings)
    ]
    sizes = [max(map(cell_len, cells)) + 2 for cells in columns]
    sizes[-1] = min(sizes[-1] - 2, _LEAST_SPARE_ROOM if headings[-1] in spare else _LEAST_ROOM)
    kept = [index for index, name in enumerate(headings) if name not in spare]
    for index in (headings.index(name) for name in spare if name in headings):
        if sum(sizes[one] for one in (*kept, index)) <= room:
            kept = sorted([*kept, index])
    left = room - sum(sizes[index] for index in kept[:-1])
    last = [row[kept[-1]] for row in rows]
    if isinstance(last[0], Data) and -2 <= left < sizes[-1]:
        _print_lines(list(zip(*(columns[index] for index in kept[:-1]), strict=True)), room, below=last)
    else:
        columns[kept[-1]][1:] = [_shown(cell, left if left >= _NARROWEST else room - 20) for cell in last]
        _print_lines(list(zip(*(columns[index] for index in kept), strict=True)), left)
    if hidden := [name for index, name in enumerate(headings) if index not in kept]:
        note(f"A wider terminal also shows: {', '.join(hidden)}.")


def piped_table(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> int:
    """Prints any number of rows as they come, and gives their count. A column widens when a longer cell comes."""
    widths, count = [0] * len(headings), 0
    for group in chunks(rows, 50):
        lines = [] if count else [[name.upper() for name in headings]]
        lines += ([_shown(cell, sys.maxsize) for cell in row] for row in group)
        widths = [max(size, *map(cell_len, cells)) for size, *cells in zip(widths, *lines, strict=True)]
        print(*("  ".join(map(_padded, line, widths)).rstrip() for line in lines), sep="\n", flush=True)
        count += len(group)
    return count


def _print_lines(lines: list[tuple[str, ...]], left: int, below: Sequence[Any] = ()) -> None:
    """The first line has the headings. `left` is the room for the last column. `below` has a cell under each row."""
    console, widths = Console(), [max(map(cell_len, cells)) for cells in zip(*lines, strict=True)]
    if widths[-1] <= left:
        first, *others = ("  ".join(map(_padded, line, widths)).rstrip() for line in lines)
        console.print(Text(first, "bold"), soft_wrap=True)
        for line, cell in zip_longest(others, below):
            print(f"{line}\n  {_shown(cell, left - 2)}" if cell else line)
    elif left >= _NARROWEST:
        shown = Table(box=None, pad_edge=False, header_style="bold")
        for number, heading in enumerate(lines[0], 1):
            shown.add_column(Text(heading), overflow="fold", no_wrap=number < len(widths))
        for line in lines[1:]:
            shown.add_row(*map(Text, line))
        console.print(shown)
    else:  # an id that is folded over two lines cannot be copied
        for line in lines[1:]:
            fields({name: cell for name, cell in zip(lines[0], line, strict=True) if cell not in ("", "-")})
            print()


def _shown(cell: Any, room: int) -> str:
    return brief(cell, room) if isinstance(cell, Data) else safe(cell)


def _padded(cell: str, columns: int) -> str:
    return cell + " " * (columns - cell_len(cell))


def fields(members: dict[str, Any]) -> None:
    width = max(map(len, members), default=0) + 2
    for name, value in members.items():
        for index, line in enumerate(pairs(value) if isinstance(value, dict) else [safe(value)]):
            print(f"{'' if index else safe(name):<{width}}{line}")


def pairs(members: dict[str, Any]) -> list[str]:
    return [f"{safe(name)}={safe(value)}" for name, value in members.items()]


def brief(data: dict[str, Any], width: int) -> str:
    """As many of an event's fields as fit, the telling ones first. Dots stand for the rest."""
    plain = {name: value for name, value in data.items() if not isinstance(value, dict | list) and value != ""}
    decoded = csv_export.flattened(data.get("decoded") or {})
    telling = {name: plain[name] for name in _TELLING if name in plain and not (decoded and name == "payload")}
    rest = csv_export.flattened({name: data[name] for name in data.keys() - {"decoded", "truncated", *plain}})
    dull = {name: plain.pop(name) for name in _DULL if name in plain}
    others = plain | dull | dict(sorted(rest.items()))
    members = telling | decoded
    members |= {name: value for name, value in others.items() if name not in members and value != ""}
    if {"latitude", "longitude"} <= members.keys():  # half a position is no use
        members = {"position": f"{members.pop('latitude')},{members.pop('longitude')}"} | members
        if len(position := pairs(members)[0]) + 4 > width:
            return position
    candidates = pairs(members)
    if cell_len(whole := " ".join(candidates)) <= width:
        return whole
    shown = ""
    for pair in candidates:
        if cell_len(f"{shown}{pair} ...") <= width:
            shown += f"{pair} "
        elif not shown:
            break
    return f"{shown or set_cell_size(candidates[0], width - 3).rstrip()}..."


def device_name(device: dict[str, str] | None) -> str:
    return main_key(device or {}) or "-"


def short_time(moment: str | None) -> str:
    return moment[:19].replace("T", " ") if moment else "-"


def as_csv(headings: Sequence[str], rows: Iterable[Sequence[Any]], *, keep_digits: bool = False) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")  # whatever the locale
    sys.stdout.writelines(csv_export.lines(headings, rows, keep_digits=keep_digits))


def progress(values: Iterable[T], doing: str, total: int | None = None, *, printing: bool = False) -> Iterator[T]:
    """Shows a bar on standard error, in a terminal. `printing` says that the values are printed as they come."""
    console = Console(stderr=True)
    if not console.is_terminal or (printing and sys.stdout.isatty()):
        yield from values
        return
    rest, done = iter(values), 0
    if printing and not sys.stdout.seekable():
        # The far end of a pipe may print to this terminal, as `head` does. Short work is spared the mix-up.
        quiet_until = time.monotonic() + _QUIET_SECONDS
        for done, value in enumerate(rest, 1):  # noqa: B007
            yield value
            if time.monotonic() > quiet_until:
                break
        else:
            return
    columns = TextColumn(doing, markup=False), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(doing, total=total, completed=done)
        for value in rest:
            yield value
            bar.advance(task)


def interactive() -> bool:
    return sys.stdin is not None and sys.stdin.isatty() and sys.stderr.isatty()


def confirm(question: str, *, yes: bool, scripts_need_yes: bool = True) -> None:
    """Returns if the action may go ahead. It asks in a terminal, unless --yes was given."""
    if yes or not (interactive() or scripts_need_yes):
        return
    if not interactive():
        raise InvalidError("nothing was done, because there is no terminal to ask in; pass --yes to go ahead")
    print(f"{safe(question)} [y/N] ", end="", file=sys.stderr, flush=True)
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        note("Nothing was done.")
        sys.exit(1)


def piped() -> bool:
    return width() == sys.maxsize


def width() -> int:
    """The terminal's width. A pipe has room for anything."""
    console = Console()
    return console.width if console.is_terminal else sys.maxsize


def warn(warnings: list[str]) -> None:
    for warning in warnings:
        output.note(f"warning: {warning}")
