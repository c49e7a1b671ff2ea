"""Events as they come."""

from collections.abc import Callable
from typing import Any

from nicegui import ui

from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.search.events import Filter
from carrierhook._internal.subscribing import live
from carrierhook_cli._internal.console import event_views, tables, words
from carrierhook_cli._internal.console.address import Address
from carrierhook_cli._internal.console.backend import Backend
from carrierhook_cli._internal.console.filters import Filters
from carrierhook_cli._internal.console.parts import Part
from carrierhook_cli._internal.console.widgets import box, button, card, empty, notice, text, title

_SHOWN = 100
Takes = Callable[[dict[str, Any]], bool]


def show(backend: Backend, address: Address) -> None:
    def matcher(stack: Stack) -> Takes:
        wanted = Filter(types=[address["type"]] if address["type"] else [], device=address["device"] or None)
        return live.matcher(stack, wanted, address["carrier"] or None)

    def pause_or_resume() -> None:
        address.set(paused=not address["paused"])
        label()

    def label() -> None:
        pause.text, pause.icon = ("Resume", "o_play_arrow") if address["paused"] else ("Pause", "o_pause")

    with title("Live"):
        status = text("Connecting", "badge idle").props("role=status")
        pause = button("", pause_or_resume)
        label()
    with box("bar"):
        filters = Filters(address, lambda: part.refresh())
        filters.event_type()
        filters.carrier()
        filters.field("device", "Device", "any identifier or name").classes("wide")
    with card():
        part = Part(backend, matcher, lambda takes: _Stream(backend, address, takes, status))


class _Stream:
    def __init__(self, backend: Backend, address: Address, takes: Takes, status: Any) -> None:
        self._backend, self._address, self._takes, self._status = backend, address, takes, status
        self._last = self._waiting = 0
        self._held: list[tables.Row] = []
        self._problem: str | None = None
        self._trouble = box().set_visibility(False)
        self._table = event_views.table(backend, address, []).set_visibility(False)
        with box().set_visibility(False) as self._nothing:
            step = "They appear here as the stack publishes them. To make one:"
            empty(
                "sensors", "Waiting for events", step, f"carrierhook {'--local ' * backend.simulated}send sigfox-uplink"
            )
        ui.timer(0.5, self._look)

    def _look(self) -> None:
        feed = self._backend.feed
        arrived = feed.after(self._backend.stack, self._last)
        self._last = arrived[-1][0] if arrived else self._last
        wanted = [(number, event) for number, event in arrived if self._takes(event)]
        self._waiting += len(wanted)
        self._held = ([_row(*entry) for entry in reversed(wanted[-_SHOWN:])] + self._held)[:_SHOWN]
        if self._held and not self._address["paused"]:
            self._table.rows = (self._held + list(self._table.rows))[:_SHOWN]
            self._held, self._waiting = [], 0
            self._table.visible = True
        self._nothing.visible = feed.listening and not self._table.visible
        error = feed.error
        if (problem := words.cause(error) if error else feed.doubt) != self._problem:
            self._problem = problem
            with self._trouble.clear().set_visibility(problem is not None):
                if problem:
                    notice(problem)
        self._say_status()

    def _say_status(self) -> None:
        feed = self._backend.feed
        if feed.doubt:
            said, tone = "Not confirmed", "warn"
        elif not feed.listening:
            said, tone = ("Not connected", "bad") if feed.error else ("Connecting", "idle")
        elif self._address["paused"]:
            said, tone = f"Paused, {self._waiting:,} new", "warn"
        else:
            said, tone = "Listening", "good"
        if said != self._status.text:
            self._status.set_text(said).classes(replace=f"badge {tone}")


def _row(number: int, event: dict[str, Any]) -> tables.Row:
    return event_views.row(event["detail-type"], event["detail"], event["detail"]["received_at"], number)
