"""What our own records say against suspending or restoring a line. Each function gives the reason, or None."""

from collections.abc import Iterator, Sequence
from typing import Any

from carrierhook._internal.aws.state import time_key
from carrierhook._internal.base import times
from carrierhook._internal.base.identifiers import Device
from carrierhook._internal.caps.store import CapStore, Hold
from carrierhook._internal.commands.accepting import store_of
from carrierhook._internal.commands.answers import answers_to
from carrierhook._internal.commands.line_index import UNSENT
from carrierhook._internal.commands.progress import STALE_HOURS, Command
from carrierhook._internal.commands.sending import FROM_A_WATCH
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.fleet.observations import line_state
from carrierhook._internal.fleet.records import DeviceRecord, state_of
from carrierhook._internal.history.timelines import History
from carrierhook._internal.incidents.conditions import ConditionWatch
from carrierhook._internal.incidents.incident import Incident
from carrierhook._internal.incidents.standings import standings_of
from carrierhook._internal.incidents.store import ConditionStore
from carrierhook._internal.receiving.resources import Resources

Json = dict[str, Any]
MOVED = "the line's SIM or number has moved"
CYCLE_OVER = "the billing cycle has ended"
RESTORED = "somebody has restored the line in this cycle"
_CHANGING = ("activate", "suspend", "restore", "deactivate", "plan")
_CHANGES = {"line.activated", "line.suspended", "line.restored", "line.deactivated", "line.plan_changed"}
_CHANGES |= {"line.state_changed", "line.moved"}
_STALE_MILLIS = STALE_HOURS * 3_600_000
_LAST_COMMANDS = 200


def record_of_hold(resources: Resources, hold: Hold) -> DeviceRecord | None:
    """None unless one device still has all the identifiers that the line had."""
    (record,) = DeviceStore(resources.state).of([hold.device])
    return record if record and hold.device.items() <= record.state["identifiers"].items() else None


def against_incident(watch: ConditionWatch, incident: Incident, record: DeviceRecord, now: int) -> str | None:
    """Whether the incident still stands. The device's standing knows that before the list does."""
    standing = standings_of(record).get(watch.name)
    if standing and standing.until is not None and now >= standing.until:
        return CYCLE_OVER
    still_open = standing.under(watch, record.state, now).incident if standing else None
    if not still_open or still_open.id != incident.id:
        return "the incident has closed"
    return None if incident.device.items() <= record.state["identifiers"].items() else MOVED


def against_line(resources: Resources, watch: ConditionWatch, record: DeviceRecord, cycle_start: int) -> str | None:
    """Whether this is a line to suspend, whatever its figure."""
    device = record.state
    if state_of(device) != "active":
        return f"the line's state is {state_of(device)}, not active"
    if watch.condition.holds_unused(device.get("tags", {})):
        return "with this line's tags, the condition would hold even if it had used nothing"
    holds = CapStore(resources.state).of_line(device["identifiers"])
    given = list(_commands_of_people(resources, device["identifiers"], cycle_start))
    if any(one.action == "restore" for one in given) or _was_restored(resources, record, holds, cycle_start):
        return RESTORED
    # It may be the very change of plan that makes the cap needless.
    return next((_given(one) for one in given if one.status != "finished"), None)


def against_suspending(resources: Resources, hold: Hold, now: int) -> str | None:
    """Asked before the command is given, and again as its request is about to leave."""
    if not (watch := ConditionStore(resources.state).suspending().get(hold.incident.watch)):
        return "the watch was deleted, or no longer suspends"
    if now >= hold.cycle_end:
        return CYCLE_OVER
    if now >= hold.began + _STALE_MILLIS:
        return f"the figure was confirmed over {STALE_HOURS} hours ago"
    if not (record := record_of_hold(resources, hold)):
        return MOVED
    return (
        against_incident(watch, hold.incident, record, now)
        or against_line(resources, watch, record, hold.cycle_start)
        or change_by_command(resources, hold)
        or _other_plan(hold, record.state.get("service_plan"))
    )


def against_restoring(resources: Resources, hold: Hold) -> str | None:
    """Whether anybody has changed the line since the cap suspended it."""
    if not (record := record_of_hold(resources, hold)):
        return MOVED
    if reason := change_by_command(resources, hold):
        return reason
    # The tracker may not have filed the suspension yet.
    is_news = record.times.get("line_state", 0) > hold.suspended_at
    if (state := state_of(record.state)) == "removed" or (state != "suspended" and is_news):
        return f"the line's state has become {state}"
    # Callbacks are dated to the second.
    for entry in History.of(resources).timeline(record.tenures, hold.began // 1000 * 1000):
        if _is_a_change(entry, hold):
            return f"somebody has changed the line since it was suspended ({entry['type']})"
    return _other_plan(hold, record.state.get("service_plan"))


def _other_plan(hold: Hold, plan: str | None) -> str | None:
    return "the line's plan has changed" if plan and hold.plan and plan.lower() != hold.plan.lower() else None


def change_by_command(resources: Resources, hold: Hold) -> str | None:
    """One that failed counts too: who suspends a suspended line wants it to stay off."""
    return next(map(_given, _commands_of_people(resources, hold.device, hold.began)), None)


def _given(command: Command) -> str:
    return f"somebody has given the command {command.id} ({command.action}) for the line"


def _commands_of_people(resources: Resources, device: Device, since: int) -> Iterator[Command]:
    store, keys = store_of(resources), {":".join(key) for key in answers_to(device)}
    sent = [command for command, _ in store.of_device(device, _LAST_COMMANDS)]
    waiting = store.lines.between(UNSENT, time_key(since))
    unsent = [store.get(one.command_id) for one in waiting if not keys.isdisjoint(one.identifiers)]
    for command in filter(None, (*sent, *unsent)):
        if command.origin != FROM_A_WATCH and command.action in _CHANGING and command.created_at >= since:
            yield command


def _is_a_change(entry: Json, hold: Hold) -> bool:
    data = entry["data"]
    if entry["type"] in _CHANGES:
        return not _is_ours(entry, [hold])
    if entry["type"] == "line.changed_externally" and data.get("change"):
        return True
    if entry["type"] not in ("device.changed", "line.changed_externally") or _at(entry) <= hold.suspended_at:
        return False
    is_about_line = data.get("listing", "connectivity") == "connectivity"
    has_other_state = line_state(data.get("state", "suspended")) != "suspended"
    return is_about_line and (has_other_state or bool(_other_plan(hold, data.get("service_plan"))))


def _was_restored(resources: Resources, record: DeviceRecord, holds: Sequence[Hold], cycle_start: int) -> bool:
    seen_by_sync = 0
    for entry in History.of(resources).timeline(record.tenures, cycle_start):
        data = entry["data"]
        is_restore = entry["type"] == "line.restored" or str(data.get("change")).lower() == "restore"
        if is_restore and not _is_ours(entry, holds):
            return True
        if entry["type"] == "device.changed" and data.get("state") == "active":
            seen_by_sync += line_state(data.get("changes", {}).get("state", {}).get("from") or "") == "suspended"
    # The sync sees a cap's own restore too, once.
    return seen_by_sync > any(hold.restored_at >= cycle_start for hold in holds)


def _is_ours(entry: Json, holds: Sequence[Hold]) -> bool:
    return any(entry.get("request_id", "").strip().lower() in hold.request_ids for hold in holds)


def _at(entry: Json) -> int:
    return times.millis(times.parse_time(entry["occurred_at"]))
