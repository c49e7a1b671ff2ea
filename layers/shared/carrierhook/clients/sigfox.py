"""The Sigfox API v2 calls that carrierhook makes."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote, urlencode

from carrierhook.clients.http import Http
from carrierhook.clients.logins import SigfoxLogin
from carrierhook.errors import CarrierError

Row = dict[str, Any]


@dataclass(frozen=True)
class Sigfox:
    http: Http
    login: SigfoxLogin

    def read(self, method: str, path: str, body: Any = None, **options: Any) -> Any:
        auth = self.login.login.encode(), self.login.password.encode()
        return self.http.document(self.http.call(method, path, auth=auth, json=body, **options))

    def page(self, path: str) -> tuple[list[Row], str | None]:
        """The rows at a path, and the link to the next page."""
        document = self.read("GET", path)
        rows = document.get("data", []) if isinstance(document, dict) else None
        if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
            raise CarrierError("Sigfox answered with something other than a list of objects")
        return rows, (document.get("paging") or {}).get("next")

    def rows(self, path: str | None) -> Iterator[Row]:
        followed = set()
        while path:
            if path in followed:
                raise CarrierError("Sigfox's pages go round in a circle")
            followed.add(path)
            rows, path = self.page(path)
            yield from rows

    def test_login(self) -> None:
        self.page("/device-types/?limit=1")

    def devices(self, cursor: Any) -> tuple[list[Row], str | None]:
        return self.page(cursor or "/devices/?limit=100")

    def has_device(self, device: str) -> bool:
        try:
            return bool(self.page(f"/devices/?{urlencode({'id': device})}")[0])
        except CarrierError as error:
            if error.status not in (403, 404):
                raise
            return False

    def device_types(self) -> Iterator[Row]:
        return self.rows("/device-types/?limit=100")

    def not_delivered(self, device_type: str, since: int, before: int) -> Iterator[Row]:
        query = urlencode({"since": since, "before": before, "limit": 100})
        return self.rows(f"{device_type_path(device_type)}/callbacks-not-delivered?{query}")


def device_type_path(device_type: str) -> str:
    return f"/device-types/{quote(device_type, safe='')}"
