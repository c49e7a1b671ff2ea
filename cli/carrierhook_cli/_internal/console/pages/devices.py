"""The list of devices: search, filters, a CSV download, and a selection for a command."""

import re
from itertools import chain, islice

from fastapi.responses import PlainTextResponse, Response, StreamingResponse
from nicegui import events, ui

from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.fleet import operations as fleet
from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook._internal.fleet.selecting import selector_of
from carrierhook._internal.fleet.selector import Selector
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.sheets import csv_export
from carrierhook_cli._internal import durations
from carrierhook_cli._internal.console import tables, words
from carrierhook_cli._internal.console.actions import command
from carrierhook_cli._internal.console.address import Address, device_url, url
from carrierhook_cli._internal.console.backend import Backend
from carrierhook_cli._internal.console.filters import Filters
from carrierhook_cli._internal.console.paging import PAGE, Pager
from carrierhook_cli._internal.console.parts import Part
from carrierhook_cli._internal.console.widgets import box, button, card, empty, link_button, text, title
from carrierhook_cli._internal.output import counted

FILTERS = ("search", "carrier", "state", "plan", "account", "where", "silent", "overdue", "throttled")
_COLUMNS = {"Device": "", "Identifier": "", "State": "", "Plan": "", "Last heard": "", "Last reading": "rest"}
_SILENCES = {"1h": "an hour", "6h": "6 hours", "1d": "a day", "7d": "a week", "30d": "30 days"}

# A value may hold a comma, so only one before the next `KEY=` parts two conditions.
_NEXT_CONDITION = re.compile(r",(?=[^,=]*=)")


def wanted(address: Address, stack: Stack | None = None) -> fleet.Wanted:
    """With the stack, the selector's keys are checked too."""
    conditions = _NEXT_CONDITION.split(address["where"]) if address["where"] else []
    return fleet.Wanted(
        where=selector_of(stack, conditions) if stack else Selector.parse(conditions),
        carrier=address["carrier"] or None,
        state=address["state"] or None,
        plan=address["plan"] or None,
        account=address["account"] or None,
        silent_since=durations.moment(address["silent"]) if address["silent"] else None,
        throttled=bool(address["throttled"]),
        overdue=bool(address["overdue"]),
        search=address["search"] or None,
    )


def download(stack: Stack, address: Address) -> Response:
    """An error past the first rows breaks the connection, so the browser marks the download as failed."""
    try:
        headings, rows = fleet.csv_table(stack, fleet.every(stack, wanted(address, stack)))
        lines = csv_export.lines(headings, rows, keep_digits=bool(address["spreadsheet"]))
        first = list(islice(lines, 2))
    except Exception as error:
        return PlainTextResponse(words.cause(error), 502)
    pieces = ("".join(group).encode(errors="replace") for group in chunks(chain(first, lines), 500))
    headers = {"Content-Disposition": 'attachment; filename="devices.csv"'}
    return StreamingResponse(pieces, media_type="text/csv", headers=headers)


def show(backend: Backend, address: Address) -> None:
    selected: dict[str, tables.Row] = {}

    def fetch(stack: Stack) -> tuple[fleet.Page, int | None]:
        asked = wanted(address, stack)
        return fleet.page(stack, asked, PAGE, address["after"] or None), fleet.total(stack, asked)

    def draw(found: tuple[fleet.Page, int | None]) -> None:
        page, total = found
        if page.devices:
            table = tables.table(_COLUMNS, map(_row, page.devices), selection="multiple")
            table.selected = list(selected.values())
            table.on_select(select)
        else:
            _nothing(address, more=bool(page.after))
        if page.partial:
            text(
                "In a fleet of this size, search by a whole identifier, a name's start or an ICCID's end.",
                "faint small",
            )
        if page.devices or page.after or address["after"]:
            pager.draw(page.after, f"{len(page.devices)} shown" if total is None else counted(total, "device"))

    def select(change: events.TableSelectionEventArguments) -> None:
        selected.clear()
        selected.update({row["id"]: row for row in change.selection})
        say_selection()

    def unselect() -> None:
        selected.clear()
        say_selection()
        part.refresh()

    def say_selection() -> None:
        count.text, selection.visible = f"{len(selected):,} selected", bool(selected)

    with title("Devices"):
        with box("bar").set_visibility(False) as selection:
            count = text("", "faint").props("role=status")
            button("Clear", unselect, look="quiet")
            button("Send a command", lambda: command.compose(backend, list(selected)), "send", "strong")
        with button("Download CSV", icon="download"), ui.menu():
            ui.menu_item("Plain", lambda: _save(address, False))
            ui.menu_item("For a spreadsheet, with long numbers kept whole", lambda: _save(address, True))
    with box("bar"):
        filters = Filters(address, lambda: part.refresh())
        filters.search("search", "Name or identifier")
        filters.carrier()
        filters.menu("state", "State", {state: state for state in fleet.STATES})
        filters.menu("silent", "Silent for", _SILENCES)
        filters.field("plan", "Plan").classes("narrow")
        filters.field("account", "Account").classes("narrow")
        filters.field("where", "Where", "customer=Acme, site!=Lyon")
        filters.check("overdue", "Overdue")
        filters.check("throttled", "Throttled")
    pager = Pager(address, lambda: part.refresh())
    with card():
        part = Part(backend, fetch, draw)


def _save(address: Address, for_spreadsheet: bool) -> None:
    ui.navigate.to(url("/devices.csv", **{name: address[name] for name in FILTERS}, spreadsheet=for_spreadsheet))


def _nothing(address: Address, *, more: bool) -> None:
    if more:
        empty("search", "None so far", "Part of the fleet has been searched. Press Next to go on.")
    elif any(address[name] for name in FILTERS):
        with empty("search_off", "No device matches", "Check the spelling, or loosen the filters."):
            link_button("Show all devices", "/devices")
    else:
        step = "A device appears with its first callback. To fetch the carriers' lists now:"
        empty("memory", "No devices yet", step, "carrierhook sync")


def _row(device: DeviceState) -> tables.Row:
    number = fleet.number_of(device)
    return {
        "id": device["id"],
        "Device": tables.cell(words.device_name(device), None, device_url(device["id"])),
        "Identifier": tables.cell(device["id"] if device.get("name") else number, "mono faint"),
        "State": tables.badges(*words.states(device)),
        "Plan": tables.cell(device.get("service_plan")),
        "Last heard": tables.age(device.get("last_seen")),
        "Last reading": tables.pairs(fleet.last_reading(device)),
    }
