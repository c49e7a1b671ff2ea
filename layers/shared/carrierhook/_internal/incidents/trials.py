"""What a watch would have reported, by the timelines of the devices that it covers today. It writes nothing."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import cast

from carrierhook._internal.base import times
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.threads import parallel_map
from carrierhook._internal.events.envelope import Event
from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.fleet.observations import observe
from carrierhook._internal.fleet.records import DeviceRecord
from carrierhook._internal.history.timelines import History
from carrierhook._internal.incidents import evidence
from carrierhook._internal.incidents.conditions import ConditionWatch
from carrierhook._internal.incidents.doubts import candidates
from carrierhook._internal.incidents.judging import Progress, judge, timely
from carrierhook._internal.incidents.readings import Json, times_of
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.watching.watches import Watch, switched_off

_AT_ONCE = 100
_Tried = tuple[int, list[Json]]
"""How many readings or signs of life were judged, and the incidents."""


@dataclass
class Trial:
    devices: int = 0
    judged: int = 0
    """Readings, positions or signs of life."""
    incidents: list[Json] = field(default_factory=list)
    """Oldest first."""


def trial(
    stack: Stack,
    watch: Watch | ConditionWatch,
    since: int,
    progress: Callable[[Iterator[DeviceState]], Iterable[DeviceState]] = iter,
) -> Trial:
    history, found = History.of(stack.resources), Trial()
    if isinstance(watch, Watch):
        covered, attempt = (
            filter(watch.covers, progress(candidates(stack, watch))),
            partial(_silences, history, watch, since),
        )
    else:
        proposed = progress(candidates(stack, watch.scope))
        covered = filter(lambda device: not watch.why_not_covering(device), proposed)
        attempt = partial(_episodes, history, watch, since)
    for devices in chunks(covered, _AT_ONCE):
        records = list(DeviceStore(stack.resources.state).get(device["id"] for device in devices).values())
        for judged, incidents in parallel_map(attempt, records):
            found.devices, found.judged = found.devices + 1, found.judged + judged
            found.incidents += incidents
    found.incidents.sort(key=lambda one: (times.parse_time(one["opened_at"]), one["device_id"]))
    return found


def _episodes(history: History, watch: ConditionWatch, since: int, record: DeviceRecord) -> _Tried:
    condition, incidents = watch.condition, list[Json]()
    judged = timely(condition, record.state.get("tags", {}), evidence.in_timeline(history, condition, record, since))
    for turn in judge(condition, Progress(), [one for one in judged if one[0].at >= since])[1]:
        if turn.opens:
            incidents.append(_row(record, turn.since, turn.at, turn.values))
        else:
            incidents[-1]["closed_at"] = _spelled(turn.at)
    return len(judged), incidents


def _silences(history: History, watch: Watch, since: int, record: DeviceRecord) -> _Tried:
    """The gaps between signs of life, by the times that they state, less those while the device was switched off."""
    entries = [*history.timeline(record.tenures, since), *evidence.latest_entries(history, record, since - 1)]
    moments = sorted(((times_of(entry)[0], _facts(record, entry)) for entry in entries), key=lambda one: one[0])
    known: Json = {}
    incidents, last_seen, quiet_since, is_open = list[Json](), None, 0, False
    for at, facts in [*moments, (times.millis(times.now()), {})]:
        was_off = switched_off(cast(DeviceState, known))
        if last_seen is not None and not (was_off or is_open) and max(quiet_since + watch.allowance, since) < at:
            values, is_open = {"last_seen": _spelled(last_seen)}, True
            incidents.append(_row(record, last_seen, quiet_since + watch.allowance, values))
        known |= facts
        if is_open and ("last_seen" in facts or switched_off(cast(DeviceState, known))):
            incidents[-1]["closed_at"], is_open = _spelled(at), False
        last_seen = at if "last_seen" in facts else last_seen
        quiet_since = at if "last_seen" in facts or was_off else quiet_since
    return sum("last_seen" in facts and at >= since for at, facts in moments), incidents


def _facts(record: DeviceRecord, entry: Json) -> Json:
    event = Event(f"carrierhook.{record.state['carrier']}", entry["type"], entry | {"device": {"id": "any"}})
    seen = observe(event)[0]
    return seen.facts | ({"last_seen": True} if seen.sign else {})


def _row(record: DeviceRecord, since: int, opened: int, values: Json) -> Json:
    about = {"device_id": record.state["id"], "name": record.state.get("name")}
    return about | {"since": _spelled(since), "opened_at": _spelled(opened), "closed_at": None, "values": values}


def _spelled(at: int) -> str:
    return times.rfc3339(times.from_millis(at))
