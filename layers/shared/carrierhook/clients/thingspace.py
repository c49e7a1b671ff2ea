"""The ThingSpace calls that carrierhook makes."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

import requests

from carrierhook.clients.session import Session, lapsed
from carrierhook.errors import CarrierError
from carrierhook.values import Fields, as_name, flag_or_none, integer_or_none

Row = dict[str, Any]
_REPORT_PAGE = 1000
_MAX_SMS_PAGES = 1000


@dataclass(frozen=True)
class ThingSpace:
    session: Session

    @property
    def accounts(self) -> list[str]:
        return self.session.login.accounts

    def call(self, method: str, path: str, body: Any = None, **options: Any) -> requests.Response:
        """A successful reply. Each token is renewed at most once."""
        renewed = set()
        while True:
            headers = self.session.headers() | {"Content-Type": "application/json"}
            reply = self.session.http.call(method, path, headers=headers, json=body, **options)
            token = lapsed(reply)
            if token is None or token in renewed:
                break
            renewed.add(token)
            self.session.renew(token)
        if not 200 <= reply.status_code < 300:
            raise self.session.http.refusal(reply)
        return reply

    def read(self, method: str, path: str, body: Any = None) -> Any:
        return self.session.http.document(self.call(method, path, body))

    def keep_alive(self) -> None:
        """A session lapses after 20 idle minutes, and any call extends it. This one has a small reply."""
        self.call("GET", f"/m2m/v1/callbacks/{segment(self.accounts[0])}")

    def lines(self, account: str, cursor: Any) -> tuple[list[Row], int | None]:
        """A page of the account's lines, and the next page's cursor."""
        # Sending the cursor, 0 at first, is what makes ThingSpace sort by it.
        body = {"accountName": account, "largestDeviceIdSeen": cursor or 0}
        reply = self.call("POST", "/m2m/v1/devices/actions/list", body)
        page = self._object(reply)
        rows = _rows(page.get("devices"), "the device list")
        if not (flag_or_none(page.get("hasMoreData")) or reply.status_code == 202):
            return rows, None
        following = line_number(rows[-1]) if rows else None
        if following is None or following <= (cursor or 0):
            raise CarrierError("ThingSpace says that more devices follow, but gives no DeviceId to go on from")
        return rows, following

    def query_devices(
        self, account: str, cursor: Any, selection: dict[str, str] | None = None, imei: str | None = None
    ) -> tuple[list[Row], str | None]:
        """A page of the Cloud Connector registry, and the next page's cursor."""
        body: dict[str, Any] = {"accountidentifier": {"billingaccountid": account}}
        if selection:
            body["$selection"] = selection
        if imei:
            body["resourceidentifier"] = {"imei": int(imei)}  # a string is refused
        if cursor:
            body["$page"] = cursor
        reply = self.call("POST", "/cc/v1/devices/actions/query", body)
        document = self.session.http.document(reply)
        listed = Fields(document).get("DeviceProperty") if isinstance(document, dict) else document
        return _rows(listed, "the device query"), reply.headers.get("X-Next") or None

    def location_report(self, account: str, txid: str) -> Iterator[tuple[int, list[Row]]]:
        """Each page of a finished report, with its start index."""
        start = 0
        while True:
            path = f"/loc/v1/locationreports/{segment(account)}/report/{segment(txid)}/index/{start}"
            page = self._object(self.call("GET", path))
            rows = _rows(page.get("devLocationList"), "the location report")
            yield start, rows
            if not flag_or_none(page.get("hasMoreData")):
                return
            if not rows or start + len(rows) >= (integer_or_none(page.get("totalCount")) or 10**7):
                raise CarrierError("ThingSpace says that the location report goes on past its end")
            start += _REPORT_PAGE

    def queued_sms(self, account: str) -> Iterator[list[Row]]:
        """Pages of undelivered device SMS. Asking for the next removes the last, so store each first."""
        path: str | None = f"/m2m/v1/sms/{segment(account)}/history"
        for _ in range(_MAX_SMS_PAGES):
            if path is None:
                return
            reply = self.call("GET", path)
            yield _rows(self._object(reply).get("messages"), "the SMS queue")
            following = reply.headers.get("Location")
            path = following if following != path else None

    def _object(self, reply: requests.Response) -> Fields:
        document = self.session.http.document(reply)
        if not isinstance(document, dict):
            raise CarrierError("ThingSpace answered with something other than a JSON object")
        return Fields(document)


def segment(text: str) -> str:
    """Text as one segment of a path."""
    return quote(text, safe="").replace("..", "%252E%252E")


def line_number(row: Row) -> int | None:
    """ThingSpace's own number for a line, which is also the paging cursor."""
    attributes = map(Fields, Fields(row).take_rows("extendedAttributes"))
    numbers = (one.get("value") for one in attributes if (as_name(one.get("key")) or "").lower() == "deviceid")
    return integer_or_none(next(numbers, None))


def _rows(listed: Any, what: str) -> list[Row]:
    if listed is None:
        return []
    if not isinstance(listed, list) or not all(isinstance(row, dict) for row in listed):
        raise CarrierError(f"{what} from ThingSpace is not a list of objects")
    return listed
