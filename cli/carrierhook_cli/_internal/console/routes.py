"""Which page each path shows."""

from collections.abc import Callable

from fastapi import FastAPI, Request
from fastapi.responses import Response
from nicegui import ui

from carrierhook_cli._internal.console import event_views
from carrierhook_cli._internal.console.address import Address
from carrierhook_cli._internal.console.backend import Backend
from carrierhook_cli._internal.console.frame import frame
from carrierhook_cli._internal.console.pages import (
    command,
    commands,
    device,
    devices,
    events,
    fleet_map,
    incidents,
    live,
    overview,
    profile,
    profiles,
    refused,
)
from carrierhook_cli._internal.console.widgets import empty

Show = Callable[[Backend, Address], None]
PAGES: dict[str, tuple[str, Show]] = {
    "/": ("Overview", overview.show),
    "/refused": ("Overview", refused.show),
    "/live": ("Live", live.show),
    "/devices": ("Devices", devices.show),
    "/devices/{subject:path}": ("Devices", device.show),
    "/incidents": ("Incidents", incidents.show),
    "/map": ("Map", fleet_map.show),
    "/events": ("Events", events.show),
    "/commands": ("Commands", commands.show),
    "/commands/{subject:path}": ("Commands", command.show),
    "/profiles": ("Profiles", profiles.show),
    "/profiles/edit": ("Profiles", profile.show),
}


def add(app: FastAPI, backend: Backend) -> None:
    for path, (section, show) in PAGES.items():
        ui.page(path)(_page(backend, section, show))

    @app.get("/devices.csv")
    def download(request: Request) -> Response:
        return devices.download(backend.stack, Address(request.query_params))


def not_found(backend: Backend) -> Callable[[], None]:
    def page() -> None:
        ui.status_code(404)
        with frame(backend, "Not found"):
            empty("explore_off", "There is no such page", "Choose one from the menu.")

    return page


def _page(backend: Backend, section: str, show: Show) -> Callable[[Request], None]:
    def page(request: Request) -> None:
        address = Address(request.query_params, request.path_params.get("subject", ""))
        with frame(backend, section):
            show(backend, address)
            if address["message"]:
                event_views.open_event(backend, address, address["message"], address["event"])

    return page
