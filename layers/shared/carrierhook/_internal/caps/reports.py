"""Says what a cap has done about an incident, or why it has not: in the list of incidents, and in an event."""

from datetime import datetime

from carrierhook._internal.base import telemetry, times
from carrierhook._internal.base.values import present
from carrierhook._internal.incidents.devices import devices_of
from carrierhook._internal.incidents.incident import CYCLE_ENDED, Incident
from carrierhook._internal.incidents.models import ACTION_REPORTED
from carrierhook._internal.incidents.notices import notice
from carrierhook._internal.incidents.store import IncidentStore
from carrierhook._internal.receiving.resources import Resources

WITHHELD, POSTPONED = "withheld", "postponed"


def report(
    resources: Resources,
    now: datetime,
    incident: Incident,
    action: str,
    outcome: str,
    reason: str | None = None,
    command_id: str | None = None,
) -> None:
    """Safe to repeat: the same words about one incident give one event."""
    told = present(action=action, outcome=outcome, reason=reason, command_id=command_id)
    # One that closed early in the cycle may have expired by the time of the restore. It is then listed again.
    noted = IncidentStore.of(resources).note_action(incident.closed(times.millis(now), CYCLE_ENDED), told)
    (record,) = devices_of(resources.state, [incident])
    resources.messages.add([notice(ACTION_REPORTED, noted, record.state if record else None, now)])
    telemetry.info("cap", incident_id=incident.id, action=action, outcome=outcome)
