"""Caps: what a watch on usage would do now, and which lines one has suspended. They write nothing."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from carrierhook._internal.base import times
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.caps import objections
from carrierhook._internal.caps.store import CapStore, Hold
from carrierhook._internal.caps.suspending import Doubt, doubt_by_records, over_the_limit, withheld_incidents
from carrierhook._internal.commands.accepting import store_of
from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.fleet.records import DeviceRecord
from carrierhook._internal.incidents import line_usage
from carrierhook._internal.incidents.conditions import ConditionWatch
from carrierhook._internal.incidents.doubts import candidates
from carrierhook._internal.incidents.incident import cap_rank
from carrierhook._internal.incidents.standings import standings_of
from carrierhook._internal.incidents.trials import Trial
from carrierhook._internal.receiving.resources import Resources
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.usage.figures import Figure

_AT_ONCE = 200
NAMED_CANDIDATES = 25


@dataclass
class UsageTrial(Trial):
    would_suspend: int = 0
    """If each line's daily history bears its figure out."""


def trial(
    stack: Stack, watch: ConditionWatch, progress: Callable[[Iterator[DeviceState]], Iterable[DeviceState]] = iter
) -> UsageTrial:
    """By each line's present figure, since a cycle's total replaces the one before. It calls no carrier."""
    resources, found, now = stack.resources, UsageTrial(), times.millis(times.now())
    at, over = _spelled(now), []
    covered = (line for line in progress(candidates(stack, watch.scope)) if not watch.why_not_covering(line))
    for lines in chunks(covered, _AT_ONCE):
        records = DeviceStore(resources.state).get(line["id"] for line in lines)
        found.devices += len(records)
        for device_id, figure in line_usage.figures(resources, list(records.values()), now).items():
            device, values = records[device_id].state, line_usage.values_of(figure)
            holds = watch.condition.verdict(values, device.get("tags", {})).holds
            found.judged += holds is not None
            if not holds:
                continue
            row: dict[str, Any] = {"device_id": device_id, "name": device.get("name"), "since": at, "opened_at": at}
            row |= {"closed_at": None, "values": watch.condition.named(values)}
            row |= {"cycle_end": _spelled(figure.end)}
            over.append((_rank(watch, records[device_id], row["values"]), row, figure))
    over.sort(key=lambda one: one[0] if watch.suspends else [one[1]["device_id"]])
    found.incidents += [row for _, row, _ in over]
    if watch.suspends:
        found.would_suspend = _choose(stack, watch, [(row, figure) for _, row, figure in over], now)
    return found


def _rank(watch: ConditionWatch, record: DeviceRecord, values: dict[str, Any]) -> list[Any]:
    """An incident that is already open keeps its place."""
    standing = standings_of(record).get(watch.name)
    if standing and standing.incident and standing.incident.condition == str(watch.condition):
        return cap_rank(standing.incident.values, standing.incident.device_id)
    return cap_rank(values, record.state["id"])


def _choose(stack: Stack, watch: ConditionWatch, over: list[tuple[dict[str, Any], Figure]], now: int) -> int:
    """Marks each row, and gives the number to suspend. A `candidate` past the limit moves up if one is struck out."""
    state, withheld, count = stack.resources.state, withheld_incidents(stack.resources, watch), 0
    left = max((watch.suspends or 0) - len(CapStore(state).counted(watch.name, now)), 0)
    for row, figure in over:
        # A look at a line's records takes several reads, so those far down the list get none.
        looked_at = DeviceStore(state).get([row["device_id"]]) if count < max(left, NAMED_CANDIDATES) else {}
        doubt = next((_doubt(stack, watch, record, figure, withheld) for record in looked_at.values()), None)
        row["candidate"] = not doubt
        count += not doubt
        doubt = doubt or (over_the_limit(watch) if count > left else None)
        row |= {"would_suspend": not doubt, "reason": doubt and doubt.reason}
    return min(count, left)


def _doubt(
    stack: Stack, watch: ConditionWatch, record: DeviceRecord, figure: Figure, withheld: set[str]
) -> Doubt | None:
    standing = standings_of(record).get(watch.name)
    if standing and standing.incident and standing.incident.id in withheld:
        return Doubt("the cap has passed over its incident; `carrierhook incidents` says why")
    return doubt_by_records(stack.resources, watch, record, figure)


def held_by(stack: Stack, watch: str) -> list[dict[str, str]]:
    """The lines that the watch has suspended and has yet to restore, the first to be restored first."""
    holds = [hold for hold in CapStore(stack.resources.state).unfinished() if hold.incident.watch == watch]
    return [
        {"device_id": hold.device_id, "restore_at": _spelled(hold.cycle_end)}
        for hold in sorted(holds, key=lambda hold: (hold.cycle_end, hold.device_id))
        if hold.stage == "suspended" or (hold.stage == "suspending" and _has_left(stack, hold))
        if not why_let_go(stack.resources, hold)
    ]


def why_let_go(resources: Resources, hold: Hold | None) -> str | None:
    """Why the cap will not restore a line. Its stage alone can be six hours out of date."""
    if hold is None or hold.stage == "over":
        return "it has let go of the line"
    if hold.stage == "suspending":  # the record may not show the suspension yet
        return objections.change_by_command(resources, hold)
    return objections.against_restoring(resources, hold) if hold.stage == "suspended" else None


def _has_left(stack: Stack, hold: Hold) -> bool:
    commands = store_of(stack.resources)
    command = commands.get(hold.command_id("suspend"))
    return bool(command and commands.part(command, 0).stage not in ("queued", "refused"))


def _spelled(at: int) -> str:
    return times.rfc3339(times.from_millis(at))
