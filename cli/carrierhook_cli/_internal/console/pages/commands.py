"""The commands that were sent to ThingSpace, newest first."""

from typing import Any

from carrierhook._internal.commands import operations as commands
from carrierhook_cli._internal.console import tables
from carrierhook_cli._internal.console.actions import command
from carrierhook_cli._internal.console.address import Address, command_url
from carrierhook_cli._internal.console.backend import Backend
from carrierhook_cli._internal.console.filters import Filters
from carrierhook_cli._internal.console.paging import PAGE, Pager
from carrierhook_cli._internal.console.parts import Part
from carrierhook_cli._internal.console.widgets import button, card, empty, title

Json = dict[str, Any]
TONES = {"succeeded": "good", "failed": "bad", "unknown": "warn", "pending": "none"}
_LOOK_SECONDS = 3


def show(backend: Backend, address: Address) -> None:
    def draw(found: list[Json]) -> None:
        page = [one for one in found[:PAGE] if one["failed"] or not address["failed"]]
        following = found[PAGE - 1]["created_at"] if len(found) > PAGE else None
        if page:
            table(page)
        elif found:
            empty("task_alt", "None of these failed", "Clear the filter to see the others.")
        else:
            empty("send", "No commands yet", "Send one from here, or select lines on the Devices page.")
        if following or address["after"]:
            pager.draw(following, "Newest first")

    with title("Commands"):
        Filters(address, lambda: part.refresh()).check("failed", "Only with failures")
        button("Send a command", lambda: command.compose(backend), "send", "strong")
    pager = Pager(address, lambda: part.refresh())
    with card():
        part = Part(backend, lambda stack: commands.recent(stack, PAGE + 1, address["after"] or None), draw)
        part.poll(_LOOK_SECONDS)


def table(found: list[Json], *, brief: bool = False) -> None:
    columns = {"Command": "", "Status": "", "Progress": "meters", "Outcome": "rest", "From": "", "Created (UTC)": ""}
    tables.table({"Command": "wrap", "Status": "", "Sent": ""} if brief else columns, map(_row, found))


def status(one: Json) -> tuple[str, str]:
    """A word and its tone. A finished command is named for its worst outcome."""
    if one["status"] != "finished":
        return one["status"], "info"
    worst = next((name for name in ("failed", "unknown") if one[name]), "succeeded")
    return worst if one[worst] == one["devices"] else f"partly {worst}", TONES[worst]


def _row(one: Json) -> tables.Row:
    word, tone = status(one)
    return {
        "id": one["command_id"],
        "Command": tables.cell(one["title"], None, command_url(one["command_id"])),
        "Status": tables.cell(word, f"badge {tone}"),
        "Progress": tables.meter((tone, one[name]) for name, tone in TONES.items()),
        "Outcome": tables.cell(", ".join(f"{one[name]:,} {name}" for name in TONES if one[name])),
        "From": tables.cell(one["origin"], "faint"),
        "Created (UTC)": tables.moment(one["created_at"]),
        "Sent": tables.age(one["created_at"]),
    }
