"""Decides whether an incident's line is to be suspended, and claims the line if so."""

from dataclasses import replace
from typing import NamedTuple

from carrierhook._internal.base import times
from carrierhook._internal.base.errors import CarrierError
from carrierhook._internal.caps import objections
from carrierhook._internal.caps.reports import POSTPONED, WITHHELD, report
from carrierhook._internal.caps.store import CapStore, Hold, name_of
from carrierhook._internal.commands.asking import ask, why_not_listed_as
from carrierhook._internal.commands.running import Runner
from carrierhook._internal.fleet.records import DeviceRecord
from carrierhook._internal.incidents import line_usage
from carrierhook._internal.incidents.conditions import ConditionWatch
from carrierhook._internal.incidents.devices import devices_of
from carrierhook._internal.incidents.incident import Incident
from carrierhook._internal.incidents.store import IncidentStore
from carrierhook._internal.receiving.resources import Resources
from carrierhook._internal.usage.daily import bytes_by_history
from carrierhook._internal.usage.figures import Figure

SOON_MILLIS = 900_000
# Verizon's figures change no more often than this.
_LAG_MILLIS = 6 * 3_600_000
_KEPT_REQUESTS = 4


class Doubt(NamedTuple):
    reason: str
    again_in: int | None = None
    """Milliseconds. None if only setting the watch anew has it looked at again."""


def due_incidents(resources: Resources, watch: ConditionWatch, now: int) -> list[str]:
    undecided = IncidentStore.of(resources).undecided(watch.name)
    return [
        incident_id
        for incident_id, terms in undecided.items()
        if terms.get("set_at") != watch.scope.set_at or terms.get("again", now + 1) <= now
    ]


def withheld_incidents(resources: Resources, watch: ConditionWatch) -> set[str]:
    """Those that the watch will not look at again unless it is set anew."""
    undecided = IncidentStore.of(resources).undecided(watch.name)
    return {incident_id for incident_id, terms in undecided.items() if terms == {"set_at": watch.scope.set_at}}


def over_the_limit(watch: ConditionWatch) -> Doubt:
    return Doubt(f"the watch has reached its limit of {watch.suspends} in 24 hours, so it only reports")


def doubt_by_records(resources: Resources, watch: ConditionWatch, record: DeviceRecord, figure: Figure) -> Doubt | None:
    """All that can be said without ThingSpace. `watch test` goes by this too."""
    holds = CapStore(resources.state).of_line(record.state["identifiers"])
    if any(hold.cycle_end > figure.start and not hold.failed for hold in holds):
        return Doubt("a cap has already acted on the line in this cycle")
    if any(hold.stage != "over" for hold in holds):
        return Doubt("the line's restore from the last cycle has not finished", SOON_MILLIS)
    if figure.changed_hands:
        return Doubt("the line's SIM or number came in this cycle, so the usage may be another device's")
    if reason := objections.against_line(resources, watch, record, figure.start):
        return Doubt(reason, None if reason == objections.RESTORED else _LAG_MILLIS)
    return None


def consider(runner: Runner, watch: ConditionWatch, incident_id: str) -> Hold | None:
    """Gives the new hold, if the line is to be suspended. Raises `NoSlotError` if ThingSpace may not be called now."""
    resources, now = runner.resources, times.millis(runner.now())
    incidents, store = IncidentStore.of(resources), CapStore(resources.state)
    incident = incidents.get([incident_id]).get(incident_id)
    (record,) = devices_of(resources.state, [incident]) if incident else (None,)
    if not incident or incident.closed_at or not record or _has_hold(store, incident):
        incidents.decided(watch.name, incident_id)
        return None
    before, revision = store.get(name_of(record.state["identifiers"] or incident.device))
    found = _hold_or_doubt(runner, watch, incident, record, before)
    if isinstance(found, Hold):
        # The count comes first, so that a crash can waste one of the day's suspensions but never add one.
        if not store.count(watch.name, incident.id, watch.suspends or 0, now):
            found = over_the_limit(watch)
        else:
            return found if store.swap(found, revision) else None
    if not _has_hold(store, incident):  # another run may have got further meanwhile
        outcome = POSTPONED if found.again_in else WITHHELD
        report(resources, runner.now(), incident, "suspend", outcome, found.reason)
        again = {"again": now + found.again_in} if found.again_in else {}
        incidents.put_off(incident, {"set_at": watch.scope.set_at} | again)
    return None


def _meets(watch: ConditionWatch, record: DeviceRecord, figure: Figure) -> bool:
    return bool(watch.condition.verdict(line_usage.values_of(figure), record.state.get("tags", {})).holds)


def _has_hold(store: CapStore, incident: Incident) -> bool:
    return any(hold.incident.id == incident.id for hold in store.of_line(incident.device))


def _hold_or_doubt(
    runner: Runner, watch: ConditionWatch, incident: Incident, record: DeviceRecord, before: Hold | None
) -> Hold | Doubt:
    resources, now, device = runner.resources, times.millis(runner.now()), record.state
    if reason := objections.against_incident(watch, incident, record, now):
        return Doubt(reason)
    figure = line_usage.figures(resources, [record], now).get(device["id"])
    if not figure or not _meets(watch, record, figure):
        return Doubt("the line's present figure is unknown, or does not meet the condition", _LAG_MILLIS)
    if doubt := doubt_by_records(resources, watch, record, figure):
        return doubt
    counted = CapStore(resources.state).counted(watch.name, now)
    if incident.id not in counted and len(counted) >= (watch.suspends or 0):
        return over_the_limit(watch)
    if "account" not in device:
        return Doubt("the line's account is unknown; run `carrierhook sync`", _LAG_MILLIS)
    hold = Hold(
        incident=incident,
        device_id=device["id"],
        device=device["identifiers"],
        account=device["account"],
        plan=device.get("service_plan"),
        cycle_start=figure.start,
        cycle_end=figure.end,
        began=now,
        restored_at=before.restored_at if before else 0,
        request_ids=before.request_ids[-_KEPT_REQUESTS:] if before else [],
    )
    return _doubt_by_thingspace(runner, watch, record, figure, hold) or hold


def _doubt_by_thingspace(
    runner: Runner, watch: ConditionWatch, record: DeviceRecord, figure: Figure, hold: Hold
) -> Doubt | None:
    try:
        used = ask(runner, lambda api: bytes_by_history(api, hold.device, figure.start, min(hold.began, figure.end)))
    except CarrierError:
        return Doubt("the line's daily history could not be read", SOON_MILLIS)
    if not _meets(watch, record, replace(figure, bytes=used, as_of=hold.began)):
        return Doubt("the line's daily history does not bear the figure out", _LAG_MILLIS)
    try:
        reason = why_not_listed_as(runner, hold.account, hold.device, "active", hold.plan)
    except CarrierError:
        return Doubt("the line could not be looked up at ThingSpace", SOON_MILLIS)
    return Doubt(reason, _LAG_MILLIS) if reason else None
