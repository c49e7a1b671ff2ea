"""Simulated ThingSpace: its routes, the device lists, location reports and the SMS queue."""

import operator
import uuid
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from carrierhook._internal.carriers.thingspace.login import ThingSpaceLogin
from carrierhook_cli._internal.simulated import fleet
from carrierhook_cli._internal.simulated.fleet import Row
from carrierhook_cli._internal.simulated.server import Call, Carrier, Reply, Route, dispatch
from carrierhook_cli._internal.simulated.thingspace_commands import Commands, location_refusal
from carrierhook_cli._internal.simulated.thingspace_histories import Histories
from carrierhook_cli._internal.simulated.thingspace_lines import Account
from carrierhook_cli._internal.simulated.thingspace_listeners import Listeners
from carrierhook_cli._internal.simulated.thingspace_login import Gate, fault, m2m_error
from carrierhook_cli._internal.simulated.thingspace_outbox import Callback, Outbox
from carrierhook_cli._internal.simulated.thingspace_usage import Usage

BASE_PATH = "/thingspace/api"
_CALLBACKS = r"/(m2m/v1|loc/v1|fota/v[123])/callbacks/([^/]+)"
_NO_REPORT = Reply(400, {"errorCode": "INVALID_PARAMETER", "errorMessage": "No such report."})
_COMPARISONS = {"": operator.eq, "gt": operator.gt, "lt": operator.lt}


def _login() -> ThingSpaceLogin:
    return fleet.THINGSPACE_LOGIN


@dataclass
class SimulatedThingSpace(Carrier):
    gate: Gate = field(default_factory=lambda: Gate(_login()))
    listeners: Listeners = field(default_factory=Listeners)
    lines: dict[str, list[Row]] = field(default_factory=lambda: {fleet.ACCOUNT: list(map(fleet.line, (1, 2, 3)))})
    """By account, in order of DeviceId."""
    registry: list[Row] = field(default_factory=lambda: [fleet.registered_device(1)])
    reports: dict[str, list[Row]] = field(
        default_factory=lambda: {fleet.REPORT_ID: [fleet.position(1), fleet.NO_POSITION]}
    )
    sms_queue: list[Row] = field(default_factory=list)
    page_size: int = 2000
    outbox: Outbox = field(default_factory=Outbox)
    commands: Commands = field(init=False)
    histories: Histories = field(init=False)
    usage: Usage = field(init=False)
    _changes: dict[tuple[str, str], list[float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.histories = Histories(lambda: list(filter(None, map(self._account, self.lines))))
        self.commands = Commands(self._account, lambda: self.gate.clock(), self.outbox, self.listeners.tell)
        self.usage = Usage(self._account, lambda: list(self.lines), lambda: self.gate.clock(), self.outbox)

    def add_lines(self, lines: Iterable[Mapping[str, Any]]) -> None:
        """Each has `imei`, `iccid` and `mdn`.

        It may have `state`, `plan`, `account`, `name`, `groups`, `connected`, `custom_fields` (an object), `cycle_day`,
        and a position.
        """
        accounts: dict[str, Account] = {}
        for line in lines:
            if (name := line.get("account", fleet.ACCOUNT)) not in accounts:
                accounts[name] = Account(name, self.lines.setdefault(name, []), self._changes, self.gate.clock())
            accounts[name].put(line)
            if "cycle_day" in line:
                self.usage.cycle_days[str(line["iccid"])] = int(line["cycle_day"])
            if "latitude" in line:
                self.commands.positions[str(line["mdn"])] = line["latitude"], line["longitude"]
            if "name" in line:  # only the device registry has names
                own = {"imei": int(line["imei"]), "iccid": line["iccid"], "name": line["name"]}
                others = [one for one in self.registry if one["imei"] != own["imei"]]
                self.registry[:] = [*others, fleet.registered_device(own["imei"] % 10**8, name) | own]

    def answer(self, call: Call) -> Reply:
        open_routes: list[Route] = [
            ("POST", "/ts/v1/oauth2/token", self.gate.issue_bearer),
            ("POST", "/m2m/v1/session/login", self.gate.log_in),
            ("POST", "/control/callback", self.listeners.call_back),
            *self.usage.control_routes(),
            *self.histories.controls(),
            ("POST", "/control/sms", self._queue_sms),
            ("POST", "/control/lines", self._add_lines),
            ("POST", "/control/trouble", self._trouble),
            ("GET", "/control/requests", lambda _: Reply(200, self.commands.carried_out)),
        ]
        if any(call.path == path for _, path, _ in open_routes):
            return dispatch(open_routes, call, Reply(405))
        if refusal := self.gate.refusal(call):
            return refusal
        # Verizon's SDK sends no type without a body, and `*/*` with some bodies.
        media_type = (call.headers["Content-Type"] or "*/*").partition(";")[0].strip().lower()
        if call.body and media_type not in ("application/json", "*/*"):
            return Reply(415)
        routes: list[Route] = [
            *self.commands.routes(),
            *self.histories.routes(),
            *self.usage.routes(),
            ("POST", "/m2m/v1/session/logout", self.gate.log_out),
            ("POST", "/loc/v1/locations", self._locate_at_once),
            ("POST", "/loc/v1/locationreports", self._make_report),
            ("GET", "/loc/v1/locationreports/[^/]+/report/([^/]+)/status", self._report_status),
            ("PUT", "/m2m/v1/sms/[^/]+/startCallbacks", lambda _: Reply(200, {"success": True})),
            ("PUT", "/(fota/v[23])/callbacks/([^/]+)", self.listeners.register),
            ("POST", "/m2m/v1/devices/actions/list", self._list),
            ("POST", "/cc/v1/devices/actions/query", self._query),
            ("GET", r"/loc/v1/locationreports/[^/]+/report/([^/]+)/index/(\d+)", self._report),
            ("GET", "/m2m/v1/sms/[^/]+/history", self._sms),
            ("GET", _CALLBACKS, self.listeners.listed),
            ("POST", _CALLBACKS, self.listeners.register),
            ("DELETE", _CALLBACKS, self.listeners.remove),
            ("DELETE", _CALLBACKS + "/name/([^/]+)", self.listeners.remove),
        ]
        return dispatch(routes, call, fault(400, "900906", "No matching resource found"))

    def _account(self, name: str | None) -> Account | None:
        """A user who has only one account need not name it."""
        name = name or (next(iter(self.lines)) if len(self.lines) == 1 else "")
        return Account(name, self.lines[name], self._changes, self.gate.clock()) if name in self.lines else None

    def _list(self, call: Call) -> Reply:
        name, cursor = call.json.get("accountName", fleet.ACCOUNT), call.json.get("largestDeviceIdSeen", 0)
        lines = self.lines.get(name)
        if lines is None or not isinstance(cursor, int):
            return m2m_error("INPUT_INVALID.AccountName.Invalid" if lines is None else "INPUT_INVALID.Cursor.Invalid")
        if "deviceId" in call.json and (account := self._account(name)):
            lines = [line] if (line := account.find([call.json["deviceId"]])) else []
        start = bisect_right(lines, cursor, key=lambda line: int(line["extendedAttributes"][-1]["value"]))
        more = start + self.page_size < len(lines)
        page = list(map(self.usage.as_listed, lines[start : start + self.page_size]))
        reply = Reply(202 if more else 200, {"hasMoreData": more, "devices": page})
        return self.histories.mishaps.spoil("line", reply) if "deviceId" in call.json else reply

    def _query(self, call: Call) -> Reply:
        body = call.json
        found = [
            one for one in self.registry if one["billingaccountid"] == body["accountidentifier"]["billingaccountid"]
        ]
        if "resourceidentifier" in body:
            if not isinstance(imei := body["resourceidentifier"]["imei"], int):
                return Reply(400, {"error": "request_json_unmarshal", "error_description": "imei", "cause": "type"})
            found = [one for one in found if one["imei"] == imei]
        for expression, value in body.get("$selection", {}).items():
            name, _, comparison = expression.partition(" ")
            found = [one for one in found if name in one and _COMPARISONS[comparison](str(one[name]), value)]
        start = int(body.get("$page", 0))
        following = {"X-Next": str(start + self.page_size)} if start + self.page_size < len(found) else {}
        return Reply(200, found[start : start + self.page_size], following)

    def _locate_at_once(self, call: Call) -> Reply:
        return location_refusal(call.json, most=20) or Reply(200, self.commands.located(call.json))

    def _make_report(self, call: Call) -> Reply:
        if refusal := location_refusal(call.json):
            return refusal
        account, txid = call.json["accountName"], str(uuid.uuid4())
        self.reports[txid] = self.commands.located(call.json)
        if str(call.json.get("cacheMode", 0)) != "0":  # for cached positions Verizon sends no callback
            ready = {"aname": account, "txid": txid, "status": "COMPLETED"}
            self.outbox.add([Callback("loc/v1", account, "Location", ready)])
        return Reply(200, {"txid": txid, "status": "QUEUED"})

    def _report_status(self, _call: Call, txid: str) -> Reply:
        return Reply(200, {"txid": txid, "status": "COMPLETED"}) if txid in self.reports else _NO_REPORT

    def _report(self, _call: Call, txid: str, index: str) -> Reply:
        if txid not in self.reports:
            return _NO_REPORT
        rows, start = self.reports[txid], int(index)
        page = {"txid": txid, "startIndex": index, "totalCount": len(rows), "hasMoreData": start + 1000 < len(rows)}
        return Reply(200, page | {"devLocationList": rows[start : start + 1000]})

    def _sms(self, call: Call) -> Reply:
        if "next" in call.query:  # acknowledges the page before
            del self.sms_queue[:100]
        more = len(self.sms_queue) > 100
        following = {"Location": f"{call.base_url}{call.path}?next={len(self.sms_queue)}"} if more else {}
        return Reply(202 if more else 200, {"messages": self.sms_queue[:100], "hasMoreData": more}, following)

    def _add_lines(self, call: Call) -> Reply:
        self.add_lines(call.json["lines"])
        return Reply(204)

    def _trouble(self, call: Call) -> Reply:
        self.commands.trouble(**call.json)
        return Reply(204)

    def _queue_sms(self, call: Call) -> Reply:
        self.sms_queue.append(call.json)
        return Reply(204)
