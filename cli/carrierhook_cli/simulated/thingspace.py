"""Simulated ThingSpace: the device lists, location reports and the SMS queue."""

import operator
from bisect import bisect_right
from dataclasses import dataclass, field

from carrierhook.clients.logins import ThingSpaceLogin
from carrierhook_cli.simulated import fleet
from carrierhook_cli.simulated.fleet import Row
from carrierhook_cli.simulated.server import Call, Carrier, Reply, Route, dispatch
from carrierhook_cli.simulated.thingspace_listeners import Listeners
from carrierhook_cli.simulated.thingspace_login import Gate, fault, m2m_error

BASE_PATH = "/thingspace/api"
_CALLBACKS = r"/(m2m/v1|loc/v1|fota/v[123])/callbacks/([^/]+)"
_COMPARISONS = {"": operator.eq, "gt": operator.gt, "lt": operator.lt}


def _login() -> ThingSpaceLogin:
    assert fleet.LOGINS.thingspace
    return fleet.LOGINS.thingspace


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

    def answer(self, call: Call) -> Reply:
        open_routes: list[Route] = [
            ("POST", "/ts/v1/oauth2/token", self.gate.issue_bearer),
            ("POST", "/m2m/v1/session/login", self.gate.log_in),
            ("POST", "/control/callback", self.listeners.call_back),
            ("POST", "/control/sms", self._queue_sms),
        ]
        if any(call.path == path for _, path, _ in open_routes):
            return dispatch(open_routes, call, Reply(405))
        if refusal := self.gate.refusal(call):
            return refusal
        if call.headers["Content-Type"] != "application/json":
            return Reply(415)
        routes: list[Route] = [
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

    def _list(self, call: Call) -> Reply:
        lines, cursor = self.lines.get(call.json["accountName"]), call.json.get("largestDeviceIdSeen")
        if lines is None or not isinstance(cursor, int):
            return m2m_error("INPUT_INVALID.AccountName.Invalid" if lines is None else "INPUT_INVALID.Cursor.Invalid")
        start = bisect_right(lines, cursor, key=lambda line: int(line["extendedAttributes"][-1]["value"]))
        more = start + self.page_size < len(lines)
        return Reply(202 if more else 200, {"hasMoreData": more, "devices": lines[start : start + self.page_size]})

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

    def _report(self, _call: Call, txid: str, index: str) -> Reply:
        if txid not in self.reports:
            return Reply(400, {"errorCode": "INVALID_PARAMETER", "errorMessage": "No such report."})
        rows, start = self.reports[txid], int(index)
        page = {"txid": txid, "startIndex": index, "totalCount": len(rows), "hasMoreData": start + 1000 < len(rows)}
        return Reply(200, page | {"devLocationList": rows[start : start + 1000]})

    def _sms(self, call: Call) -> Reply:
        if "next" in call.query:  # acknowledges the page before
            del self.sms_queue[:100]
        more = len(self.sms_queue) > 100
        following = {"Location": f"{call.base_url}{call.path}?next={len(self.sms_queue)}"} if more else {}
        return Reply(202 if more else 200, {"messages": self.sms_queue[:100], "hasMoreData": more}, following)

    def _queue_sms(self, call: Call) -> Reply:
        self.sms_queue.append(call.json)
        return Reply(204)
