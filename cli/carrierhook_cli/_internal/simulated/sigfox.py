"""Simulated Sigfox: API v2, and callbacks built from the templates that it was given."""

import base64
import json
import re
import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from urllib.parse import urlencode

from carrierhook._internal.carriers.sigfox.login import SigfoxLogin
from carrierhook_cli._internal.simulated import fleet
from carrierhook_cli._internal.simulated.fleet import Row
from carrierhook_cli._internal.simulated.server import Call, Carrier, Reply, Route, deliver, dispatch
from carrierhook_cli._internal.simulated.sigfox_bulk import Bulk, Trouble
from carrierhook_cli._internal.simulated.sigfox_histories import CONTRACT, NOT_FOUND, Histories

BASE_PATH = "/sigfox/v2"
_TYPE = "/device-types/([^/]+)"
# STATUS and GEOLOC callbacks can no longer be created.
_SUBTYPES = {0: (2, 3), 1: (4, 5, 6), 2: (None,)}


def _login() -> SigfoxLogin:
    return fleet.SIGFOX_LOGIN


@dataclass
class DeviceType:
    downlink_mode: int = 0
    callbacks: dict[str, Row] = field(default_factory=dict)
    not_delivered: list[Row] = field(default_factory=list)
    keep_alive: int = 0


@dataclass
class SimulatedSigfox(Carrier):
    login: SigfoxLogin = field(default_factory=_login)
    clock: Callable[[], float] = time.time
    devices: list[Row] = field(default_factory=lambda: list(map(fleet.sigfox_device, (1, 2))))
    types: dict[str, DeviceType] = field(default_factory=lambda: {fleet.DEVICE_TYPE: DeviceType()})
    list_calls: list[float] = field(default_factory=list)
    max_offset: int = 40_000
    bulk: Bulk = field(default_factory=Bulk)
    histories: Histories = field(default_factory=Histories)

    def answer(self, call: Call) -> Reply:
        if call.path == "/control/uplink":
            return self._uplink(call)
        if call.path == "/control/devices":
            return self._add_devices(call)
        if call.path == "/control/trouble":
            self.bulk.trouble = Trouble(**call.json)
            return Reply(204)
        if call.path.startswith("/control/"):
            return dispatch(self.histories.controls(), call, NOT_FOUND)
        expected = base64.b64encode(f"{self.login.login}:{self.login.password}".encode()).decode()
        if call.headers["Authorization"] != f"Basic {expected}":
            return Reply(401)
        if call.method == "GET" and call.body:
            return Reply(400, {"message": "A GET has no body."})
        named = re.match(_TYPE, call.path)
        if named and named[1] not in self.types:
            return NOT_FOUND
        callback = re.match(f"{_TYPE}/callbacks/([^/]+)", call.path)
        if callback and callback[2] not in self.types[callback[1]].callbacks:
            return NOT_FOUND
        routes: list[Route] = [
            ("GET", "/devices/?", self._devices),
            ("POST", "/devices/bulk", self._register),
            ("GET", "/devices/bulk/([^/]+)", lambda _, job: self.bulk.status(job, self.devices)),
            ("GET", "/devices/([^/]+)", lambda _, name: self.histories.device(self.devices, name)),
            ("GET", "/devices/([^/]+)/messages", self._messages),
            ("GET", "/contract-infos/([^/]+)", self.histories.contract),
            ("GET", "/device-types/?", lambda call: self._page(call, list(map(self._settings, self.types)))),
            ("GET", _TYPE, lambda _, name: Reply(200, self._settings(name))),
            ("PUT", _TYPE, self._change_settings),
            ("GET", f"{_TYPE}/callbacks", self._callbacks),
            ("POST", f"{_TYPE}/callbacks", self._create),
            ("PUT", f"{_TYPE}/callbacks/([^/]+)", self._update),
            ("DELETE", f"{_TYPE}/callbacks/([^/]+)", self._delete),
            ("PUT", f"{_TYPE}/callbacks/([^/]+)/downlink", self._select),
            ("PUT", f"{_TYPE}/callbacks/([^/]+)/enable", self._enable),
            ("GET", f"{_TYPE}/callbacks-not-delivered", self._not_delivered),
        ]
        return dispatch(routes, call, NOT_FOUND)

    def _devices(self, call: Call) -> Reply:
        self.list_calls = [at for at in self.list_calls if at > self.clock() - 10]
        if len(self.list_calls) >= 50:
            return Reply(429, {"message": "Too many requests."})
        self.list_calls.append(self.clock())
        found = self.devices
        if wanted := call.query.get("id"):
            found = [one for one in found if one["id"] == wanted]
        if call.query.get("sort") == "id":
            lowest = int(call.query.get("minId", "0"), 16)
            found = [one for one in sorted(found, key=_number) if not lowest or _number(one) >= lowest]
        elif "minId" in call.query:
            return _invalid("query", "minId", "Only available when the sort is by id.")
        return self._page(call, [{"contract": {"id": CONTRACT}} | one for one in found])

    def _messages(self, call: Call, name: str) -> Reply:
        if all(one["id"] != name for one in self.devices):
            return NOT_FOUND
        return self.histories.mishaps.spoil("messages", self._page(call, self.histories.messages.get(name, [])))

    def _callbacks(self, _call: Call, name: str) -> Reply:
        return self.histories.mishaps.spoil("callbacks", Reply(200, {"data": [*self.types[name].callbacks.values()]}))

    def _register(self, call: Call) -> Reply:
        if call.json.get("deviceTypeId") not in self.types:
            return _invalid("body", "deviceTypeId", "There is no such device type.")
        return self.bulk.start(call.json, self.devices)

    def _add_devices(self, call: Call) -> Reply:
        """Adds or replaces the devices in a list, and creates their device types."""
        added = {one["id"]: one for one in call.json}
        for one in added.values():
            _number(one)  # refuses an id that is not hex
            self.types.setdefault(one["deviceType"]["id"], DeviceType())
        self.devices[:] = ({one["id"]: one for one in self.devices} | added).values()
        return Reply(204)

    def _settings(self, name: str) -> Row:
        found = self.types[name]
        return {"id": name, "downlinkMode": found.downlink_mode, "keepAlive": found.keep_alive}

    def _change_settings(self, call: Call, name: str) -> Reply:
        settings = self._settings(name) | call.json
        if 0 < settings["keepAlive"] < 1800:
            return _invalid("body", "keepAlive", "It is 0, or at least 1800.")
        self.types[name].downlink_mode, self.types[name].keep_alive = settings["downlinkMode"], settings["keepAlive"]
        return Reply(204)

    def _create(self, call: Call, name: str) -> Reply:
        callback = call.json
        if callback.get("callbackSubtype") not in _SUBTYPES.get(callback["callbackType"], ()):
            return _invalid("body", "callbackSubtype", "This kind of callback cannot be created.")
        if missing := {"channel", "url", "httpMethod"} - callback.keys():
            return _invalid("body", min(missing), "It is required.")
        # Today's API has no `enabled` in this body. Whether a new callback is on is unknown; off is the harder case.
        callback_id = uuid.uuid4().hex[:24]
        made = {"id": callback_id, "enabled": False, "dead": False, "downlinkHook": False}
        self.types[name].callbacks[callback_id] = callback | made
        return Reply(201, {"id": callback_id})

    def _update(self, call: Call, name: str, callback_id: str) -> Reply:
        self.types[name].callbacks[callback_id] |= {key: value for key, value in call.json.items() if key != "enabled"}
        return Reply(204)

    def _enable(self, call: Call, name: str, callback_id: str) -> Reply:
        self.types[name].callbacks[callback_id]["enabled"] = {"true": True, "false": False}[call.query["enabled"]]
        return Reply(204)

    def _delete(self, _call: Call, name: str, callback_id: str) -> Reply:
        del self.types[name].callbacks[callback_id]
        return Reply(204)

    def _select(self, _call: Call, name: str, callback_id: str) -> Reply:
        callbacks = self.types[name].callbacks
        if callbacks[callback_id].get("callbackSubtype") != 3:
            return Reply(400, {"message": "Only a BIDIR callback can be selected."})
        for other, callback in callbacks.items():
            callback["downlinkHook"] = other == callback_id
        return Reply(204)

    def _not_delivered(self, call: Call, name: str) -> Reply:
        since, before = int(call.query.get("since", 0)), int(call.query.get("before", 2**62))
        found = [entry for entry in self.types[name].not_delivered if since <= entry["time"] < before]
        return self._page(call, sorted(found, key=lambda entry: -entry["time"]))

    def _uplink(self, call: Call) -> Reply:
        """A device sends. With `"lost": true` the callback fails, and shows among those not delivered."""
        order = {"time": int(self.clock()), "seqNumber": 1, "ack": False, "deviceTypeId": fleet.DEVICE_TYPE} | call.json
        values = {name: value if isinstance(value, str) else json.dumps(value) for name, value in order.items()}
        device_type, reply = self.types[order["deviceTypeId"]], NOT_FOUND
        self.histories.hear(order["device"], [{"time": int(order["time"]) * 1000, "seqNumber": order["seqNumber"]}])

        def filled(template: str) -> str:
            return re.sub(r"\{(\w+)\}", lambda variable: values[variable[1]], template)

        for callback in device_type.callbacks.values():
            if callback["callbackType"] == 0 and callback["enabled"]:
                url, body = filled(callback["url"]), filled(callback.get("bodyTemplate", ""))
                headers = callback.get("headers", {}) | {"Content-Type": callback.get("contentType", "text/plain")}
                if not order.get("lost"):
                    reply = deliver(callback["httpMethod"], url, body.encode(), headers)
                    callback["dead"] = not 200 <= reply.body.get("status", 600) < 300
                    continue
                tried = {"url": url, "method": callback["httpMethod"], "headers": headers, "body": body}
                entry = {
                    "deviceId": order["device"],
                    "time": order["time"] * 1000,
                    "data": order["data"],
                    "status": 600,
                }
                device_type.not_delivered.append(entry | {"callback": tried, "parameters": values})
                reply = Reply(204)
        return reply

    def _page(self, call: Call, rows: list[Row]) -> Reply:
        limit, offset = int(call.query.get("limit", 100)), int(call.query.get("offset", 0))
        if not 1 <= limit <= 100:
            return _invalid("query", "limit", "It is 1 to 100.")
        # Whether Sigfox's own links avoid the cap is unknown. One that leads past it is the harder case.
        if offset > self.max_offset:
            return _invalid("query", "offset", f"It is at most {self.max_offset}.")
        following = f"{call.base_url}{call.path}?{urlencode(call.query | {'offset': offset + limit})}"
        paging = {"next": following} if offset + limit < len(rows) else {}
        return Reply(200, {"data": rows[offset : offset + limit], "paging": paging})


def _number(device: Row) -> int:
    return int(device["id"], 16)


def _invalid(place: str, name: str, message: str) -> Reply:
    return Reply(400, {"message": "Invalid request.", "errors": [{"type": place, "field": name, "message": message}]})
