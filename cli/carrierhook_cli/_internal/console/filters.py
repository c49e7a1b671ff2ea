"""Controls that narrow a page. Each keeps its value in the URL, under its name."""

from collections.abc import Callable, Mapping

from nicegui import ui

from carrierhook._internal.pipeline import catalog
from carrierhook_cli._internal.console import widgets, words
from carrierhook_cli._internal.console.address import Address


class Filters:
    def __init__(self, address: Address, on_change: Callable[[], object]) -> None:
        self._address, self._on_change = address, on_change

    def search(self, name: str, label: str) -> None:
        """Applies while the user types."""
        made = widgets.field(label, self._address[name]).props("debounce=400 clearable clear-icon=close")
        made.classes("grow").on_value_change(lambda change: self._set(name, change.value))
        with made.add_slot("prepend"):
            ui.icon("search")

    def field(self, name: str, label: str, example: str = "") -> ui.input:
        """Applies on Enter or on leaving, since half a value would be an error."""
        return widgets.field(label, self._address[name], example).on("change", lambda ev: self._set(name, ev.args))

    def menu(self, name: str, label: str, options: Mapping[str, str], *, typed: bool = False) -> ui.select:
        made = widgets.menu(label, {"": "Any", **options}, self._address[name], typed=typed)
        return made.on_value_change(lambda change: self._set(name, change.value))

    def check(self, name: str, label: str) -> None:
        made = ui.checkbox(label, value=bool(self._address[name])).props("dense size=sm").classes("check")
        made.on_value_change(lambda change: self._set(name, change.value))

    def choices(self, name: str, options: Mapping[str, str], usual: str = "") -> ui.toggle:
        made = widgets.choices(options, self._address[name] or usual)
        return made.on_value_change(lambda change: self._set(name, change.value) if change.value is not None else None)

    def carrier(self) -> None:
        self.menu("carrier", "Carrier", words.CARRIERS)

    def event_type(self) -> None:
        families = {f"{name.partition('.')[0]}.*" for name in catalog.CATALOG}
        names = sorted({*families, *catalog.CATALOG})
        self.menu("type", "Event type", {name: name for name in names}, typed=True).classes("wide")

    def _set(self, name: str, value: object) -> None:
        # A place in the old list means nothing in the new one.
        self._address.set(**{name: value}, after=None)
        self._on_change()
