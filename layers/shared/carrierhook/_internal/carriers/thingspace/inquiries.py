"""What ThingSpace knows of one line. No call here pages the device or asks for its position.

The replies name people, so nothing from them may be stored or logged.
"""

import threading
from dataclasses import dataclass, field
from typing import Any

from carrierhook._internal.base.errors import CarrierError
from carrierhook._internal.base.identifiers import take_devices
from carrierhook._internal.base.times import from_millis, rfc3339, time_or_none
from carrierhook._internal.base.values import Fields, as_name, flag_or_none, integer_or_none, is_empty, present
from carrierhook._internal.carriers.inquiries import BriefHttp, Inquiry
from carrierhook._internal.carriers.listings import lower_name
from carrierhook._internal.carriers.thingspace.client import Row, ThingSpace
from carrierhook._internal.carriers.thingspace.histories import History, read_page
from carrierhook._internal.carriers.thingspace.session import Session, Token
from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook._internal.fleet.observations import in_order, line_state

SESSION_DAYS, CHANGE_DAYS, SHOWN = 30, 90, 5
_DAY = 86_400_000
_DEVICES = "/m2m/v1/devices"
_LASTING_FIRST = ("iccid", "imei", "meid", "esn", "mdn", "msisdn", "min")


@dataclass
class _OneLogin(Session):
    """For calls that run side by side. If each tried a failing login, one diagnosis would stop the stack's logins."""

    _lock: Any = field(default_factory=threading.RLock)
    _renewed: set[Token] = field(default_factory=set)
    _failure: Exception | None = None

    def headers(self) -> dict[str, str]:
        with self._lock:
            return super().headers()

    def renew(self, token: Token) -> None:
        with self._lock:
            if self._failure:
                raise self._failure
            if token in self._renewed:
                return
            self._renewed.add(token)
            try:
                super().renew(token)
            except Exception as error:
                self._failure = error
                raise


def inquiries(client: ThingSpace, device: DeviceState, now: int) -> list[Inquiry]:
    old = client.session
    line = _Line(
        ThingSpace(_OneLogin(BriefHttp.like(old.http), old.login, old.shared, old.guard, old.now)), device, now
    )
    return [
        Inquiry("line", "ThingSpace's device list", line.listed),
        Inquiry("sessions", "ThingSpace's connection history", line.sessions),
        Inquiry("changes", "ThingSpace's provisioning history", line.changes),
        Inquiry("diagnostics", "ThingSpace's extended diagnostics", line.diagnostics),
    ]


@dataclass(frozen=True)
class _Line:
    api: ThingSpace
    device: DeviceState
    now: int

    def listed(self) -> Row:
        found = self._find()
        if found is None:
            return {"listed": False}
        account, fields = found[0], Fields(found[1])
        carrier = Fields(next(iter(fields.take_rows("carrierInformations")), {}))
        if not (state := lower_name(carrier.get("state"))):
            raise CarrierError("ThingSpace's device list is not understood: it gives the line no state")
        last = time_or_none(fields.get("lastConnectionDate"))
        return {
            "listed": True,
            "account": account,
            "state": line_state(state),
            "service_plan": as_name(carrier.get("servicePlan")),
            "connected": flag_or_none(fields.get("connected")),
            "ip_address": as_name(fields.get("ipAddress")),
            "last_connection": rfc3339(last) if last else None,
        }

    def sessions(self) -> Row:
        history = History(self.api, f"{_DEVICES}/connections/actions/listHistory", "connectionHistory", self._id())
        rows = history.last(4 * SHOWN, self.now - SESSION_DAYS * _DAY, self.now)
        sessions: list[Row] = []
        for at, row in rows:
            said, when = Fields(_pairs(row, "connectionEventAttributes")), rfc3339(from_millis(at))
            event, blank = lower_name(said.get("Event")), dict.fromkeys(("started_at", "ended_at", "bytes"))
            if event == "start":
                sessions.append(blank | {"started_at": when})
            elif event == "stop":
                if not sessions or sessions[-1]["ended_at"]:
                    sessions.append(blank)
                sessions[-1] |= {"ended_at": when, "bytes": integer_or_none(said.get("BytesUsed"))}
            else:
                raise CarrierError(
                    f"ThingSpace's connectionHistory is not understood: the Event at {when} is {event!r}"
                )
        return {"days": SESSION_DAYS, "rows": sessions[::-1][:SHOWN]}

    def changes(self) -> Row:
        history = History(self.api, f"{_DEVICES}/history/actions/list", "provisioningHistory", self._id())
        names = {"change": "eventType", "status": "status", "by": "eventBy", "service_plan": "servicePlan"}
        rows = [
            {"at": rfc3339(from_millis(at))}
            | {ours: as_name(Fields(row).get(theirs)) for ours, theirs in names.items()}
            for at, row in history.last(SHOWN, self.now - CHANGE_DAYS * _DAY, self.now)
        ]
        return {"days": CHANGE_DAYS, "rows": rows[::-1]}

    def diagnostics(self) -> Row:
        account, *others = self._accounts()
        if others and (found := self._find()):
            account = found[0]
        body = {"accountName": account, "deviceList": [self._id("mdn")]}
        categories, _ = read_page(self.api, f"{_DEVICES}/extendeddiagnostics/actions/list", body, "categories")
        rows = [
            {"category": as_name(Fields(category).get("categoryName")), "key": key, "value": value}
            for category in categories
            for key, value in _pairs(category, "extendedAttributes").items()
        ]
        if not rows:
            raise CarrierError("ThingSpace's extended diagnostics hold no value")
        return present(
            connected=flag_or_none(Fields({row["key"]: row["value"] for row in rows}).get("Connected")), rows=rows
        )

    def _find(self) -> tuple[str, Row] | None:
        asked = self._id()
        for account in self._accounts():
            body = {"accountName": account, "deviceId": asked}
            rows, more = read_page(self.api, f"{_DEVICES}/actions/list", body, "devices")
            for row in rows:
                named = [one | in_order(one) for one in take_devices(Fields(row))]
                if any(one.get(asked["kind"]) == asked["id"] for one in named):
                    return account, row
            if rows or more:
                raise CarrierError("ThingSpace's device list is not understood: it does not name the line asked for")
        return None

    def _accounts(self) -> list[str]:
        """The line may have been moved, so it is missing only if no account has it."""
        return list(dict.fromkeys(filter(None, (self.device.get("account"), *self.api.accounts))))

    def _id(self, *preferred: str) -> Row:
        known = self.device["identifiers"]
        for kind in (*preferred, *_LASTING_FIRST):
            if kind in known:
                return {"id": known[kind], "kind": kind}
        raise CarrierError("the device has no identifier by which ThingSpace knows a line")


def _pairs(row: Row, member: str) -> dict[str, Any]:
    pairs = map(Fields, Fields(row).take_rows(member))
    return {
        key: one.get("value") for one in pairs if (key := as_name(one.get("key"))) and not is_empty(one.get("value"))
    }
