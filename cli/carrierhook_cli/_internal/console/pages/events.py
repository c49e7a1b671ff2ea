"""Searching events."""

from typing import Any

from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.search import events
from carrierhook_cli._internal import durations
from carrierhook_cli._internal.console import event_views
from carrierhook_cli._internal.console.actions import replay
from carrierhook_cli._internal.console.address import Address
from carrierhook_cli._internal.console.backend import Backend
from carrierhook_cli._internal.console.filters import Filters
from carrierhook_cli._internal.console.paging import Pager, newest_first
from carrierhook_cli._internal.console.parts import Part
from carrierhook_cli._internal.console.widgets import box, button, card, empty, title

_FILTERS = ("type", "device", "request", "since", "until")
Found = tuple[list[dict[str, Any]], str | None]


def show(backend: Backend, address: Address) -> None:
    def wanted(latest: int = events.END) -> events.Filter:
        since, until = durations.span(address["since"] or None, address["until"] or None)
        types = [address["type"]] if address["type"] else []
        return events.Filter(since, min(until, latest), types, address["device"] or None, address["request"] or None)

    def fetch(stack: Stack) -> Found:
        return newest_first(
            lambda latest: events.search(stack, wanted(latest)),
            lambda one: one["detail"]["received_at"],
            address["after"],
        )

    def draw(found: Found) -> None:
        page, following = found
        replaying.enabled = bool(page) and any(address[name] for name in _FILTERS)
        if page:
            rows = (event_views.row(one["detail-type"], one["detail"], one["detail"]["received_at"]) for one in page)
            event_views.table(backend, address, rows)
        elif any(address[name] for name in _FILTERS):
            empty("search_off", "No event matches", "Loosen the filters, or look further back.")
        else:
            step = "Point the carriers at this stack, and their callbacks appear here as events."
            empty("manage_search", "No events yet", step, "carrierhook register")
        if page or address["after"]:
            pager.draw(following, "Newest first")

    with title("Events"):
        replaying = button("Replay what matches", lambda: replay.ask(backend, wanted), "replay").set_enabled(False)
    with box("bar"):
        filters = Filters(address, lambda: part.refresh())
        filters.event_type()
        filters.field("device", "Device", "any identifier or name").classes("grow")
        filters.field("request", "Request id").classes("grow")
        filters.field("since", "Since (UTC)", "2h, yesterday")
        filters.field("until", "Until (UTC)", "2030-01-31 08:00")
    pager = Pager(address, lambda: part.refresh())
    with card():
        part = Part(backend, fetch, draw)
