"""Writes docs/event-catalog.md, schemas/ and the example's types. With --check, fails if they are stale."""

import json
import sys
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from carrierhook._internal.base.ids import content_id
from carrierhook._internal.base.times import from_millis, millis, rfc3339
from carrierhook._internal.events import registry
from carrierhook._internal.events.envelope import VERSION, Event
from carrierhook._internal.events.message import COMMAND, REFUSAL, SYNC, Message
from carrierhook._internal.fleet.device_state import DeviceState, Silence
from carrierhook._internal.incidents.incident import Incident, incident_id
from carrierhook._internal.incidents.models import ACKNOWLEDGED, ACTION_REPORTED, CLOSED, OPENED
from carrierhook._internal.incidents.notices import notice
from carrierhook._internal.pipeline.catalog import CATALOG
from carrierhook._internal.pipeline.entry.samples import SAMPLE_PROFILE as PROFILE
from carrierhook._internal.pipeline.parsing import events_of
from carrierhook._internal.subscribing.event_types import data_fields, python_module
from carrierhook._internal.watching import notices
from carrierhook._internal.watching.watches import Watch
from carrierhook_cli._internal import callbacks
from carrierhook_cli._internal.simulated import fleet

ROOT = Path(__file__).parents[1]
RECEIVED_AT = datetime(2026, 9, 14, 7, 30, 1, 204000, tzinfo=UTC)
Json = dict[str, Any]
_TEXT, _TIME = {"type": "string"}, {"type": "string", "format": "date-time"}
_INTRODUCTION = """\
# Event catalog

`make catalog` generates this page and the JSON Schemas from the models. [Events](events.md) describes the envelope.

Every field is optional, and any `data` may also hold `extra` and `truncated`. *Inferred* marks a type for which at
least one payload shape comes from an SDK, other receivers or prose, and not from an example by the carrier.
"""


def schema(event_type: str) -> Json:
    """Later releases may add fields, so the schemas allow unknown ones."""
    data = data_fields(event_type) | {"extra": {"type": "object"}, "truncated": {"type": "array", "items": _TEXT}}
    detail = {
        "id": _TEXT,
        "version": {"const": VERSION},
        "message_id": _TEXT,
        "occurred_at": _TIME,
        "received_at": _TIME,
        "account": _TEXT,
        "request_id": _TEXT,
        "device": {"type": "object", "additionalProperties": _TEXT},
        "device_id": _TEXT,
        "tags": {"type": "object", "additionalProperties": _TEXT},
        "data": {"type": "object", "properties": data},
        "replay": {"const": True},
    }
    required = ["id", "version", "message_id", "occurred_at", "received_at", "data"]
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": event_type,
        "description": CATALOG[event_type].meaning,
        "type": "object",
        "required": ["source", "detail-type", "detail"],
        "properties": {
            "source": {"enum": registry.sources()},
            "detail-type": {"const": event_type},
            "detail": {"type": "object", "required": required, "properties": detail},
        },
    }


def examples() -> dict[str, Event]:
    """For each type, the fullest event that a sample gives."""
    samples = [callbacks.from_sample(name) for name in callbacks.sample_names()]
    samples.append(replace(callbacks.from_sample("sigfox-uplink"), body=b'{"time": 1789369200, "data": "00b4"'))
    events = [event for one in samples for event in callbacks.events_from(one, {PROFILE.name: PROFILE}, RECEIVED_AT)]
    line = {"listing": "connectivity", "state": "active", "service_plan": "IOT-1GB"}
    changed = line | {"changes": {"service_plan": {"from": "IOT-50MB", "to": "IOT-1GB"}}}
    listed = {"account": fleet.ACCOUNT, "device": fleet.identifiers(3)}
    bodies = [
        (f"{SYNC}/thingspace", {"type": f"device.{kind}", "data": data, **listed})
        for kind, data in (("discovered", line), ("changed", changed), ("removed", line))
    ]
    ending = {"what": "token", "ends_at": "2026-10-14T00:00:00Z", "days_left": 29, "name": "Tank 1"}
    expiring: Json = {"device": {"sigfox": "2C30E1"}, "data": ending | {"contract_id": "5f0c1a2b3c4d5e6f7a8b9d2f"}}
    bodies.append((f"{SYNC}/sigfox", {"type": "device.expiring", **expiring}))
    reason = "a downlink is exactly 8 bytes (16 hex digits); this one has 2"
    bodies.append((f"{REFUSAL}/sigfox", {"id": "set-interval-7", "device": {"sigfox": "2C30E1"}, "reason": reason}))
    command = {"command_id": "ticket-4711", "action": "suspend", "origin": "bus"}
    sent = {"devices": 3, "request_ids": ["9531985d-5d9d-49f8-9818-e811892f902b"]}
    counts = {"succeeded": 2, "failed": 1, "unknown": 0, "reasons": {"The device is not active.": 1}}
    refusal = {"reason": "suspend is not allowed from the bus; add it to the stack's parameter BusCommands"}
    for kind, data in (("sent", sent | {"unconfirmed": 0}), ("refused", refusal), ("finished", sent | counts)):
        bodies.append((f"{COMMAND}/thingspace", {"type": f"command.{kind}", "data": command | data}))
    for route, body in bodies:
        events += events_of(Message(content_id(body), route, RECEIVED_AT, json.dumps(body)), {})
    events += [
        event
        for message in (*_about_silence(), *_about_a_reading(), _about_a_cap())
        for event in events_of(message, {})
    ]
    return {event.type: event for event in sorted(events, key=lambda e: (len(e.detail["data"]), len(e.detail)))}


def _about_silence() -> list[Message]:
    watch, later = Watch("tanks", 3600, carrier="sigfox"), RECEIVED_AT + timedelta(hours=2)
    last_seen = rfc3339(RECEIVED_AT - timedelta(minutes=68))
    device = DeviceState(id="sigfox:2C30E1", carrier="sigfox", identifiers={"sigfox": "2C30E1"}, last_seen=last_seen)
    silence = Silence(
        at=rfc3339(RECEIVED_AT), watch=watch.name, last_seen=last_seen, every_seconds=3600, grace_seconds=360
    )
    marked: DeviceState = device | {"overdue": silence}
    resumed = notices.ending(marked | {"last_seen": rfc3339(later)}, [watch], later)
    return [notices.overdue(device, watch, RECEIVED_AT), *filter(None, (resumed, notices.ending(marked, [], later)))]


def _about_a_reading() -> list[Message]:
    device = DeviceState(id="sigfox:2C30E1", carrier="sigfox", identifiers={"sigfox": "2C30E1"})
    opened, later = millis(RECEIVED_AT) - 1204, RECEIVED_AT + timedelta(minutes=4)
    incident = Incident(
        id=incident_id(opened, "freezer"),
        watch="freezer",
        kind="reading",
        condition="temperature_c > -15 for 30m",
        since=rfc3339(from_millis(opened - 1_800_000)),
        opened_at=rfc3339(from_millis(opened)),
        values={"temperature_c": -12.5},
        device_id=device["id"],
        device=device["identifiers"],
        carrier="sigfox",
        acknowledged_at=rfc3339(later),
        note="The door was left open.",
    ).closed(opened + 3_600_000, "cleared", {"temperature_c": -17.5})
    moments = {OPENED: RECEIVED_AT, ACKNOWLEDGED: later, CLOSED: RECEIVED_AT + timedelta(hours=1)}
    return [notice(event_type, incident, device, at) for event_type, at in moments.items()]


def _about_a_cap() -> Message:
    line = fleet.identifiers(3)
    device = DeviceState(id=f"imei:{line['imei']}", carrier="thingspace", identifiers=line, account=fleet.ACCOUNT)
    opened = RECEIVED_AT - timedelta(minutes=4)
    known_as = incident_id(millis(opened), "cap")
    incident = Incident(
        id=known_as,
        watch="cap",
        kind="usage",
        condition="usage_percent > 100",
        since=rfc3339(opened),
        opened_at=rfc3339(opened),
        values={"usage_percent": 131.4},
        device_id=device["id"],
        device=line,
        carrier="thingspace",
        action={"action": "suspend", "outcome": "succeeded", "command_id": f"cap-{known_as}-suspend"},
    )
    return notice(ACTION_REPORTED, incident, device, RECEIVED_AT)


def page() -> str:
    found = examples()
    lines = [_INTRODUCTION, "| Type | Meaning |", "|---|---|"]
    lines += [f"| [`{name}`](#{name.replace('.', '')}) | {entry.meaning} |" for name, entry in CATALOG.items()]
    for name, entry in CATALOG.items():
        inferred = " *Inferred.*" if entry.inferred else ""
        lines += ["", f"## {name}", "", f"{entry.meaning}{inferred} [Schema](../schemas/{name}.json)", ""]
        lines += ["| Field of `data` | Type | Meaning |", "|---|---|---|"]
        for field, shape in data_fields(name).items():
            lines.append(f"| `{field}` | {shape.get('format', shape['type'])} | {shape['description']} |")
        lines += ["", "```json", json.dumps(found[name].as_delivered(), indent=2), "```"]
    return "\n".join(lines) + "\n"


def main() -> None:
    files = {ROOT / "schemas" / f"{name}.json": json.dumps(schema(name), indent=2) + "\n" for name in CATALOG}
    files[ROOT / "docs" / "event-catalog.md"] = page()
    files[ROOT / "examples/throttle_alert/alert/carrierhook_events.py"] = python_module()
    stale = [path for path, text in files.items() if not path.exists() or path.read_text() != text]
    if "--check" in sys.argv:
        sys.exit(f"stale: {', '.join(path.name for path in stale)}; run `make catalog`" if stale else 0)
    for path in stale:
        path.parent.mkdir(exist_ok=True)
        path.write_text(files[path])


if __name__ == "__main__":
    main()
