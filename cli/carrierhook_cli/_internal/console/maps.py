"""The map, which static/map.js draws."""

from collections.abc import Sequence
from typing import Any
from urllib.parse import urlsplit

from nicegui import ui

from carrierhook_cli._internal import output
from carrierhook_cli._internal.console import words
from carrierhook_cli._internal.console.guard import TILE_SERVER

Place = dict[str, Any]


def place(position: dict[str, Any], name: str, state: str, href: str | None = None) -> Place:
    radius = position.get("radius_m")
    within = f", within {radius:,.0f} m" if radius else ""
    return {
        "at": (position["latitude"], position["longitude"]),
        "radius": radius and float(radius),
        "name": output.safe(name),
        "href": href,
        "tone": words.tone(state),
        "about": f"{output.safe(state)}{within}\n{words.clock(position.get('at'))}",
    }


class Map(ui.element, component="static/map.js"):
    def __init__(
        self, first: Sequence[Place] = (), track: Sequence[tuple[float, float]] = (), *, whole_page: bool = False
    ) -> None:
        super().__init__()
        self.props["first"] = list(first)
        self.props.update({"tile-server": TILE_SERVER, "tiles": False, "track": list(track), "remember": whole_page})
        self.props("role=region aria-label=Map").classes("map whole" if whole_page else "map")

    def add(self, places: Sequence[Place]) -> None:
        self.run_method("add", places)

    def tiles_switch(self) -> None:
        """It starts off on every page, and no URL can turn it on."""
        label = f"Street tiles (shows {urlsplit(TILE_SERVER).netloc} where you are looking)"
        switch = ui.switch(label, on_change=lambda change: self.props.update(tiles=change.value))
        switch.props("dense size=sm").classes("faint small")
