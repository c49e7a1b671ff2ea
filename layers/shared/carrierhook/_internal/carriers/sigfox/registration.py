"""Sigfox callbacks. The carrier's lists repeat each callback's secret, so nothing from them is printed."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any
from urllib.parse import quote, urlsplit

from carrierhook._internal.aws.http import RefusedError
from carrierhook._internal.aws.state import Entry, Key
from carrierhook._internal.base.errors import CarrierError
from carrierhook._internal.base.values import as_name, flag_or_none, integer_or_none
from carrierhook._internal.carriers import steps
from carrierhook._internal.carriers.sigfox.client import Row, Sigfox, device_type_path
from carrierhook._internal.carriers.sigfox.kinds import VARIABLES, kind_of
from carrierhook._internal.carriers.steps import Goal, Step
from carrierhook._internal.events.request import is_under, split_path
from carrierhook._internal.receiving.stack import Stack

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
# BIDIR is called for every uplink, so UPLINK would only send each twice. Sigfox allows no new STATUS callbacks.
DEFAULT_KINDS = tuple(kind for kind in TYPES if kind not in ("uplink", "status"))
DIRECT, BY_CALLBACK, NO_DOWNLINKS, MANAGED = range(4)
MODES: dict[int | None, str] = {DIRECT: "DIRECT", BY_CALLBACK: "CALLBACK", NO_DOWNLINKS: "NONE", MANAGED: "MANAGED"}


def body_template(kind: str, *, position: bool = False) -> str:
    """Every value is quoted, so that a variable without a value still leaves valid JSON."""
    members = [f'"{name}":"{{{name}}}"' for name in VARIABLES[kind]]
    if position and kind == "data-advanced":
        members.append('"computedLocation":{computedLocation}')
    return "{" + ",".join(members) + "}"


@dataclass(frozen=True)
class DeviceType:
    """What Sigfox says about one device type."""

    id: str
    callbacks: list[Row]
    ours: list[Row]
    mode: int | None = None
    keep_alive: int | None = None

    @property
    def selected(self) -> Row | None:
        """The callback that Sigfox asks for downlinks, if the mode lets it."""
        return next((one for one in self.callbacks if is_set(one, "downlinkHook")), None)

    def path(self, callback: Row) -> str:
        return f"{device_type_path(self.id)}/callbacks/{quote(str(callback['id']), safe='')}"


def read_device_type(stack: Stack, api: Sigfox, name: str, *, even_without_ours: bool = False) -> DeviceType:
    """Its settings take a second call, which is made only if a callback points at this stack."""
    callbacks = api.callbacks(name)
    found = DeviceType(
        name, callbacks, [one for one in callbacks if is_under(one.get("url"), f"{stack.api_url}/sigfox")]
    )
    if not (found.ours or even_without_ours):
        return found
    settings = api.read("GET", device_type_path(name))
    if not isinstance(settings, dict) or not settings.get("id"):
        raise CarrierError(f"Sigfox answered with something other than the device type {name}. Try again later")
    mode, keep_alive = (integer_or_none(settings.get(member)) for member in ("downlinkMode", "keepAlive"))
    return replace(found, mode=mode, keep_alive=keep_alive)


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
        chosen = tuple(dict.fromkeys(name.strip() for name in self.device_types))
        if not chosen and self.goal != "register":
            chosen = tuple(str(row["id"]) for row in self.api.device_types())
        token = self.stack.credentials("SIGFOX").current
        for name in chosen:
            found = read_device_type(self.stack, self.api, name, even_without_ours=self.goal == "register")
            if self.goal == "unregister":
                yield from (self._removal(found, callback) for callback in found.ours)
                continue
            yield from (self._existing(found, callback, token) for callback in found.ours)
            if self.goal == "register":
                for kind in dict.fromkeys(self.kinds):
                    if kind not in map(callback_kind, found.ours):
                        yield Step(name, kind, steps.CREATE, apply=partial(self._create, found, kind, token))
                if "bidir" in self.kinds:
                    yield self._downlink(found)

    def _existing(self, device_type: DeviceType, callback: Row, token: str) -> Step:
        """A template that the user has edited is left alone."""
        step, path = partial(Step, device_type.id, callback_kind(callback)), device_type.path(callback)
        changes = {} if has_token(callback, token) else _with_token(callback, token)
        enabling = self.goal == "register" and not is_set(callback, "enabled")
        if self.goal == "register":
            changes |= {} if is_set(callback, "sendSni") else {"sendSni": True}
            if self.position and callback.get("bodyTemplate") == body_template("data-advanced"):
                changes["bodyTemplate"] = body_template("data-advanced", position=True)

        def update() -> None:
            if changes:
                kept = {name: callback[name] for name in ("channel", "contentType") if name in callback}
                self.api.read("PUT", path, kept | changes)
            if enabling:
                self._enable(path)

        changed = [*changes, *(["enabled"] if enabling else [])]
        return step(steps.UPDATE, ", ".join(changed), update) if changed else step(steps.KEEP)

    def _create(self, device_type: DeviceType, kind: str, token: str) -> None:
        callback_type, subtype = TYPES[kind]
        body = {
            "channel": "URL",
            "callbackType": callback_type,
            "url": f"{self.stack.api_url}/sigfox/{kind}?deviceTypeId={device_type.id}",
            "httpMethod": "POST",
            "headers": {"Authorization": f"Bearer {token}"},
            "sendSni": True,  # API Gateway needs it
            "contentType": "application/json",
            "bodyTemplate": body_template(kind, position=self.position),
        }
        body |= {} if subtype is None else {"callbackSubtype": subtype}
        post = partial(self.api.read, "POST", f"{device_type_path(device_type.id)}/callbacks")
        try:
            # One version of Sigfox's specification requires `enabled`, and a later one does not know it.
            created = post(body | {"enabled": True})
        except RefusedError as error:
            if error.status == 400 and kind == "status":
                raise CarrierError(f"Sigfox allows no new STATUS callbacks; leave out --kind status. {error}") from None
            if error.status != 400 or "enabled" not in error.reason:
                raise
            created = post(body)
        if not isinstance(created, dict) or not as_name(created.get("id")):
            raise CarrierError("Sigfox's reply names no new callback, so it could not be enabled")
        self._enable(device_type.path(created))

    def _enable(self, path: str) -> None:
        self.api.read("PUT", f"{path}/enable?enabled=true")

    def _downlink(self, device_type: DeviceType) -> Step:
        step, selected = partial(Step, device_type.id, "downlink"), device_type.selected
        select = partial(self._select_downlink, device_type)
        if selected and selected not in device_type.ours:
            url = selected.get("url")
            return steps.held_by_another(device_type.id, "downlink", url, select if self.take_over else None)
        if device_type.mode not in (BY_CALLBACK, NO_DOWNLINKS):
            holder = f"Sigfox's own answer (mode {MODES.get(device_type.mode, 'unknown')})"
            return steps.held_by(device_type.id, "downlink", holder, select if self.take_over else None)
        if selected and device_type.mode == BY_CALLBACK:
            return step(steps.KEEP)
        return step(steps.UPDATE, f"answer downlinks by callback; the mode was {MODES[device_type.mode]}", select)

    def _select_downlink(self, before: DeviceType) -> None:
        ours = read_device_type(self.stack, self.api, before.id).ours
        bidir = next((one for one in ours if callback_kind(one) == "bidir" and is_set(one, "enabled")), None)
        if bidir is None:
            raise CarrierError("there is no enabled bidir callback to select")
        theirs = before.selected["id"] if before.selected and before.selected not in before.ours else None
        # In mode CALLBACK with no other system's callback, an earlier run may have noted what really came before.
        if theirs or before.mode != BY_CALLBACK or not self._former(before.id):
            self.stack.resources.state.put_many([Entry(_key(before.id), {"mode": before.mode, "callback": theirs})])
        self._set_mode(before.id, BY_CALLBACK)
        try:
            self.api.read("PUT", f"{before.path(bidir)}/downlink")
        except CarrierError:
            if before.mode is not None:
                self._set_mode(before.id, before.mode)  # or nobody would answer
            raise

    def _removal(self, device_type: DeviceType, callback: Row) -> Step:
        """The callback that answers downlinks goes only once they are back with whoever answered before."""
        step = partial(Step, device_type.id, callback_kind(callback), steps.REMOVE)
        delete = partial(self.api.read, "DELETE", device_type.path(callback))
        if device_type.mode != BY_CALLBACK or device_type.selected not in (callback, None):
            return step(apply=delete)
        former = self._former(device_type.id)
        if device_type.selected is None and not (former and callback_kind(callback) == "bidir"):
            return step(apply=delete)
        theirs = next((one for one in device_type.callbacks if one["id"] == former.get("callback")), None)
        mode: Any = former.get("mode")
        if mode == BY_CALLBACK and not theirs:
            mode = NO_DOWNLINKS  # DIRECT would send the devices bytes that nobody chose
        elif mode not in MODES:
            mode = DIRECT  # a new device type's mode

        def hand_back() -> None:
            if theirs:
                self.api.read("PUT", f"{device_type.path(theirs)}/downlink")
            self._set_mode(device_type.id, mode)
            delete()
            self.stack.resources.state.delete(_key(device_type.id))

        heir = steps.host_of(theirs.get("url")) if theirs and mode == BY_CALLBACK else f"mode {MODES[mode]}"
        return step(f"downlinks go back to {heir}", hand_back)

    def _former(self, device_type: str) -> Row:
        return self.stack.resources.state.get(_key(device_type)).document or {}

    def _set_mode(self, device_type: str, mode: int) -> None:
        self.api.read("PUT", device_type_path(device_type), {"downlinkMode": mode})


def callback_kind(callback: Row) -> str:
    return kind_of((*split_path(urlsplit(callback["url"]).path), "")[1])


def is_set(callback: Row, member: str) -> bool:
    return bool(flag_or_none(callback.get(member)))


def has_token(callback: Row, token: str) -> bool:
    return token in json.dumps(callback)


def _key(device_type: str) -> Key:
    """Where the device type's downlink settings from before `register` are kept."""
    return Key("sigfox", f"downlinks-before#{device_type}")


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
