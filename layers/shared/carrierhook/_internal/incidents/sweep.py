"""The scheduled check's part in incidents: finishes what a fault, or an earlier release, has left undone."""

from collections import Counter
from collections.abc import Sequence

from carrierhook._internal.base import times
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.ids import content_id
from carrierhook._internal.fleet.records import DeviceRecord
from carrierhook._internal.incidents.conditions import SILENCE
from carrierhook._internal.incidents.devices import devices_of, silence_of, silences
from carrierhook._internal.incidents.incident import CLEARED, Incident
from carrierhook._internal.incidents.settling import Case, announce, settle
from carrierhook._internal.incidents.standings import standings_of
from carrierhook._internal.incidents.store import ConditionStore, IncidentStore, LastSweep
from carrierhook._internal.receiving.resources import Context, Resources
from carrierhook._internal.watching.store import WatchStore

HOURLY_MILLIS = 3_600_000
# A sweep reads each open incident and its device. With more than so many, it runs only once an hour.
_FEW = 200
_AT_ONCE = 200
_RESERVE_MILLIS = 30_000


def sweep(resources: Resources, context: Context, *, by_hand: bool = False) -> int:
    """Gives the number of watches on readings and places. Sweeps may overlap with each other and with trackers."""
    store, now = IncidentStore.of(resources), times.millis(times.now())
    watches, last = ConditionStore(resources.state).all(), store.last_sweep()
    digest = content_id([(one.name, one.began, one.scope.set_at) for one in watches.values()])[:12]
    if last.watches == digest and not by_hand:
        is_unused = not (watches or last.open or WatchStore(resources.state).all())
        if is_unused or (last.open > _FEW and now - last.at < HOURLY_MILLIS):
            return len(watches)
    listed = set(store.open_ids())
    unlisted = [one for one in silences(resources.state) if one.id not in listed]
    store.note(unlisted)
    for ids in chunks(sorted(listed), _AT_ONCE):
        if context.get_remaining_time_in_millis() < _RESERVE_MILLIS:
            return len(watches)
        still_open = [one for one in store.get(ids).values() if not one.closed_at]
        store.forget_open(set(ids).difference(one.id for one in still_open))
        review(resources, still_open)
    store.note_sweep(LastSweep(now, digest, len(listed) + len(unlisted)))
    return len(watches)


def close_ended(resources: Resources, watch: str) -> Counter[str]:
    """After a watch has been changed or deleted. Gives how many of its incidents closed, by their reason."""
    store, reasons = IncidentStore.of(resources), Counter[str]()
    own = (one for one in store.newest_first(only_open=True) if one.watch == watch)
    for incidents in chunks(own, _AT_ONCE):
        review(resources, incidents)
        reasons.update(one.reason for one in store.get(one.id for one in incidents).values() if one.reason)
    return reasons


def review(resources: Resources, incidents: Sequence[Incident]) -> None:
    """Closes those of these open incidents whose watch or device no longer bears them out."""
    found, now = list(zip(incidents, devices_of(resources.state, incidents), strict=True)), times.millis(times.now())
    settle(resources, [Case(one) for one in {tuple(record.tenures): record for _, record in found if record}.values()])
    lost = [(incident, record) for incident, record in found if not (record and _holds(record, incident))]
    # One that has closed meanwhile was announced by whoever closed it.
    store = IncidentStore.of(resources)
    closed = {one.id for one in store.get(one.id for one, _ in lost).values() if one.closed_at}
    lost = [(incident, record) for incident, record in lost if incident.id not in closed]
    # A silence's own notice has ended it, and a second message would end it twice.
    store.note([one.closed(now, _why_heard(one, record)) for one, record in lost if one.kind == SILENCE])
    # Where two records turn out to be one device, only one of their standings is left.
    orphans = [(one, record) for one, record in lost if one.kind != SILENCE]
    announce(resources, [(one.closed(now, "merged"), record.state if record else None) for one, record in orphans])


def _holds(record: DeviceRecord, incident: Incident) -> bool:
    known = [one for own in standings_of(record).values() for one in (own.incident, *own.unannounced)]
    return any(one and one.id == incident.id for one in (*known, silence_of(record.state)))


def _why_heard(incident: Incident, record: DeviceRecord | None) -> str:
    is_heard = record and record.times.get("last_seen", 0) > times.millis(times.parse_time(incident.since))
    return CLEARED if is_heard else "no_watch"
