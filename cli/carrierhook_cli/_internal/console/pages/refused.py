"""The callbacks that were turned away, and why."""

from typing import Any

from carrierhook._internal.health import refusals
from carrierhook._internal.receiving.stack import Stack
from carrierhook_cli._internal import durations
from carrierhook_cli._internal.console import tables
from carrierhook_cli._internal.console.address import Address
from carrierhook_cli._internal.console.backend import Backend
from carrierhook_cli._internal.console.filters import Filters
from carrierhook_cli._internal.console.parts import Part
from carrierhook_cli._internal.console.widgets import card, empty, prose, text, title

_MOST = 200


def show(backend: Backend, address: Address) -> None:
    def fetch(stack: Stack) -> list[dict[str, Any]]:
        return refusals.find_refusals(stack, durations.moment(address["since"] or "1d"), _MOST)

    with title("Refused callbacks", back=("Overview", "/")):
        Filters(address, lambda: part.refresh()).choices("since", {"1h": "Hour", "1d": "Day", "7d": "Week"}, "1d")
    text("A refused callback is not stored. This list comes from the stack's logs.", "faint")
    with card():
        part = Part(backend, fetch, _draw)


def _draw(found: list[dict[str, Any]]) -> None:
    if not found:
        empty("verified_user", "None in this time", "Choose a longer time to look further back.")
        return
    tables.table(
        {"Time (UTC)": "", "Status": "", "From": "", "Route": "", "Reason": "wrap"},
        (
            {
                "id": index,
                "Time (UTC)": tables.moment(one["at"]),
                "Status": tables.cell(one.get("status"), "badge bad"),
                "From": tables.cell(one.get("address"), "mono"),
                "Route": tables.cell(one.get("route", "(API Gateway)")),
                "Reason": tables.cell(one.get("reason")),
            }
            for index, one in enumerate(found)
        ),
    )
    if len(found) == _MOST:
        prose(f"These are the newest {_MOST}. `carrierhook refused` lists more.", "faint small")
