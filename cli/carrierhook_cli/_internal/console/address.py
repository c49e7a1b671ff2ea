"""A page's state lives in its URL, so that every view can be reloaded."""

from collections.abc import Mapping
from urllib.parse import quote, urlencode

from nicegui import ui


def url(path: str, **query: object) -> str:
    given = {name: "1" if value is True else value for name, value in query.items() if value}
    return f"{path}?{urlencode(given, safe=':,*', errors='replace')}" if given else path


def device_url(identifier: str) -> str:
    return f"/devices/{quote(identifier, safe=':', errors='replace')}"


def command_url(command_id: str) -> str:
    return f"/commands/{quote(command_id, safe='', errors='replace')}"


def profile_url(name: str) -> str:
    return f"/profiles/edit?{urlencode({'name': name})}"


class Address:
    def __init__(self, query: Mapping[str, str], subject: str = "") -> None:
        """`subject` is the device, command or profile that the path names."""
        self.query, self.subject = dict(query), subject

    def __getitem__(self, name: str) -> str:
        return self.query.get(name, "").strip()

    def set(self, **changes: object) -> None:
        self.query |= {name: "1" if value is True else str(value or "") for name, value in changes.items()}
        ui.navigate.history.replace(url("", **self.query) or "?")
