"""What the watches have found, and the watches themselves."""

from itertools import islice
from typing import Any

from carrierhook._internal.incidents import operations, watches
from carrierhook._internal.receiving.stack import Stack
from carrierhook_cli._internal.console import tables
from carrierhook_cli._internal.console.address import Address, device_url
from carrierhook_cli._internal.console.backend import Backend
from carrierhook_cli._internal.console.filters import Filters
from carrierhook_cli._internal.console.parts import Part
from carrierhook_cli._internal.console.widgets import card, empty, prose, title

_MOST = 100


def show(backend: Backend, address: Address) -> None:
    def fetch(stack: Stack) -> list[dict[str, Any]]:
        return list(islice(operations.listed(stack, only_open=bool(address["open"])), _MOST))

    with title("Incidents"):
        Filters(address, lambda: part.refresh()).check("open", "Open")
    with card():
        part = Part(backend, fetch, _draw)
    with card("Watches"):
        Part(backend, lambda stack: list(map(watches.view, watches.every(stack))), _draw_watches)


def _draw(found: list[dict[str, Any]]) -> None:
    if not found:
        empty("notifications_none", "No incidents", "One opens when a watch's condition holds for a device.")
        return
    of_caps = {"Cap": "wrap"} if any("action" in one for one in found) else {}
    tables.table(
        {"Opened (UTC)": "", "State": "", "Watch": "", "Device": "", "Incident": "", **of_caps, "Values": "rest"},
        (
            {
                "id": one["incident_id"],
                "Opened (UTC)": tables.moment(one["opened_at"]),
                "State": tables.badges(operations.state_word(one)),
                "Watch": tables.cell(one["watch"], title=one["condition"]),
                "Device": tables.cell(one["name"] or one["device_id"], href=device_url(one["device_id"])),
                "Incident": tables.cell(one["incident_id"], "mono"),
                "Cap": tables.cell(operations.action_text(one)),
                "Values": tables.pairs(one["values"]),
            }
            for one in found
        ),
    )
    if len(found) == _MOST:
        prose(f"These are the newest {_MOST}. `carrierhook incidents` lists more.", "faint small")


def _condition(watch: dict[str, Any]) -> str:
    return f"{watch['condition']}, then {watch['then']}" if "then" in watch else str(watch["condition"])


def _draw_watches(found: list[dict[str, Any]]) -> None:
    if not found:
        empty(
            "visibility",
            "No watches",
            "A watch looks for silence, a reading, a place or usage.",
            "carrierhook watch set -h",
        )
        return
    rows = (
        {"id": one["name"], "Watch": tables.cell(one["name"]), "Condition": tables.cell(_condition(one))}
        for one in found
    )
    tables.table({"Watch": "", "Condition": "wrap"}, rows)
