"""The Sigfox API v2 calls that carrierhook makes."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qsl, quote, urlencode, urlsplit

from carrierhook._internal.aws.http import Http
from carrierhook._internal.base.errors import CarrierError
from carrierhook._internal.base.times import millis, time_or_none
from carrierhook._internal.base.values import Fields, as_name, integer_or_none
from carrierhook._internal.carriers.sigfox.login import SigfoxLogin

Row = dict[str, Any]
MAX_OFFSET = 40_000
"""Sigfox refuses to skip more rows than this, so a longer list is read as several narrower ones."""
_PAGE = 100
_DEVICES = f"/devices/?limit={_PAGE}&sort=id"


@dataclass(frozen=True)
class Sigfox:
    http: Http
    login: SigfoxLogin

    def read(self, method: str, path: str, body: Any = None, **options: Any) -> Any:
        auth = self.login.login.encode(), self.login.password.encode()
        return self.http.document(self.http.call(method, path, auth=auth, json=body, **options))

    def page(self, path: str) -> tuple[list[Row], str | None]:
        """The rows at a path, and the link to the next page. A reply that is no page is an error, never empty."""
        document = self.read("GET", path)
        page = Fields(document if isinstance(document, dict) else {})
        rows, paging = page.get("data"), page.get("paging")
        if document == {"paging": {}} and "://" not in path:
            rows = []  # Sigfox leaves empty fields out
        following = Fields(paging or {}).get("next") if isinstance(paging, dict | None) else paging
        is_list = isinstance(rows, list) and all(isinstance(row, dict) for row in rows)
        if not is_list or not isinstance(paging, dict | None) or not isinstance(following, str | None):
            raise CarrierError(
                f"Sigfox answered GET {urlsplit(path).path} with something other than a list of objects. "
                "Try again later"
            )
        return rows, following or None

    def rows(self, path: str | None) -> Iterator[Row]:
        followed: set[str] = set()
        while path:
            rows, path = self.page(_first_time(path, followed))
            yield from rows

    def test_login(self) -> None:
        self.page("/device-types/?limit=1")

    def devices(self, cursor: Any) -> tuple[list[Row], str | None]:
        """A page of the devices in order of id, and the next page's cursor."""
        rows, following = self.page(cursor or _DEVICES)
        ids = [as_name(Fields(row).get("id")) or "" for row in rows]
        lowest = _query(cursor or "").get("minId")
        # Nothing says whether ids are ordered as numbers or as text.
        if lowest and any("" < one < lowest and len(one) <= len(lowest) for one in ids[:1]):
            raise CarrierError(f"Sigfox ignores minId, so its list cannot be read past {MAX_OFFSET:,} devices")
        if following and _passes_cap(following):
            if _query(cursor or _DEVICES).get("sort") != "id":
                following = _DEVICES  # the last id says nothing about an unsorted list
            elif ids and ids[-1]:
                following = f"{_DEVICES}&{urlencode({'minId': ids[-1]})}"
        return [row for row, one in zip(rows, ids, strict=True) if one != lowest], following

    def has_device(self, device: str) -> bool:
        try:
            return bool(self.page(f"/devices/?{urlencode({'id': device})}")[0])
        except CarrierError as error:
            if error.status not in (403, 404):
                raise
            return False

    def device_types(self) -> Iterator[Row]:
        return self._with_ids(f"/device-types/?limit={_PAGE}")

    def callbacks(self, device_type: str) -> list[Row]:
        """These repeat each callback's secret."""
        return list(self._with_ids(f"{device_type_path(device_type)}/callbacks"))

    def not_delivered(self, device_type: str, since: int, before: int) -> Iterator[Row]:
        return (row for rows, _ in self.not_delivered_pages(device_type, since, before) for row in rows)

    def not_delivered_pages(self, device_type: str, since: int, before: int) -> Iterator[tuple[list[Row], int]]:
        """Newest first. Each page comes with a time before which all later pages lie. An entry can come twice."""

        def first_page() -> str:
            query = urlencode({"since": since, "before": before, "limit": _PAGE})
            return f"{device_type_path(device_type)}/callbacks-not-delivered?{query}"

        followed: set[str] = set()
        path: str | None = first_page()
        while path:
            rows, path = self.page(_first_time(path, followed))
            if times := [millis(at) for row in rows if (at := time_or_none(Fields(row).get("time")))]:
                # A time may have been cut to seconds.
                before = min(before, max(times[-1], since) + 1000) if times[0] >= times[-1] else before
            yield rows, before
            if path and _passes_cap(path):
                path = first_page()

    def _with_ids(self, path: str) -> Iterator[Row]:
        for row in self.rows(path):
            if not as_name(row.get("id")):
                raise CarrierError(f"Sigfox answered GET {urlsplit(path).path} with a row that has no id")
            yield row


def device_type_path(device_type: str) -> str:
    return f"/device-types/{quote(device_type, safe='')}"


def _query(link: str) -> dict[str, str]:
    return dict(parse_qsl(link.partition("?")[2]))


def _passes_cap(link: str) -> bool:
    return (integer_or_none(_query(link).get("offset")) or 0) + _PAGE > MAX_OFFSET


def _first_time(path: str, followed: set[str]) -> str:
    if path in followed:
        raise CarrierError("Sigfox's pages go round in a circle")
    followed.add(path)
    return path
