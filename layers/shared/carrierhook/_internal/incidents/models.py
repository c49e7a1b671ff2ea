"""The `data` of the events about incidents, and the reader of all that watches write."""

from dataclasses import replace
from typing import Any

from carrierhook._internal.base.times import parse_time
from carrierhook._internal.base.values import present
from carrierhook._internal.events.envelope import Draft
from carrierhook._internal.events.event_type import EventType
from carrierhook._internal.events.models import CarrierModel, Object, Text, Time, about
from carrierhook._internal.incidents.incident import CLEARED, Incident, of_silence
from carrierhook._internal.watching import models as silence

OPENED, CLOSED, ACKNOWLEDGED = "incident.opened", "incident.closed", "incident.acknowledged"
ACTION_REPORTED = "incident.action_reported"


class Opened(CarrierModel):
    incident_id: Text = about("The same in all of the incident's events.")
    watch: Text = about("The name of the watch.")
    kind: Text = about("`reading`, `place`, `usage` or `silence`.")
    condition: Text = about("The watch's condition, as a short text.")
    since: Time = about("From when the condition held. For silence, the last sign of life.")
    values: Object = about("The readings or usage figures that the watch names, or the position, or `last_seen`.")


class Closed(Opened):
    reason: Text = about(
        "`cleared` if all is well again. [Incidents](incidents.md#why-an-incident-closes) has the others."
    )


class Acknowledged(Opened):
    note: Text = about("What was given as `--note`.")


class ActionReported(Opened):
    action: Text = about("`suspend` or `restore`.")
    outcome: Text = about("The command's `succeeded`, `failed` or `unknown`; or `withheld` or `postponed`.")
    reason: Text = about("Why, unless it succeeded.")
    command_id: Text = about("The command, if one was given.")


EVENT_TYPES = {
    OPENED: EventType(Opened, "A watch's condition holds for a device."),
    CLOSED: EventType(Closed, "An incident is over."),
    ACKNOWLEDGED: EventType(Acknowledged, "Somebody has taken note of an incident."),
    ACTION_REPORTED: EventType(ActionReported, "A cap has suspended or restored a line, or says why it has not."),
}


def data_of(event_type: str, incident: Incident) -> dict[str, Any]:
    data = {"incident_id": incident.id, "watch": incident.watch, "kind": incident.kind}
    data |= {"condition": incident.condition, "since": incident.since}
    if event_type == ACTION_REPORTED:
        return data | {"values": incident.values} | (incident.action or {})
    if event_type == CLOSED:
        return data | {"values": incident.closing_values or incident.values, "reason": incident.reason}
    return data | present(values=incident.values, note=incident.note if event_type == ACKNOWLEDGED else None)


def read(body: Any) -> list[Draft]:
    """A notice of silence gives its own event, and its incident's unless an earlier release wrote it."""
    if isinstance(body, list):
        return [_draft(notice) for notice in body]
    draft = silence.read(body)
    if "silence" not in body:
        return [draft]
    incident = replace(of_silence(body["silence"], "", {}, ""), reason=draft.data.get("reason", CLEARED))
    event_type = OPENED if draft.type == "device.overdue" else CLOSED
    return [draft, _draft(body | {"type": event_type, "data": data_of(event_type, incident)})]


def _draft(notice: dict[str, Any]) -> Draft:
    data = EVENT_TYPES[notice["type"]].model.read(notice["data"])
    return Draft(notice["type"], data, notice["device"], parse_time(notice["occurred_at"]), notice["account"])
