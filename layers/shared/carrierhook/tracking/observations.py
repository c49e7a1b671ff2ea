"""What one event says about its device."""

import re
from dataclasses import dataclass
from typing import Any

from carrierhook.events import Event
from carrierhook.identifiers import Device
from carrierhook.times import millis, parse_time
from carrierhook.values import present

HARDWARE = ("sigfox", "imei", "meid", "esn")
NUMBERS = ("mdn", "msisdn", "min")
KINDS = (*HARDWARE, "eid", "iccid", "imsi", *NUMBERS)
"""From the identifier that stays with a device longest to the one that leaves it most easily."""
OPENS, CLOSES = "opens", "closes"

_STATES = {"suspend": "suspended", "deactive": "deactivated", "deactivate": "deactivated"}
_STATES |= {"activate": "active", "restore": "active"}
_STATE_AFTER = {"line.activated": "active", "line.restored": "active"}
_STATE_AFTER |= {"line.suspended": "suspended", "line.deactivated": "deactivated"}
_LISTED = {"device.discovered": True, "device.changed": True, "device.removed": False}
# These name identifiers that were only asked about, which need not belong together.
_UNCONFIRMED = {"request.failed", "request.held", "device.upload_failed", "device.availability_reported"}
_UNCONFIRMED |= {"device.removed", "callback.unrecognized", "downlink.refused"}
_NO_SIGN_OF_LIFE = {*_UNCONFIRMED, *_LISTED, "device.silent", "location.failed", "firmware.device_failed"}
_SEQUENCED = {"uplink.received", "device.status_reported", "repeater.reported"}


@dataclass(frozen=True)
class Observation:
    at: int
    event_id: str
    key: str
    """Its most lasting identifier, as `kind:value`. The event is filed under this."""
    together: Device
    """The identifiers that it shows to belong to one device at that time."""
    mark: str
    """OPENS for an activation, CLOSES for a deactivation, else empty."""
    facts: dict[str, Any]
    sequence: int | None


def can_change_hands(key: str) -> bool:
    return key.partition(":")[0] not in HARDWARE


def tracked(device: Device) -> Device:
    """The identifiers in order of KINDS. A US MSISDN is its MDN."""
    if national := re.fullmatch(r"\+?1(\d{10})", device.get("msisdn", "")):
        device = {"mdn": national[1]} | {kind: value for kind, value in device.items() if kind != "msisdn"}
    # An unknown kind may not be unique, so it never links two others.
    return {kind: device[kind] for kind in KINDS if kind in device} or dict(sorted(device.items())[:1])


def keys_of(device: Device) -> list[str]:
    return [f"{kind}:{value}" for kind, value in device.items()]


def main_key(device: Device) -> str | None:
    """The most lasting identifier, as `kind:value`."""
    return next(iter(keys_of(tracked(device))), None)


def observe(event: Event) -> list[Observation]:
    device = tracked(event.detail.get("device", {}))
    if not device:
        return []
    data = event.detail["data"]
    at, event_id = millis(parse_time(event.detail["occurred_at"])), event.detail["id"]
    facts = _facts(event)
    activates = event.type == "line.activated" or data.get("change") == "Activate"
    mark = OPENS if activates else CLOSES if facts.get("line_state") == "deactivated" else ""
    confirmed = event.type not in _UNCONFIRMED
    sequence = data.get("sequence") if event.type in _SEQUENCED else None
    mark = mark if confirmed and event.type.startswith("line.") else ""
    found = [Observation(at, event_id, keys_of(device)[0], device if confirmed else {}, mark, facts, sequence)]
    if new := tracked(data.get("new_identifiers", {})):
        # The line carries on with its new identifiers. New hardware has its own history.
        new_hardware = any(kind in HARDWARE for kind in new)
        after = tracked({k: v for k, v in device.items() if not (new_hardware and k in HARDWARE)} | new)
        found.append(Observation(at + 1, event_id, keys_of(after)[0], after, "", facts, None))
    return found


def _facts(event: Event) -> dict[str, Any]:
    data, kind = event.detail["data"], event.type
    about_line = kind.startswith("line.") or (data.get("listing") == "connectivity" and _LISTED.get(kind))
    change = data.get("change", "").lower()
    state = (data.get("state") or _STATE_AFTER.get(kind) or _STATES.get(change)) if about_line else None
    facts = present(
        account=event.detail.get("account"),
        line_state=state and _STATES.get(state, state),
        service_plan=data.get("service_plan") if about_line else None,
        name=data.get("name") if kind in _LISTED else None,
        firmware=data.get("firmware_name") if kind == "firmware.device_upgraded" else None,
        last_seen=None if kind in _NO_SIGN_OF_LIFE else True,
        last_event=True,
        last_payload=data.get("payload") if kind == "uplink.received" else None,
    )
    if kind in _LISTED:
        facts[f"listed.{data['listing']}"] = _LISTED[kind]
    if kind == "location.fixed":
        facts["position"] = {name: data[name] for name in ("latitude", "longitude", "radius_m") if name in data}
    if kind.startswith("usage."):
        facts["usage"] = {name: value for name, value in data.items() if name not in ("extra", "comment")}
    return {name: value for name, value in facts.items() if len(str(value)) <= 500}
