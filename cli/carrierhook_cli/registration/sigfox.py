"""Sigfox callbacks. The carrier's lists repeat each callback's secret, so nothing from them is printed."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any
from urllib.parse import urlsplit

from carrierhook.clients.sigfox import Row, Sigfox, device_type_path
from carrierhook.errors import CarrierError
from carrierhook.request import is_under, split_path
from carrierhook.sigfox.kinds import VARIABLES, kind_of
from carrierhook_cli.registration import steps
from carrierhook_cli.registration.steps import Goal, Step
from carrierhook_cli.stack import Stack

# Sigfox's callbackType and callbackSubtype. GEOLOC is retired, and EVENT has no API.
TYPES = {
    "uplink": (0, 2),
    "bidir": (0, 3),
    "status": (1, 0),
    "acknowledge": (1, 4),
    "repeater": (1, 5),
    "data-advanced": (1, 6),
    "error": (2, None),
}
# BIDIR is called for every uplink, so UPLINK would only send each twice.
DEFAULT_KINDS = tuple(kind for kind in TYPES if kind != "uplink")
_BY_CALLBACK, _MANAGED = 1, 3


def body_template(kind: str, *, position: bool = False) -> str:
    """Every value is quoted, so that a variable without a value still leaves valid JSON."""
    members = [f'"{name}":"{{{name}}}"' for name in VARIABLES[kind]]
    if position and kind == "data-advanced":
        members.append('"computedLocation":{computedLocation}')
    return "{" + ",".join(members) + "}"


@dataclass(frozen=True)
class SigfoxPlan:
    stack: Stack
    api: Sigfox
    goal: Goal
    device_types: tuple[str, ...] = ()
    """Empty means all, except when registering."""
    kinds: tuple[str, ...] = DEFAULT_KINDS
    take_over: bool = False
    position: bool = False

    def steps(self) -> Iterator[Step]:
        chosen = self.device_types
        if not chosen and self.goal != "register":
            chosen = tuple(str(row["id"]) for row in self.api.device_types())
        token = self.stack.credentials("SIGFOX").current
        for device_type in chosen:
            callbacks = self._callbacks(device_type)
            ours = list(filter(self._is_ours, callbacks))
            yield from (self._existing(device_type, callback, token) for callback in ours)
            if self.goal == "register":
                for kind in self.kinds:
                    if kind not in map(_kind, ours):
                        create = partial(self._create, device_type, kind, token)
                        yield Step(device_type, kind, steps.CREATE, apply=create)
                if "bidir" in self.kinds:
                    yield self._downlink(device_type, callbacks)

    def _callbacks(self, device_type: str) -> list[Row]:
        return self.api.page(f"{device_type_path(device_type)}/callbacks")[0]

    def _is_ours(self, callback: Row) -> bool:
        return is_under(callback.get("url"), f"{self.stack.api_url}/sigfox")

    def _existing(self, device_type: str, callback: Row, token: str) -> Step:
        """A template that the user has edited is left alone."""
        step, path = partial(Step, device_type, _kind(callback)), _path(device_type, callback)
        if self.goal == "unregister":
            return step(steps.REMOVE, apply=partial(self._call, "DELETE", path))
        changes = {} if token in json.dumps(callback) else _with_token(callback, token)
        if self.goal == "register":
            changes |= {name: True for name in ("enabled", "sendSni") if not callback.get(name)}
            template = callback.get("bodyTemplate")
            if self.position and _kind(callback) == "data-advanced" and template == body_template("data-advanced"):
                changes["bodyTemplate"] = body_template("data-advanced", position=True)
        if not changes:
            return step(steps.KEEP)
        kept = {name: callback[name] for name in ("channel", "contentType") if name in callback}
        return step(steps.UPDATE, ", ".join(changes), partial(self._call, "PUT", path, kept | changes))

    def _create(self, device_type: str, kind: str, token: str) -> None:
        callback_type, subtype = TYPES[kind]
        body = {
            "channel": "URL",
            "callbackType": callback_type,
            "enabled": True,
            "url": f"{self.stack.api_url}/sigfox/{kind}?deviceTypeId={device_type}",
            "httpMethod": "POST",
            "headers": {"Authorization": f"Bearer {token}"},
            "sendSni": True,  # API Gateway needs it
            "contentType": "application/json",
            "bodyTemplate": body_template(kind, position=self.position),
        }
        body |= {} if subtype is None else {"callbackSubtype": subtype}
        # Sigfox allows two equal callbacks, so a POST whose answer is lost must not be repeated.
        self.api.read("POST", f"{device_type_path(device_type)}/callbacks", body, attempts=1)

    def _downlink(self, device_type: str, callbacks: list[Row]) -> Step:
        mode = self.api.read("GET", device_type_path(device_type)).get("downlinkMode")
        selected = next((callback for callback in callbacks if callback.get("downlinkHook")), None)
        select = partial(self._select_downlink, device_type)
        if mode == _MANAGED or (selected and not self._is_ours(selected)):
            url = selected and selected.get("url")
            return steps.held_by_another(device_type, "downlink", url, select if self.take_over else None)
        if selected and mode == _BY_CALLBACK:
            return Step(device_type, "downlink", steps.KEEP)
        return Step(device_type, "downlink", steps.UPDATE, "answer downlinks by callback", select)

    def _select_downlink(self, device_type: str) -> None:
        ours = [one for one in self._callbacks(device_type) if self._is_ours(one) and _kind(one) == "bidir"]
        if not ours:
            raise CarrierError("there is no bidir callback to select")
        self._call("PUT", device_type_path(device_type), {"downlinkMode": _BY_CALLBACK})
        self._call("PUT", f"{_path(device_type, ours[0])}/downlink")

    def _call(self, method: str, path: str, body: Any = None) -> None:
        self.api.read(method, path, body)


def _kind(callback: Row) -> str:
    return kind_of((*split_path(urlsplit(callback["url"]).path), "")[1])


def _path(device_type: str, callback: Row) -> str:
    return f"{device_type_path(device_type)}/callbacks/{callback['id']}"


def _with_token(callback: Row, token: str) -> Row:
    """Puts the token where this callback has its old one."""
    url, count = re.subn(
        r"([?&]token=)[^&]*|(//[^/@:]*:)[^/@]*(?=@)", lambda m: (m[1] or m[2]) + token, callback["url"]
    )
    if count:
        return {"url": url}
    if callback.get("channel") == "BATCH_URL":  # has no headers
        return {"url": f"{url}{'&' if '?' in url else '?'}token={token}"}
    others = {name: value for name, value in (callback.get("headers") or {}).items() if name.lower() != "authorization"}
    return {"headers": others | {"Authorization": f"Bearer {token}"}}
