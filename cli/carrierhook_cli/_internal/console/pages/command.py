"""One command: its progress, and its outcome for every device."""

from itertools import islice
from typing import Any

from carrierhook._internal.commands import operations as commands
from carrierhook._internal.fleet.observations import main_key
from carrierhook._internal.receiving.stack import Stack
from carrierhook_cli._internal import durations
from carrierhook_cli._internal.console import tables, words
from carrierhook_cli._internal.console.address import Address, device_url, url
from carrierhook_cli._internal.console.backend import Backend
from carrierhook_cli._internal.console.filters import Filters
from carrierhook_cli._internal.console.pages.commands import TONES, status
from carrierhook_cli._internal.console.paging import PAGE, Pager
from carrierhook_cli._internal.console.parts import Part
from carrierhook_cli._internal.console.widgets import badge, box, card, empty, facts, meter, notice, text, title

Json = dict[str, Any]
_LOOK_SECONDS = 2


def show(backend: Backend, address: Address) -> None:
    def first() -> int:
        return int(address["after"][:9]) if address["after"].isdecimal() else 0

    def outcomes(stack: Stack) -> list[Json]:
        wanted = (
            one for one in commands.outcomes(stack, address.subject) if address["outcome"] in ("", one["outcome"])
        )
        return list(islice(wanted, first(), first() + PAGE + 1))

    def draw_progress(one: Json) -> None:
        _progress(one)
        listing.visible = True
        devices.look_again()
        if one["status"] == "finished":
            looking.deactivate()

    def draw_outcomes(found: list[Json]) -> None:
        if found:
            columns = {"Device": "", "Outcome": "", "Detail": "wrap", "Request": ""}
            tables.table(columns, map(_row, found[:PAGE], range(PAGE)))
        else:
            empty("search_off", "No device has this outcome", "Choose another above.")
        if first() or len(found) > PAGE:
            shown = f"{first() + 1:,} to {first() + len(found[:PAGE]):,}" if found else ""
            pager.draw(str(first() + PAGE) if len(found) > PAGE else None, shown)

    looking = Part(backend, lambda stack: commands.progress(stack, address.subject), draw_progress).poll(_LOOK_SECONDS)
    with card(label="Devices") as listing:
        listing.visible = False
        with title("Devices", "h2"):
            options = {"": "All"} | {name: words.heading(name) for name in TONES}
            Filters(address, lambda: devices.refresh()).choices("outcome", options)
        pager = Pager(address, lambda: devices.refresh())
        devices = Part(backend, outcomes, draw_outcomes)


def _progress(one: Json) -> None:
    with title(one["title"], back=("Commands", "/commands")):
        badge(*status(one)).props("role=status")
    with box("columns level"):
        with card("Progress"):
            meter((tone, one[name]) for name, tone in TONES.items())
            with box("bar legend"):
                for name, tone in TONES.items():
                    with box("item"):
                        box(f"dot {tone}")
                        text(f"{one[name]:,}", "figure")
                        text(name, "faint")
            if one["unknown"]:
                notice("Unknown means that Verizon never said. It may have happened, and is not sent again.", "warn")
            for warning in one.get("warnings", ()):
                notice(words.sentence(warning), "warn")
        with card("Order"):
            finished = one.get("finished_at")
            fields = one["fields"] | {"timeout": durations.spelled(one["fields"]["timeout"])}
            facts(
                {"Id": one["command_id"], "From": one["origin"], "Created": words.clock(one["created_at"])}
                | {"Finished": finished and words.clock(finished)}
                | {words.heading(name): value for name, value in words.flat(fields).items()}
            )


def _row(one: Json, index: int) -> tables.Row:
    device, request = main_key(one["device"]), one.get("request_id")
    return {
        "id": index,
        "Device": tables.cell(device, "mono", device and device_url(device)),
        "Outcome": tables.cell(one["outcome"], f"badge {TONES[one['outcome']].replace('none', 'info')}"),
        "Detail": tables.cell(one.get("detail")),
        "Request": tables.cell(request, "mono", url("/events", request=request)) if request else [],
    }
