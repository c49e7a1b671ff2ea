"""The tracker's part in incidents."""

from collections.abc import Iterable, Sequence

from carrierhook._internal.events.envelope import Event
from carrierhook._internal.fleet.observations import main_key, occurred
from carrierhook._internal.fleet.records import DeviceRecord
from carrierhook._internal.incidents import readings
from carrierhook._internal.incidents.conditions import SILENCE
from carrierhook._internal.incidents.incident import Incident, opened_by
from carrierhook._internal.incidents.models import CLOSED, OPENED
from carrierhook._internal.incidents.settling import Case, settle
from carrierhook._internal.incidents.store import IncidentStore
from carrierhook._internal.receiving.resources import Resources


def note(resources: Resources, events: Sequence[Event], records: Iterable[DeviceRecord]) -> None:
    """Judges the new readings, and closes the incidents of devices that have left their watch. Safe to repeat."""
    if silences := [_silence(one) for one in events if one.type in (OPENED, CLOSED) and _is_about_silence(one)]:
        IncidentStore.of(resources).note(silences)
    new: dict[str | None, list[Event]] = {}
    for event in events:
        if event.type in readings.TYPES and not event.detail.get("replay"):
            new.setdefault(main_key(event.detail.get("device", {})), []).append(event)
    used = {main_key(one.detail.get("device", {})) for one in events if one.type == "usage.reported"}
    cases = (Case(one, _entries(one, new), any(key in used for key, _, _ in one.tenures)) for one in records)
    settle(resources, list(cases))


def _entries(record: DeviceRecord, new: dict[str | None, list[Event]]) -> list[readings.Json]:
    return [
        event.detail | {"type": event.type}
        for key, since, until in record.tenures
        for event in new.get(key, ())
        if since <= occurred(event) < until
    ]


def _is_about_silence(event: Event) -> bool:
    return bool(event.detail["data"].get("kind") == SILENCE)


def _silence(event: Event) -> Incident:
    """The check writes only its notices, so these incidents are listed from their events."""
    data, device = event.detail["data"], event.detail["device"]
    incident = Incident(
        id=data["incident_id"],
        **{name: data[name] for name in ("watch", "kind", "condition", "since", "values")},
        opened_at=event.detail["occurred_at"] if event.type == OPENED else opened_by(data["incident_id"]),
        device_id=main_key(device) or "",
        device=device,
        carrier=event.source.partition(".")[2],
    )
    return incident if event.type == OPENED else incident.closed(occurred(event), data["reason"])
