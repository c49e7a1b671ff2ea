"""Incidents: listing them, and acknowledging one."""

import heapq
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from carrierhook._internal.base import times
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.text import encodable
from carrierhook._internal.base.values import present
from carrierhook._internal.fleet.records import DeviceRecord
from carrierhook._internal.fleet.selector import Selector
from carrierhook._internal.incidents.devices import devices_of, silence_of, silences
from carrierhook._internal.incidents.incident import Incident, first_id_from, typed_id
from carrierhook._internal.incidents.models import ACKNOWLEDGED
from carrierhook._internal.incidents.notices import notice
from carrierhook._internal.incidents.standings import standings_of
from carrierhook._internal.incidents.store import IncidentStore
from carrierhook._internal.incidents.sweep import HOURLY_MILLIS
from carrierhook._internal.receiving.stack import Stack

Json = dict[str, Any]
MAX_NOTE_LENGTH = 500
COLUMNS = (
    "incident_id",
    "watch",
    "kind",
    "condition",
    "state",
    "device_id",
    "name",
    "since",
    "opened_at",
    "closed_at",
    "reason",
    "acknowledged_at",
    "note",
)
_AT_ONCE = 50


def listed(stack: Stack, *, only_open: bool = False, where: Selector | None = None, since: int = 0) -> Iterator[Json]:
    """The last to open comes first. It reads as it goes. `where` goes by the devices as they are now."""
    stored = IncidentStore.of(stack.resources).newest_first(since, only_open=only_open)
    unswept = [one for one in _unswept_silences(stack) if one.id >= first_id_from(since)]
    both = heapq.merge(stored, unswept, key=lambda one: one.id, reverse=True)
    for incidents in chunks((next(same) for _, same in groupby(both, lambda one: one.id)), _AT_ONCE):
        for incident, record in zip(incidents, devices_of(stack.resources.state, incidents), strict=True):
            if not where or (record and where.takes(record.state)):
                yield view(incident, record)


def open_of_device(record: DeviceRecord) -> list[Json]:
    """From the record alone, so they do not show whether they have been acknowledged."""
    found = [*(standing.incident for standing in standings_of(record).values()), silence_of(record.state)]
    return [view(incident, record) for incident in found if incident]


def acknowledge(stack: Stack, text: str, note: str | None = None) -> tuple[Json, bool]:
    """The incident, and whether this was the first time. A second time only makes sure of the first one's event."""
    wanted, note, now = typed_id(text), encodable((note or "").strip()) or None, times.now()
    if note and len(note) > MAX_NOTE_LENGTH:
        raise InvalidError(f"a note has up to {MAX_NOTE_LENGTH} characters, and this one has {len(note):,}")
    store = IncidentStore.of(stack.resources)
    if wanted not in (found := store.get([wanted])):
        found = {one.id: one for one in _unswept_silences(stack) if one.id == wanted}
        store.note(list(found.values()))
    if not found:
        raise InvalidError(
            f"there is no incident {wanted}; `carrierhook incidents` shows them, and a new silence within a minute"
        )
    at = times.rfc3339(max(now, times.parse_time(found[wanted].opened_at)))
    incident = store.acknowledge(found[wanted], at, note)
    (record,) = devices_of(stack.resources.state, [incident])
    stack.resources.messages.add([notice(ACKNOWLEDGED, incident, record.state if record else None, now)])
    is_ours = (incident.acknowledged_at, incident.note) == (at, note)
    return view(incident, record), is_ours and not found[wanted].acknowledged_at


def view(incident: Incident, record: DeviceRecord | None) -> Json:
    device: Any = record.state if record else {"id": incident.device_id}
    known = vars(incident) | {"incident_id": incident.id, "state": "closed" if incident.closed_at else "open"}
    known |= {"device_id": device["id"], "name": device.get("name"), "tags": device.get("tags", {})}
    return {name: known[name] for name in (*COLUMNS, "values", "closing_values", "tags")} | present(
        action=incident.action
    )


def state_word(shown: Json) -> str:
    """For a table: `open`, `acknowledged`, or why it closed."""
    return shown["reason"] or ("acknowledged" if shown["acknowledged_at"] else "open")


def action_text(shown: Json) -> str:
    """For a table: what a cap last did about it, or why it did not."""
    if not (action := shown.get("action")):
        return ""
    return f"{action['action']} {action['outcome']}" + (f": {action['reason']}" if "reason" in action else "")


def _unswept_silences(stack: Stack) -> list[Incident]:
    """An earlier release kept no incidents. Until a sweep has listed its silences, they are read from the records."""
    last = IncidentStore.of(stack.resources).last_sweep()
    if times.millis(times.now()) - last.at < 2 * HOURLY_MILLIS:
        return []
    return sorted(silences(stack.resources.state), key=lambda one: one.id, reverse=True)
