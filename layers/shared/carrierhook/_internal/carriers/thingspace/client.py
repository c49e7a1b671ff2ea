"""The ThingSpace calls that carrierhook makes."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

import requests

from carrierhook._internal.aws.http import NoAnswerError, NotSentError
from carrierhook._internal.aws.replies import is_success, members, states_error
from carrierhook._internal.base import telemetry
from carrierhook._internal.base.errors import CarrierError
from carrierhook._internal.base.values import Fields, as_name, flag_or_none, integer_or_none
from carrierhook._internal.carriers.thingspace.session import Session, Token, lapsed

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
            may_have_run = reply.status_code >= 500 and not options.get("harmless", method != "POST")
            if token is None or token in renewed or may_have_run:
                break
            renewed.add(token)
            self.session.renew(token)
        if not is_success(reply):
            raise self.session.http.refusal(reply)
        return reply

    def send_once(self, method: str, path: str, body: Any) -> Row:
        """For a request that must not be carried out twice. Gives the JSON object of the reply.

        It is repeated only after a refused bearer or session. Raises `NotSentError` if ThingSpace cannot have
        carried it out, `RefusedError` if it says that it did not, and `NoAnswerError` if nobody can tell.
        """
        http = self.session.http
        renewed: list[Token] = []
        while True:
            headers = self._headers_or_not_sent(renewed[-1] if renewed else None)
            http.session.close()  # a kept connection that has died would look like a lost reply
            reply = http.call(method, path, attempts=1, headers=headers, json=body)
            refused = (400 <= reply.status_code < 500 and reply.status_code != 408) or (
                reply.ok and states_error(reply) and not members(reply).get("requestId", "txid", "id")
            )
            token = lapsed(reply) if refused else None
            if token is None or token in renewed:
                break
            renewed.append(token)
        if refused:
            raise http.refusal(reply)
        if not (200 <= reply.status_code < 300 and (document := members(reply).rest())):
            unknown = http.refusal(reply, "It may or may not have been carried out")
            raise NoAnswerError(str(unknown), reply.status_code)
        return document

    def _headers_or_not_sent(self, renewing: Token | None) -> dict[str, str]:
        try:
            if renewing:
                self.session.renew(renewing)
            return self.session.headers()
        except Exception as error:
            raise NotSentError(telemetry.describe(error)) from error

    def read(self, method: str, path: str, body: Any = None) -> Any:
        return self.session.http.document(self.call(method, path, body))

    def keep_alive(self) -> None:
        """A session lapses after 20 idle minutes, and any call extends it. This one has a small reply."""
        self.call("GET", f"/m2m/v1/callbacks/{segment(self.accounts[0])}")

    def lines(self, account: str, cursor: Any) -> tuple[list[Row], int | None]:
        """A page of the account's lines, and the next page's cursor."""
        # Sending the cursor, 0 at first, is what makes ThingSpace sort by it.
        body = {"accountName": account, "largestDeviceIdSeen": cursor or 0}
        reply = self.call("POST", "/m2m/v1/devices/actions/list", body, harmless=True)
        rows, more = self._page(reply, "devices", "the device list", promised=bool(cursor))
        numbers = [number for number in map(line_number, rows) if number is not None]
        if numbers and max(numbers) <= (cursor or -1):
            raise CarrierError("ThingSpace gave a page of the device list again, in place of the next")
        if not more:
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
        reply = self.call("POST", "/cc/v1/devices/actions/query", body, harmless=True)
        document = self.session.http.document(reply)
        listed = Fields(document).get("DeviceProperty") if isinstance(document, dict) else document
        if reply.content.strip() == b"null":
            listed = []  # the service's errors look like Go's, which writes an empty list so
        return _rows(listed, "the device query", promised=bool(cursor)), reply.headers.get("X-Next") or None

    def location_report(self, account: str, txid: str) -> Iterator[tuple[int, list[Row]]]:
        """Each page of a finished report, with its start index."""
        start = received = 0
        while True:
            path = f"/loc/v1/locationreports/{segment(account)}/report/{segment(txid)}/index/{start}"
            reply = self.call("GET", path)
            rows, more = self._page(reply, "devLocationList", "the location report", promised=start > 0)
            yield start, rows
            received, total = received + len(rows), integer_or_none(members(reply).get("totalCount"))
            if not more and received < (total or 0):
                raise CarrierError(f"the location report ends after {received} of its {total} devices")
            if not more:
                return
            if not rows or start + len(rows) >= (total or 10**7):
                raise CarrierError("ThingSpace says that the location report goes on past its end")
            start += _REPORT_PAGE

    def queued_sms(self, account: str) -> Iterator[list[Row]]:
        """Pages of undelivered device SMS. Asking for the next removes the last, so store each first."""
        path = f"/m2m/v1/sms/{segment(account)}/history"
        for number in range(_MAX_SMS_PAGES):
            # Asking twice might remove a page that never arrived. The next run starts at the head of the queue.
            reply = self.call("GET", path, harmless=number == 0)
            rows, more = self._page(reply, "messages", "the SMS queue", promised=False)
            yield rows
            following = reply.headers.get("Location", path)
            if following == path:
                if more:
                    raise CarrierError("ThingSpace says that more SMS follow, but gives no new link to them")
                return
            path = following

    def _page(self, reply: requests.Response, member: str, what: str, *, promised: bool) -> tuple[list[Row], bool]:
        """The rows of a page, and whether more follow."""
        document = self.session.http.document(reply)
        page = Fields(document if isinstance(document, dict) else {})
        said, listed = page.take("hasMoreData"), page.get(member)
        more = flag_or_none(said)
        if said is not None and more is None:
            raise CarrierError(f"{what} from ThingSpace does not say whether more follows")
        if listed is None and more is False and not page.rest():
            listed = []
        return _rows(listed, what, promised=promised), bool(more) or reply.status_code in (202, 206)


def segment(text: str) -> str:
    """Text as one segment of a path."""
    return quote(text, safe="").replace("..", "%252E%252E")


def line_number(row: Row) -> int | None:
    """ThingSpace's own number for a line, which is also the paging cursor."""
    attributes = map(Fields, Fields(row).take_rows("extendedAttributes"))
    numbers = (one.get("value") for one in attributes if (as_name(one.get("key")) or "").lower() == "deviceid")
    return integer_or_none(next(numbers, None))


def _rows(listed: Any, what: str, *, promised: bool) -> list[Row]:
    """`promised` means that the page before said that this one has rows."""
    if not isinstance(listed, list) or not all(isinstance(row, dict) for row in listed):
        raise CarrierError(f"{what} from ThingSpace is not a list of objects")
    if promised and not listed:
        raise CarrierError(f"{what} from ThingSpace breaks off: a page that was announced is empty")
    return listed
