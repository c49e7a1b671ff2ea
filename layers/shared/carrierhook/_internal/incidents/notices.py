"""The messages from which an incident's events are published. One that is written twice is stored once. No I/O."""

from datetime import datetime

from carrierhook._internal.base.ids import content_id
from carrierhook._internal.base.text import dump_json
from carrierhook._internal.base.times import rfc3339
from carrierhook._internal.events.message import WATCH, Message
from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook._internal.incidents.incident import Incident
from carrierhook._internal.incidents.models import ACKNOWLEDGED, ACTION_REPORTED, CLOSED, OPENED, data_of


def notice(event_type: str, incident: Incident, device: DeviceState | None, now: datetime) -> Message:
    """`device` is the incident's device as it is now, if it can be found."""
    moments = {OPENED: incident.opened_at, CLOSED: incident.closed_at, ACKNOWLEDGED: incident.acknowledged_at}
    at = moments.get(event_type, rfc3339(now))
    occasion = sorted((incident.action or {}).items()) if event_type == ACTION_REPORTED else []
    about = {"device": incident.device, "account": None, "occurred_at": incident.opened_at}
    # Identifiers that have all moved on name this device only at a time when it had them.
    if device and device["identifiers"]:
        about = {"device": device["identifiers"], "account": device.get("account"), "occurred_at": at}
    # In a list, it is to the release before a callback of unknown shape, which raises no alarm and changes no record.
    body = [{"type": event_type, **about, "data": data_of(event_type, incident)}]
    return Message(
        content_id(WATCH, event_type, incident.id, *occasion), f"{WATCH}/{incident.carrier}", now, dump_json(body)
    )
