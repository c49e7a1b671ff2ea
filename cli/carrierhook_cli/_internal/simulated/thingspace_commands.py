"""Simulated ThingSpace: takes commands, and answers them by callback. It can be told to fail, hold and lose them."""

import base64
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from functools import partial

from carrierhook_cli._internal.simulated import fleet
from carrierhook_cli._internal.simulated.fleet import Row
from carrierhook_cli._internal.simulated.server import NO_REPLY, Call, Reply, Route
from carrierhook_cli._internal.simulated.thingspace_lines import Account, FaultError, identifiers_of, require_active
from carrierhook_cli._internal.simulated.thingspace_login import m2m_error
from carrierhook_cli._internal.simulated.thingspace_outbox import Callback, Outbox

_REQUIRED = {
    "activate": ("devices", "servicePlan", "mdnZipCode"),
    "deactivate": ("accountName", "devices", "reasonCode"),
    "plan": ("servicePlan",),
    "customFields": ("customFieldsToUpdate",),
    "sms": ("accountName", "smsMessage"),
    "nidd": ("accountName", "deviceIds", "message", "maximumDeliveryTime"),
    "locate": ("accountName", "deviceList"),
    "upgrade": ("accountName", "firmwareName", "firmwareTo", "startDate", "endDate", "deviceList"),
}
_NOT_CARRIED_OUT = {"500": Reply(500), "429": Reply(429), "refuse": m2m_error("REQUEST_FAILED.UnexpectedError")}
_REPLIES = {*_NOT_CARRIED_OUT, "lost", "504", "early"}
_KINDS = {"esn", "eid", "iccid", "imei", "meid", "mdn", "msisdn"}
_TROUBLES = {"fail", "hold", "silent"}
_MOST_DEVICES, _ACTIVATIONS_A_MINUTE, _HOLD_SECONDS, _CACHED_SECONDS = 10_000, 100, 5, 3600
Result = tuple[list[Row], Row | FaultError, str]
"""How a device is named in its callback, what came of it, and the trouble that it has."""


@dataclass
class Commands:
    account: Callable[[str | None], Account | None]
    clock: Callable[[], float]
    outbox: Outbox
    deliver: Callable[[Callback], object]
    carried_out: list[Row] = field(default_factory=list)
    positions: dict[str, tuple[float, float]] = field(default_factory=dict)
    """Latitude and longitude by MDN."""
    _statuses: dict[str, Row] = field(default_factory=dict)
    _devices: dict[str, str] = field(default_factory=dict)
    _replies: list[str] = field(default_factory=list)
    _name_by: str = ""
    _activations: list[float] = field(default_factory=list)

    def trouble(self, devices: Mapping[str, str] | None = None, replies: Sequence[str] = (), name_by: str = "") -> None:
        """Replaces the trouble that was set before. docs/developing.md says what each word does."""
        if not (set((devices or {}).values()) <= _TROUBLES and set(map(str, replies)) <= _REPLIES):
            raise ValueError("unknown trouble")
        self._devices, self._replies, self._name_by = dict(devices or {}), list(map(str, replies)), name_by.lower()

    def routes(self) -> list[Route]:
        return [
            ("POST", "/m2m/v1/devices/actions/(activate|suspend|restore|deactivate)", self._take),
            ("PUT", "/m2m/v1/devices/actions/(plan|customFields)", self._take),
            ("POST", "/m2m/v1/(sms)", self._take),
            ("POST", "/m2m/v1/devices/(nidd)/message", self._take),
            ("POST", "/loc/v1/devicelocations", partial(self._take, action="locate")),
            ("POST", "/fota/v1/(upgrade)s", self._take),
            ("GET", "/m2m/v1/accounts/[^/]+/requests/([^/]+)/status", self._status),
            ("GET", "/fota/v1/upgrades/[^/]+/upgrade/([^/]+)", self._status),
        ]

    def located(self, body: Row) -> list[Row]:
        """The rows of a location report."""
        if (account := self.account(body["accountName"])) is None:
            raise ValueError("no such account")
        results = (self._result("locate", account, [one], body) for one in body["deviceList"])
        return [_position_row(one["mdn"], done) for one, (_, done, _) in zip(body["deviceList"], results, strict=True)]

    def _take(self, call: Call, action: str) -> Reply:
        body, account = call.json, self.account(call.json.get("accountName"))
        if account is None:
            return m2m_error("REQUEST_FAILED.AccountNotFound")
        if action == "locate" and (refusal := location_refusal(body)):
            return refusal
        devices = _named(action, body, account)
        if refusal := self._refusal(action, body, devices):
            return refusal
        manner = self._replies.pop(0) if self._replies else ""
        if manner in _NOT_CARRIED_OUT:
            return _NOT_CARRIED_OUT[manner]
        request_id = str(uuid.uuid4())
        sent_as = [str(named[0]["id"]) for named in devices]
        self.carried_out.append({"id": request_id, "action": action, "devices": sent_as, "body": body})
        results = [self._result(action, account, named, body) for named in devices]
        if action == "upgrade":
            reply, callbacks = self._upgrade(request_id, account.name, body, results)
        else:
            reply = {"txid": request_id, "status": "QUEUED"} if action == "locate" else {"requestId": request_id}
            callbacks = list(_callbacks(action, request_id, account.name, body, results))
        if action in ("activate", "suspend", "restore", "deactivate") and len(results) == 1:
            self._statuses[request_id] = reply | {"status": "Failure" if _failed(results[0]) else "Success"}
        for delay, callback in callbacks:
            if manner == "early":
                (self.outbox.sink or self.deliver)(callback)
            else:
                self.outbox.add([callback], delay)
        return {"lost": NO_REPLY, "504": Reply(504)}.get(manner, Reply(200, reply))

    def _refusal(self, action: str, body: Row, devices: list[list[Row]]) -> Reply | None:
        if missing := [name for name in _REQUIRED.get(action, ()) if not body.get(name)]:
            return m2m_error(f"INPUT_INVALID.{missing[0][0].upper()}{missing[0][1:]}.Null")
        fields = body.get("customFieldsToUpdate", ())
        listed = (one["deviceIds"] for one in body.get("devices") or ())
        identifiers = [one for named in (body.get("deviceIds") or (), *listed) for one in named]
        wide = body.get("dataEncoding", "7-bit") != "7-bit"
        problems = {
            "MaxRequestsExceeded": len(devices) > (1 if action == "nidd" else _MOST_DEVICES),
            "Device.Kind.Invalid": any(one["kind"].lower() not in _KINDS for one in identifiers),
            "ReasonCode.Invalid": body.get("reasonCode", "FF") != "FF",
            "CustomField.InvalidName": any(one["key"] not in {f"CustomField{n}" for n in "12345"} for one in fields),
            "CustomField.TooLong": any(len(one["value"]) > 50 for one in fields),
            "Request.InvalidCharacter": any(set(one["value"]) & set("'<\\") for one in fields),
            "SmsMessage.TooLong": len(body.get("smsMessage", "").encode()) > (140 if wide else 160),
            "Message.TooLong": len(base64.b64decode(body.get("message", ""), validate=True)) > 1358,
            "Date.Invalid": action == "upgrade"
            and date.fromisoformat(body["endDate"]) < date.fromisoformat(body["startDate"]),
        }
        if problem := next((code for code, found in problems.items() if found), None):
            return m2m_error(f"INPUT_INVALID.{problem}")
        if action == "activate":
            self._activations = [then for then in self._activations if self.clock() - then < 60]
            if len(self._activations) >= _ACTIVATIONS_A_MINUTE:
                return Reply(429)  # inferred: Verizon does not document this reply
            self._activations.append(self.clock())
        return None

    def _result(self, action: str, account: Account, named: list[Row], body: Row) -> Result:
        line = account.find(named)
        known = [*(str(one["id"]) for one in named), *(identifiers_of(line).values() if line else ())]
        trouble = next((self._devices[one] for one in known if one in self._devices), "")
        try:
            if trouble == "fail":
                raise FaultError("REQUEST_FAILED.UnexpectedError", "The network refused the request.")
            done: Row | FaultError = self._do(action, account, line, named, body)
        except FaultError as fault:
            done = fault
        own = (account.find(named) or {}).get("deviceIds", [])
        named = [one for one in own if one["kind"].lower() == self._name_by] or named
        return named, done, trouble

    def _do(self, action: str, account: Account, line: Row | None, named: list[Row], body: Row) -> Row:
        if action == "activate":
            return account.activate(named, body)
        if line is None or (action == "locate" and named[0]["mdn"] != identifiers_of(line).get("mdn")):
            raise FaultError("REQUEST_FAILED.DeviceNotFound", "The device is not in the account.")
        if action not in ("sms", "nidd", "locate", "upgrade"):
            return account.change(action, line, body)
        require_active(line)
        mdn = identifiers_of(line).get("mdn", "")
        # Only mode 2 has to ask the network. The others may be answered from the cache, so here they always are.
        found_at = self.clock() - (0 if str(body.get("cacheMode")) == "2" else _CACHED_SECONDS)
        found = fleet.position(0)["pd"] | {"time": f"{datetime.fromtimestamp(found_at, UTC):%Y%m%d%H%M%S}"}
        return {"mdn": mdn, "pd": found | dict(zip("xy", map(str, self.positions.get(mdn, ())), strict=False))}

    def _upgrade(
        self, request_id: str, account: str, body: Row, results: list[Result]
    ) -> tuple[Row, list[tuple[int, Callback]]]:
        """It runs at once, whatever the dates."""
        upgrade = {"upgradeId": request_id, "firmwareName": body["firmwareName"]}
        rows = list(zip(body["deviceList"], results, strict=True))
        listed = [{"imei": imei, "status": "fail" if _failed(result) else "succeed"} for imei, result in rows]
        told = [one for one, result in zip(listed, results, strict=True) if result[2] != "silent"]
        stages = {
            "upgradeScheduled": {"status": "Scheduled", "startDate": body["startDate"]},
            "upgradeProgress": {"resultCode": "Succeeded"},
            "upgradeFinished": {"deviceList": told},
        }
        delay = _HOLD_SECONDS * any(trouble == "hold" for *_, trouble in results)
        reply = body | {"id": request_id, "status": "RequestPending"}
        self._statuses[request_id] = reply | {"status": "Finished", "deviceList": listed}
        bodies = [{"accountName": account, "type": name, name: upgrade | more} for name, more in stages.items()]
        callbacks = [(delay, Callback("fota/v1", account, "Fota", one)) for one in bodies if told]
        return reply | {"deviceList": [one | {"status": "RequestPending"} for one in listed]}, callbacks

    def _status(self, _call: Call, request_id: str) -> Reply:
        if request_id not in self._statuses:
            return m2m_error("INPUT_INVALID.RequestId.Invalid")
        return Reply(200, self._statuses[request_id])


def location_refusal(body: Row, most: int = _MOST_DEVICES) -> Reply | None:
    """Verizon does not say whether the Location API minds letter case, so this takes only what its examples show."""
    devices = body.get("deviceList") or ()
    problems = {
        f"deviceList must have 1 to {most} devices.": not 0 < len(devices) <= most,
        "Each device needs id, kind and mdn.": not all(one.get("id") and one.get("mdn") for one in devices),
        "kind must be imei, meid or mdn.": any(one.get("kind") not in ("imei", "meid", "mdn") for one in devices),
        "cacheMode must be 0, 1 or 2.": str(body.get("cacheMode", 0)) not in ("0", "1", "2"),
        "accuracyMode must be 0.": str(body.get("accuracyMode", 0)) != "0",
    }
    problem = next((text for text, found in problems.items() if found), None)
    return Reply(400, {"errorCode": "INVALID_PARAMETER", "errorMessage": problem}) if problem else None


def _named(action: str, body: Row, account: Account) -> list[list[Row]]:
    """Each device's identifiers. As at Verizon, filters narrow them, and with none it is the whole account."""
    if action == "upgrade":
        return [[{"id": imei, "kind": "imei"}] for imei in body.get("deviceList", ())]
    flat = body.get("deviceIds") or body.get("deviceList") or ()
    devices = [[one] for one in flat] or [one["deviceIds"] for one in body.get("devices") or ()]
    devices = devices or [line["deviceIds"] for line in account.lines]
    wanted = body.get("customFields", ()) if action != "activate" else ()
    return [
        named for named in devices if all(one in (account.find(named) or {}).get("customFields", ()) for one in wanted)
    ]


def _failed(result: Result) -> bool:
    return isinstance(result[1], FaultError)


def _position_row(mdn: str, done: Row | FaultError) -> Row:
    if isinstance(done, FaultError):
        return {"msid": mdn, "error": {"type": "POSITION METHOD FAILURE", "info": done.args[1]}}
    return {"msid": mdn, "pd": done["pd"]}


def _callbacks(
    action: str, request_id: str, account: str, body: Row, results: list[Result]
) -> Iterator[tuple[int, Callback]]:
    """Each with the seconds after which it is sent."""
    service = {"sms": "EnhancedConnectivityService", "nidd": "NiddService"}.get(action, "CarrierService")

    def callback(members: Row, listener: str = service) -> Callback:
        return Callback("m2m/v1", account, listener, {"requestId": request_id, **members, "callbackCount": 1})

    for index, (named, done, trouble) in enumerate(results):
        delay, about = _HOLD_SECONDS * (trouble == "hold"), {"deviceIds": named}
        nidd = {"niddResponse": {"niddMTDeliveryResponse": about | {"accountName": account}}}
        if trouble == "silent":
            continue
        if action == "locate":  # inferred: Verizon does not publish this callback
            rows = [_position_row(body["deviceList"][index]["mdn"], done)]
            found = {"aname": account, "txid": request_id, "devLocationList": rows}
            yield delay, Callback("loc/v1", account, "DeviceLocation", found)
            continue
        if delay:
            held = _fault("REQUEST_ONHOLD.CreditApproval", "The request waits for approval.")
            yield 0, callback(about | (nidd | {"status": "Queued"} if action == "nidd" else held))
        if action == "nidd":
            yield (
                delay,
                callback(about | nidd | {"status": "DeliveryFailed" if _failed(results[index]) else "Delivered"}),
            )
        elif isinstance(done, FaultError):
            yield delay, callback(about | _fault(*done.args) | {"status": "Failed"})
        elif action == "sms":
            yield (
                delay,
                callback(about | {"comment": "SendSmsMessage,Performed action on device.", "status": "Success"}),
            )
            delivery = {"deviceResponse": {"smsDeliveryResponse": {"confirmation": "Delivered"}}}
            by_number = {"deviceIds": [{"id": done["mdn"], "kind": "Mdn"}]}
            yield delay, callback(by_number | delivery, "SMSDeliveryConfirmation")
        else:
            yield delay, callback(about | {"deviceResponse": done, "status": "Success"})
    if action == "sms" and any(trouble != "silent" for *_, trouble in results):
        closing = {"comment": "SendSmsMessage,Request Completed Processing."}
        yield 0, callback(closing | {"summary": {"devicesRequested": len(results)}})


def _fault(code: str, text: str) -> Row:
    return {"faultResponse": {"faultcode": f"UnifiedWebService.{code}", "faultstring": text}}
