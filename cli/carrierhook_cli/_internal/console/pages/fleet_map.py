"""Every device's last position."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from nicegui import background_tasks

from carrierhook._internal.fleet import operations as fleet
from carrierhook._internal.receiving.stack import Stack
from carrierhook_cli._internal.console import maps, words
from carrierhook_cli._internal.console.address import Address, device_url
from carrierhook_cli._internal.console.backend import Backend
from carrierhook_cli._internal.console.filters import Filters
from carrierhook_cli._internal.console.pages.devices import FILTERS, wanted
from carrierhook_cli._internal.console.parts import Part
from carrierhook_cli._internal.console.widgets import box, card, empty, notice, text, title
from carrierhook_cli._internal.output import counted

_AT_ONCE = 2000
_LEGEND = {
    "good": "active",
    "info": "in fleet (Sigfox)",
    "warn": "suspended or throttled",
    "bad": "overdue",
    "idle": "other",
}
Loading = tuple[list[maps.Place], Iterator[maps.Place]]
"""The first places, and the rest."""


def show(backend: Backend, address: Address) -> None:
    def fetch(stack: Stack) -> Loading:
        places = map(_place, fleet.positions(stack, wanted(address, stack)))
        return list(islice(places, _AT_ONCE)), places

    with title("Map"):
        filters = Filters(address, lambda: part.refresh())
        filters.check("overdue", "Overdue")
        filters.check("throttled", "Throttled")
        filters.carrier()
        filters.menu("state", "State", {state: state for state in fleet.STATES})
    part = Part(backend, fetch, lambda found: _draw(backend, address, found), "fill")


def _draw(backend: Backend, address: Address, found: Loading) -> None:
    first, rest = found
    if not first:
        with card():
            if any(address[name] for name in FILTERS):
                empty("search_off", "No device that matches has a position", "Loosen the filters.")
            else:
                step = "They come from Sigfox's geolocation, from a codec that decodes one, or from locating a line."
                empty("location_off", "No positions yet", step, "carrierhook locate ID")
        return

    async def load_the_rest() -> None:
        shown, more = len(first), len(first) == _AT_ONCE
        try:
            while more and not chart.is_deleted:
                count.text = f"{shown:,} devices so far"
                places = await backend.ask(lambda _: list(islice(rest, _AT_ONCE)))
                shown, more = shown + len(places), len(places) == _AT_ONCE
                if not chart.is_deleted:
                    chart.add(places)
            count.text = f"{counted(shown, 'device')} with a position"
        except Exception as error:
            if not chart.is_deleted:
                with legend:
                    notice(f"The map is incomplete. {words.cause(error)}")

    chart = maps.Map(first, whole_page=True)
    with box("bar legend small") as legend:
        count = text("").props("role=status")
        for tone, meaning in _LEGEND.items():
            with box("item faint"):
                box(f"dot {tone}")
                text(meaning)
        with box("push"):
            chart.tiles_switch()
    chart.on("ready", lambda: background_tasks.create(load_the_rest()))


def _place(position: dict[str, Any]) -> maps.Place:
    return maps.place(position, words.device_name(position), words.states(position)[0], device_url(position["id"]))
