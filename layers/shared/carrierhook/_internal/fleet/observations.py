"""What one event says about its device."""

import hashlib
import re
from bisect import bisect_right
from dataclasses import dataclass
from datetime import datetime
from itertools import accumulate
from typing import Any, Literal, NamedTuple

from carrierhook._internal.base.identifiers import Device
from carrierhook._internal.base.text import dump_json, encodable, fold
from carrierhook._internal.base.times import millis
from carrierhook._internal.base.values import present
from carrierhook._internal.events import registry
from carrierhook._internal.events.envelope import Event
from carrierhook._internal.events.message import Message

_MODEMS, _SIMS = ("imei", "meid", "esn"), ("eid", "iccid", "imsi")
NUMBERS = ("mdn", "msisdn", "min")
_NAMED = {kind for carrier in registry.all_facts() for kind in carrier.identifier_kinds}
# A carrier's own id for a device never passes to another, and has no placeholders.
_OWN_KINDS = tuple(sorted(_NAMED.difference(_MODEMS, _SIMS, NUMBERS)))
HARDWARE = (*_OWN_KINDS, *_MODEMS)
KINDS = (*HARDWARE, *_SIMS, *NUMBERS)
"""From the identifier that stays with a device longest to the one that leaves it most easily."""
OPENS, CLOSES = "opens", "closes"

_STATES = {"suspend": "suspended", "deactive": "deactivated", "deactivate": "deactivated"}
_STATES |= {"activate": "active", "restore": "active"}
_STATE_AFTER = {"line.activated": "active", "line.restored": "active"}
_STATE_AFTER |= {"line.suspended": "suspended", "line.deactivated": "deactivated"}
_LISTED = {"device.discovered": True, "device.changed": True, "device.removed": False}
_WATCHED = {"device.overdue": True, "device.resumed": False, "device.unwatched": False}
# What people and carriers write where they have no identifier. Many lines share it.
_PLACEHOLDER = re.compile(
    r"\W*(n\W?a|none|null|nil|nan|unknown|undefined|unavailable|unassigned|empty|missing|pending|tbd|string"
    r"|not(available|applicable|set|assigned|provided|found)|0+|9{8,}|f{8,}|x{3,}|)\W*"
)
_MAX_KEY_BYTES = 1024
CLOCK_ERROR_MILLIS = 300_000
USAGE_LAG_MILLIS = 6 * 3_600_000
"""Verizon counts a session that stays open only this often."""
# A watch's least grace covers this much.
_USUAL_DELAY_MILLIS = 60_000
_MAX_FACT_LENGTH, _MAX_READING_LENGTH, _MAX_NAMES_LEFT_OUT = 500, 2000, 50
# Far more than a line has. It keeps a wild reply from making a card too large to store.
_MAX_GROUPS = 100


class Delivery(NamedTuple):
    """How a sign of life came whose time may be wrong."""

    stated: int
    received: int
    route: Literal["first", "live", "resent", "recovered"]
    """`live` is a callback that may be a first attempt or a resend."""


class UsagePeriod(NamedTuple):
    """The line used data at some time in it."""

    start: int
    end: int
    used: float
    received: int = 0


@dataclass(frozen=True)
class Observation:
    at: int
    event_id: str
    key: str
    """Its most lasting identifier, as `kind:value`. The event is filed under this."""
    together: Device
    """The identifiers that it shows to belong to one device at that time."""
    boundary: str
    """OPENS for an activation, CLOSES for a deactivation, else empty."""
    facts: dict[str, Any]
    sequence: int | None
    stated: int | None = None
    """The event's own time, if that lies in the future. `at` is then the time of receipt."""
    sign: Delivery | UsagePeriod | None = None
    """A sign of life that `at` may not date. See `signs_of_life`."""
    listing: str | None = None
    """The carrier's list that the event is about."""

    @property
    def tiebreak(self) -> str:
        """Orders the facts of one moment. Those with a time that cannot be right come first, by that time."""
        return self.event_id if self.stated is None else f"-{min((self.stated - self.at) // 1000, 0xFFFFFFF):07x}"


def can_change_hands(key: str) -> bool:
    return key.partition(":")[0] not in HARDWARE


def line_state(word: str) -> str:
    """Our word for one of ThingSpace's states, such as `suspended` for `suspend`."""
    return _STATES.get(word, word)


def tracked(device: Device) -> Device:
    """The identifiers that tell a device from others, in order of KINDS, each short enough for a key."""
    real = (pair for pair in device.items() if pair[0] in _OWN_KINDS or not _PLACEHOLDER.fullmatch(fold(pair[1])))
    return in_order(dict(map(_fitted, real)))


def in_order(device: Device) -> Device:
    """The identifiers in order of KINDS. A US MSISDN is its MDN."""
    if "msisdn" in device and (national := re.fullmatch(r"\+?1(\d{10})", device["msisdn"])):
        device = {"mdn": national[1]} | {kind: value for kind, value in device.items() if kind != "msisdn"}
    # An unknown kind may not be unique, so it never links two others.
    return {kind: device[kind] for kind in KINDS if kind in device} or dict(sorted(device.items())[:1])


def keys_of(device: Device) -> list[str]:
    return [f"{kind}:{value}" for kind, value in device.items()]


def main_key(device: Device) -> str | None:
    """The most lasting identifier, as `kind:value`."""
    return next(iter(keys_of(tracked(device))), None)


def occurred(event: Event) -> int:
    """When the event says that it happened, in milliseconds. A time before 1970 is a clock that was never set."""
    at = millis(datetime.fromisoformat(event.detail["occurred_at"]))
    return at if at >= 0 else _received(event, 0)


def observe(event: Event, message: Message | None = None) -> list[Observation]:
    device = tracked(event.detail.get("device", {}))
    if not device:
        return []
    data, event_id = event.detail["data"], event.detail["id"]
    at = occurred(event)
    if event.type.startswith("incident."):
        # It belongs in the timeline, but only repeats what the stack knew.
        return [Observation(at, event_id, keys_of(device)[0], {}, "", {}, None)]
    received, stated = _received(event, at), None
    # A fact from the future would outrank every real one until then. A watch dates its events itself.
    if at > received + CLOCK_ERROR_MILLIS and event.type not in _WATCHED:
        at, stated = received // 1000 * 1000, at
    facts = _facts(event, received)
    activates = event.type == "line.activated" or data.get("change") == "Activate"
    boundary = OPENS if activates else CLOSES if facts.get("line_state") == "deactivated" else ""
    row = registry.event_types().get(event.type)
    confirmed = event.type not in _WATCHED and not (row and row.unconfirmed)
    sequence = data.get("sequence") if row and row.sequenced else None
    boundary = boundary if confirmed and event.type.startswith("line.") else ""
    sign: Delivery | UsagePeriod | None = None
    if event.type == "usage.reported":
        sign = _usage_period(data, received)
    elif message and "last_seen" in facts and (stated or message.recovered or received - at > _USUAL_DELAY_MILLIS):
        sign = _delivery(event, message, stated or at, received)
        if sign is None or sign.route in ("resent", "recovered") or stated:
            del facts["last_seen"]
    listing = data["listing"] if event.type in _LISTED else None
    together = device if confirmed else {}
    found = [Observation(at, event_id, keys_of(device)[0], together, boundary, facts, sequence, stated, sign, listing)]
    if new := tracked(data.get("new_identifiers", {})):
        # The line carries on with its new identifiers. New hardware has its own history.
        new_hardware = any(kind in HARDWARE for kind in new)
        after = tracked({k: v for k, v in device.items() if not (new_hardware and k in HARDWARE)} | new)
        found.append(Observation(at + 1, event_id, keys_of(after)[0], after, "", facts, None, stated))
    return found


def grouping_facts(listed: dict[str, Any]) -> dict[str, Any]:
    """From a row of ThingSpace's list of lines, which names all that the line has. False takes a fact away."""
    groups = [encodable(group) for group in listed.get("groups", ())[:_MAX_GROUPS]]
    return {"groups": groups or False, "custom_fields": listed.get("custom_fields") or False}


def _delivery(event: Event, message: Message, stated: int, received: int) -> Delivery | None:
    if message.recovered:
        # An event with no time of its own has that of its receipt.
        return None if stated == received else Delivery(stated, received, "recovered")
    if message.attempt and message.attempt > 1:
        return Delivery(stated, received, "resent")
    # Verizon answers with a cached position when it cannot reach the device.
    is_first = message.attempt == 1 and event.type != "location.fixed"
    return Delivery(stated, received, "first" if is_first else "live")


def _usage_period(data: dict[str, Any], received: int) -> UsagePeriod | None:
    """Only data counts, since an SMS may have been sent to a device that lies dead."""
    dates = [millis(datetime.fromisoformat(data[name])) for name in ("start_date", "end_date") if name in data]
    if data.get("data_usage", 0) <= 0 or not dates or min(dates) > received:
        return None
    return UsagePeriod(min(dates), min(max(dates), received), data["data_usage"], received)


def _received(event: Event, otherwise: int) -> int:
    return millis(datetime.fromisoformat(event.detail["received_at"])) if "received_at" in event.detail else otherwise


def _fitted(identifier: tuple[str, str]) -> tuple[str, str]:
    kind, value = identifier
    key = f"{kind}:{value}".encode(errors="backslashreplace")
    if len(key) <= _MAX_KEY_BYTES:
        return identifier
    return kind[:60], f"{value[:60]}...{hashlib.sha256(key).hexdigest()[:16]}"


def _facts(event: Event, received: int) -> dict[str, Any]:
    data, kind = event.detail["data"], event.type
    if kind in _WATCHED:
        return {"overdue": _WATCHED[kind] and data}
    row = registry.event_types().get(kind)
    if row and row.unconfirmed and kind not in _LISTED:
        return {"asked_about": True}
    about_line = kind.startswith("line.") or (data.get("listing") == "connectivity" and _LISTED.get(kind))
    change = data.get("change", "").lower()
    state = (data.get("state") or _STATE_AFTER.get(kind) or _STATES.get(change)) if about_line else None
    device_type = data.get("device_type" if kind in _LISTED else "device_type_id")
    facts = present(
        carrier=event.source.partition(".")[2] or None,
        account=event.detail.get("account"),
        line_state=state and line_state(state),
        sigfox_state=data.get("state") if data.get("listing") == "sigfox" else None,
        service_plan=data.get("service_plan") if about_line else None,
        name=data.get("name") if kind in _LISTED else None,
        device_type=device_type and device_type.lower(),
        profile=event.profile,
        firmware=data.get("firmware_name") if kind == "firmware.device_upgraded" else None,
        last_seen=(row and row.sign_of_life) or _shows_life(kind, data) or None,
        last_event=True,
        last_payload=data.get("payload") if kind == "uplink.received" else None,
        throttled=_throttled(kind, data, received),
        # Only its time counts: a watch gives the device a whole interval from then.
        switched_off=False if _is_switched_on(kind, state, data) else None,
    )
    if kind in _LISTED:
        facts[f"listed.{data['listing']}"] = _LISTED[kind]
    if kind == "location.fixed":
        facts["position"] = {name: data[name] for name in ("latitude", "longitude", "radius_m") if name in data}
    if kind.startswith("usage."):
        facts["usage"] = {name: value for name, value in data.items() if name not in ("extra", "comment")}
    facts = {name: value for name, value in facts.items() if value is True or len(str(value)) <= _MAX_FACT_LENGTH}
    if about_line and kind in _LISTED:
        facts |= grouping_facts(data)
    if values := data.get("decoded") or data.get("custom_data"):
        facts["last_reading"] = _reading(values)
    return facts


def _reading(values: Any) -> dict[str, Any]:
    """The smallest values that fit. The rest are named beside them, since a reading may have any name."""
    if not isinstance(values, dict) or len(dump_json(values).encode()) <= _MAX_READING_LENGTH:
        return {"values": values}
    sizes = {name: len(dump_json({name: value}).encode()) for name, value in values.items()}
    names = sorted(sizes, key=sizes.__getitem__)
    left_out = set(names[bisect_right(list(accumulate(map(sizes.__getitem__, names))), _MAX_READING_LENGTH) :])
    return {
        "values": {name: value for name, value in values.items() if name not in left_out},
        "truncated": [name[:100] for name in sorted(left_out)[:_MAX_NAMES_LEFT_OUT]],
    }


def _shows_life(kind: str, data: dict[str, Any]) -> bool:
    """For the types that are a sign of life only with some data."""
    if kind == "nidd.delivery_reported":
        return data.get("status") == "Delivered"
    return kind == "line.changed_externally" and data.get("connected") is True


def _is_switched_on(kind: str, state: str | None, data: dict[str, Any]) -> bool:
    if kind == "device.changed":
        return data.get("changes", {}).get("state", {}).get("from", "ok") not in ("active", "ok", "warn", "dead")
    return kind.startswith("line.") and line_state(state or "") == "active"


def _throttled(kind: str, data: dict[str, Any], received: int) -> dict[str, Any] | bool | None:
    """ThingSpace documents no callback for the end of throttling, so a fresh allowance stands for it."""
    if kind == "usage.throttled":
        percentage = data.get("throttling_percentage")
        return percentage != 0 and present(throttling_percentage=percentage, received=received)
    if kind == "line.deactivated" or data.get("data_usage_alert_percentage", 100) < 100:
        return False
    return None
