"""Simulated ThingSpace: registering listeners, and calling them."""

import hashlib
import hmac
import json
import uuid
from dataclasses import dataclass, field
from typing import Any

import requests

from carrierhook_cli._internal.simulated.server import Call, Reply, deliver
from carrierhook_cli._internal.simulated.thingspace_login import m2m_error
from carrierhook_cli._internal.simulated.thingspace_outbox import Callback

_UNNAMED = ("fota/v2", "fota/v3")


@dataclass
class Listeners:
    registered: dict[tuple[str, str, str], dict[str, str]] = field(default_factory=dict)
    """By API, account and service name."""

    def listed(self, _call: Call, api: str, account: str) -> Reply:
        found = [one for key, one in self.registered.items() if key[:2] == (api, account)]
        rows: list[Any] = [{name: value for name, value in one.items() if name != "key"} for one in found]
        if api == "m2m/v1":
            rows = [{"accountName": account, "serviceName": row.pop("name"), **row} for row in rows]
        if api.startswith("fota") and not rows:
            return Reply(200)
        return Reply(200, rows[0] if api in _UNNAMED else rows)

    def register(self, call: Call, api: str, account: str) -> Reply:
        body = call.json
        key = (api, account, "" if api in _UNNAMED else body["name"])
        allowed = (
            {"url"}
            if api in _UNNAMED
            else {"name", "url"}
            if api == "loc/v1"
            else {"name", "url", "username", "password"}
        )
        if not body.keys() <= allowed or max(len(body.get(name, "")) for name in ("username", "password")) > 40:
            return m2m_error("INPUT_INVALID.Callback.Invalid")
        # Whether a second POST replaces is documented only for Software Management. Refusing is the harder case.
        if key in self.registered and not api.startswith("fota"):
            return m2m_error("REQUEST_FAILED.Callback.AlreadyRegistered")
        if api != "loc/v1":
            self.registered[key] = body
            return Reply(200, {"accountName": account, "serviceName": key[2]})
        if any(other[:2] == key[:2] and one["url"] == body["url"] for other, one in self.registered.items()):
            return Reply(400, {"errorCode": "INVALID_PARAMETER", "errorMessage": "The URLs must differ."})
        self.registered[key] = body | {"key": str(uuid.uuid4())}
        return Reply(200, {"account": account, "name": key[2]}, {"Shared-Key": f'"{self.registered[key]["key"]}"'})

    def remove(self, _call: Call, api: str, account: str, name: str = "") -> Reply:
        if self.registered.pop((api, account, name), None) is None:
            return m2m_error("REQUEST_FAILED.Callback.NotRegistered")
        return Reply(200, {"success": True})

    def call_back(self, call: Call) -> Reply:
        """Sends `body` to a listener, with the credential that it was registered with."""
        order = call.json
        return self._send(Callback(order["api"], order["account"], order.get("service", ""), order["body"]))

    def tell(self, callback: Callback) -> bool:
        """False if it is worth sending again. A callback for which nobody listens is dropped."""
        try:
            reply = self._send(callback)
        except requests.RequestException:
            return False
        return bool(reply.status != 200 or reply.body["status"] == 200)

    def _send(self, callback: Callback) -> Reply:
        listener = self.registered.get(callback[:3])
        if listener is None:
            return Reply(404, {"message": "no such listener is registered"})
        body = callback.body | {name: listener[name] for name in ("username", "password") if name in listener}
        headers = {"Content-Type": "application/json"}
        if "key" in listener:
            canonical = json.dumps(body, sort_keys=True, separators=(",", ":")).encode()
            headers["Mac"] = hmac.new(listener["key"].encode(), canonical, hashlib.sha256).hexdigest()
        return deliver("POST", listener["url"], json.dumps(body).encode(), headers)
