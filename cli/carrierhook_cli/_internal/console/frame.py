"""What every page has around it: navigation, the stack's name and the theme."""

from collections.abc import Iterator
from contextlib import contextmanager

from nicegui import ui

from carrierhook_cli._internal.console.backend import Backend
from carrierhook_cli._internal.console.widgets import badge, box, icon_button, text

SECTIONS = {
    "Overview": ("/", "space_dashboard"),
    "Live": ("/live", "sensors"),
    "Devices": ("/devices", "memory"),
    "Incidents": ("/incidents", "notifications_active"),
    "Map": ("/map", "map"),
    "Events": ("/events", "manage_search"),
    "Commands": ("/commands", "send"),
    "Profiles": ("/profiles", "data_object"),
}
_THEME_COOKIE = "carrierhook-theme"
_FLIP_THEME = f"""() => {{
    const dark = !document.body.classList.contains("body--dark");
    document.cookie = `{_THEME_COOKIE}=${{dark ? "dark" : "light"}}; path=/; max-age=31536000; samesite=strict`;
    emit(dark);
}}"""


@contextmanager
def frame(backend: Backend, section: str) -> Iterator[None]:
    ui.page_title(f"{section} · carrierhook")
    ui.add_head_html('<link rel="stylesheet" href="/static/console.css">')
    chosen = {"dark": True, "light": False}.get(ui.context.client.request.cookies.get(_THEME_COOKIE, ""))
    if chosen is not None:
        ui.add_head_html(f"<style>:root {{ color-scheme: {'dark' if chosen else 'light'} }}</style>")
    theme = ui.dark_mode(chosen)
    skip = ui.link("Skip to the content", "#").classes("skip")
    with box("side", "header"):
        ui.link("carrierhook", "/").classes("brand")
        with box("", "nav"):
            for name, (path, icon) in SECTIONS.items():
                with ui.link(target=path).props("aria-current=page" if name == section else ""):
                    ui.icon(f"o_{icon}")
                    text(name)
        with box("about"):
            with box("where small"):
                text(backend.stack.name)
                text(backend.stack.aws.session.region_name, "faint")
            if backend.simulated:
                badge("Simulated", "warn").tooltip("The carriers and the devices are made up.")
            if backend.read_only:
                badge("Read-only", "idle")
            flip = icon_button("contrast", "Switch between light and dark")
            flip.on("click", lambda event: theme.set_value(bool(event.args)), js_handler=_FLIP_THEME)
    with box("page").props("tabindex=-1") as main:
        skip.props["href"] = f"#{main.html_id}"
        yield
