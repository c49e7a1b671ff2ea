"""One device: its state, readings, positions, timeline, and downlinks or commands."""

from collections.abc import Callable
from typing import Any

from nicegui import ui

from carrierhook._internal.commands import operations as commands
from carrierhook._internal.downlinks import operations as downlinks
from carrierhook._internal.fleet import operations as fleet
from carrierhook._internal.fleet.records import DeviceRecord
from carrierhook._internal.incidents import operations as incidents
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.search import events, readings
from carrierhook_cli._internal import durations, output
from carrierhook_cli._internal.console import event_views, maps, plots, words
from carrierhook_cli._internal.console.actions import command, downlink
from carrierhook_cli._internal.console.address import Address, device_url, url
from carrierhook_cli._internal.console.backend import Backend
from carrierhook_cli._internal.console.filters import Filters
from carrierhook_cli._internal.console.pages.commands import table as commands_table
from carrierhook_cli._internal.console.paging import Pager, newest_first
from carrierhook_cli._internal.console.parts import Part
from carrierhook_cli._internal.console.widgets import (
    badge,
    box,
    button,
    card,
    empty,
    facts,
    link,
    link_button,
    text,
    title,
)

Json = dict[str, Any]
_RANGES = {"1d": "Day", "7d": "Week", "30d": "Month"}
_USUAL_RANGE = "7d"
_LOOK_SECONDS = 5
_TIMELINE_PAGE = 15


def show(backend: Backend, address: Address) -> None:
    def draw(found: list[DeviceRecord]) -> None:
        if len(found) == 1:
            _Device(backend, address, found[0])
            return
        with title(address.subject, back=("Devices", "/devices")):
            pass
        with card():
            if found:
                text("Several devices match.", "faint")
            else:
                with empty("search_off", "There is no such device", "It appears with its first callback, or a sync."):
                    link_button("Search the devices", url("/devices", search=address.subject))
            for record in found:
                link(f"{record.state['id']} {record.state.get('name', '')}", device_url(record.state["id"]))

    Part(backend, lambda stack: fleet.matches(stack, address.subject), draw)


class _Device:
    def __init__(self, backend: Backend, address: Address, record: DeviceRecord) -> None:
        self._backend, self._address, self._record = backend, address, record
        self._id = record.state["id"]
        self._sigfox: str | None = record.state["identifiers"].get("sigfox")
        ui.page_title(f"{output.safe(words.device_name(record.state))} · carrierhook")
        self._heading()
        with box("columns wide-left"):
            with box("stack"):
                with card("Readings", "times in UTC"):
                    self._plots = Part(backend, self._series, plots.draw)
                with card("Timeline"):
                    self._pager = Pager(address, lambda: self._timeline.refresh())
                    self._timeline = Part(backend, self._entries, self._draw_timeline)
            with box("stack"):
                with card("State"):
                    Part(backend, self._read_again, self._draw_state).poll(_LOOK_SECONDS)
                with box("optional"):
                    self._map = Part(backend, self._track, self._draw_map)
                self._sent = self._downlinks(f"sigfox:{self._sigfox}") if self._sigfox else self._commands()
                self._sent.poll(_LOOK_SECONDS)

    def _heading(self) -> None:
        def choose_range(_change: object) -> None:
            if ranges.value:
                self._address.set(until=None)
                since.value, until.value = ranges.value, ""
                self._range_changed()

        def type_range() -> None:
            ranges.value = None
            self._range_changed()

        self._address.query.setdefault("since", _USUAL_RANGE)
        with title(words.device_name(self._record.state), back=("Devices", "/devices")):
            ranges = Filters(self._address, lambda: None).choices("since", _RANGES).on_value_change(choose_range)
            typed = Filters(self._address, type_range)
            since = typed.field("since", "Since (UTC)", "2h, yesterday").classes("narrow")
            until = typed.field("until", "Until (UTC)", "2030-01-31").classes("narrow")

    def _range_changed(self) -> None:
        for part in (self._plots, self._map, self._timeline):
            part.refresh()

    def _span(self) -> tuple[int, int]:
        return durations.span(self._address["since"] or None, self._address["until"] or None)

    def _read_again(self, stack: Stack) -> DeviceRecord:
        return fleet.find(stack, self._id)

    def _draw_state(self, record: DeviceRecord) -> None:
        if record != self._record:
            self._record = record
            for part in (self._plots, self._map, self._timeline):
                part.look_again()
        device = record.state
        with box("bar"):
            for state in words.states(device):
                badge(state)
            heard = f"heard {words.ago(device['last_seen'])}" if "last_seen" in device else "never heard"
            text(f"{words.CARRIERS[device['carrier']]}, {heard}", "faint")
        for one in incidents.open_of_device(record):
            link(f"Incident of {one['watch']}: {one['condition']}", url("/incidents", open=True))
        facts(
            {
                kind.upper() if kind != "sigfox" else "Sigfox id": _mono(one)
                for kind, one in device["identifiers"].items()
            }
            | {
                "Formerly": ", ".join(device.get("former_identifiers", ())),
                "Account": device.get("account"),
                "Plan": device.get("service_plan"),
                "Groups": ", ".join(device.get("groups", ())),
                "Profile": device.get("profile"),
                "Firmware": device.get("firmware"),
                "Last heard": device.get("last_seen") and words.clock(device["last_seen"]),
                "Last payload": device.get("last_payload") and _mono(device["last_payload"]),
                "Lost messages": device.get("lost_messages"),
            }
        )
        for heading, members in (("Tags", device.get("tags")), ("Custom fields", device.get("custom_fields"))):
            if members:
                with title(heading, "h2"):
                    pass
                facts(members)

    def _series(self, stack: Stack) -> plots.Plots:
        since, until = self._span()
        return plots.prepare(readings.readings(stack, self._record, since, until), since, until)

    def _track(self, stack: Stack) -> tuple[list[Json], Json | None]:
        return readings.track(stack, self._record, *self._span()), dict(self._record.state.get("position", {})) or None

    def _draw_map(self, found: tuple[list[Json], Json | None]) -> None:
        track, last = found
        latest = track[-1] | {"at": track[-1]["time"]} if track else last
        if latest:
            device = self._record.state
            with card("Positions", f"{len(track):,} in this time" if track else f"last: {words.clock(latest['at'])}"):
                place = maps.place(latest, words.device_name(device), words.states(device)[0])
                maps.Map([place], [(one["latitude"], one["longitude"]) for one in track]).tiles_switch()

    def _entries(self, stack: Stack) -> tuple[list[Json], str | None]:
        since, until = self._span()
        return newest_first(
            lambda latest: events.timeline(stack, self._record, since, min(until, latest)),
            lambda entry: entry["occurred_at"],
            self._address["after"],
            _TIMELINE_PAGE,
        )

    def _draw_timeline(self, found: tuple[list[Json], str | None]) -> None:
        entries, following = found
        if entries:
            rows = (event_views.row(entry["type"], entry, entry["occurred_at"]) for entry in entries)
            event_views.table(self._backend, self._address, rows, of_one_device=True)
        else:
            empty("history", "Nothing in this time", "Choose a longer time above.")
        if following or self._address["after"]:
            self._pager.draw(following, "Newest first")

    def _downlinks(self, device: str) -> Part[Any]:
        backend = self._backend
        with card(label="Downlinks"):
            with title("Downlinks", "h2"):
                button("Queue a downlink", lambda: downlink.compose(backend, device, part.refresh), "download")
            part: Part[Any] = Part(
                backend,
                lambda stack: downlinks.listed(stack, device),
                lambda rows: downlink.listing(backend, device, rows, part.refresh),
            )
        return part

    def _commands(self) -> Part[Any]:
        def draw(found: list[Json]) -> None:
            if found:
                commands_table(found, brief=True)
            else:
                empty("send", "No commands", "Send one to change, message or locate this line.")

        with card(label="Commands"):
            with title("Commands", "h2"):
                button("Send a command", lambda: command.compose(self._backend, [self._id]), "send")
            return Part(self._backend, lambda stack: commands.of_device(stack, self._record.state["identifiers"]), draw)


def _mono(value: str) -> Callable[[], object]:
    return lambda: text(value, "mono")
