"""Brings devices' standings up to date, and announces what has opened and closed. Safe to repeat.

A standing is a fact on the device's home card, so it follows a line whose id changes, and trackers that meet settle
it by the card's revision. It is written first, with its news marked as unannounced. Then come the messages, and last
the marks are cleared. Whoever finds a mark does the last two steps again.
"""

import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from carrierhook._internal.base import times
from carrierhook._internal.base.threads import parallel_map
from carrierhook._internal.fleet.cards import Card, Fact
from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook._internal.fleet.filing import Filing, look_at
from carrierhook._internal.fleet.observations import Observation
from carrierhook._internal.fleet.ownership import Ownership
from carrierhook._internal.fleet.records import STANDING, DeviceRecord, record_of
from carrierhook._internal.fleet.tag_store import drop_facts
from carrierhook._internal.fleet.tenures import Tenure
from carrierhook._internal.history.timelines import History
from carrierhook._internal.incidents import evidence, line_usage
from carrierhook._internal.incidents.conditions import USAGE, ConditionWatch
from carrierhook._internal.incidents.incident import Incident
from carrierhook._internal.incidents.judging import timely
from carrierhook._internal.incidents.models import CLOSED, OPENED
from carrierhook._internal.incidents.notices import notice
from carrierhook._internal.incidents.readings import Json
from carrierhook._internal.incidents.standings import Standing, standings_of
from carrierhook._internal.incidents.store import ConditionStore, IncidentStore
from carrierhook._internal.receiving.resources import Resources
from carrierhook._internal.usage.figures import Figure

Standings = dict[str, Standing]
Watches = Mapping[str, ConditionWatch]


class Case(NamedTuple):
    record: DeviceRecord
    entries: Sequence[Json] = ()
    """Its new events, in the form of timeline entries."""
    has_usage: bool = False
    """True if its usage is to be judged."""


_Decide = Callable[[Case], Standings]


def settle(resources: Resources, cases: Sequence[Case]) -> None:
    """A device whose standings stay as they are costs no read and no write."""
    store, now = ConditionStore(resources.state), times.millis(times.now())
    if not (cases := [case for case in cases if case.entries or case.has_usage or case.record.standings]):
        return
    watches = store.all()
    figures = _figures(resources, watches, cases, now)
    if not (due := [case for case in cases if _is_due(case, watches, figures, now)]):
        return
    # The watches are read again after the cards, so none is older than a standing that another tracker has written.
    settled = _change(resources, due, lambda: partial(_judged, resources, store.all(), now))
    news = [(record, one) for record, standings in settled for own in standings.values() for one in own.unannounced]
    announce(resources, [(one, record.state) for record, one in news])
    announced = {(one.id, one.closed_at) for _, one in news}
    marked = [Case(record) for record, standings in settled if any(one.unannounced for one in standings.values())]
    _change(resources, marked, lambda: lambda case: _without(announced, standings_of(case.record)))


def announce(resources: Resources, news: Sequence[tuple[Incident, DeviceState | None]]) -> None:
    """An incident is listed as open from before its first event until after its last, so the sweep can finish it."""
    if news:
        store, now = IncidentStore.of(resources), times.now()
        store.note([one for one, _ in news if not one.closed_at])
        resources.messages.add([notice(CLOSED if one.closed_at else OPENED, one, device, now) for one, device in news])
        store.note([one for one, _ in news if one.closed_at])


def _figures(resources: Resources, watches: Watches, cases: Sequence[Case], now: int) -> dict[str, Figure]:
    on_usage = [watch for watch in watches.values() if watch.condition.kind == USAGE]
    asked = [case.record for case in cases if case.has_usage]
    covered = [record for record in asked if any(not one.why_not_covering(record.state) for one in on_usage)]
    return line_usage.figures(resources, covered, now) if covered else {}


def _is_due(case: Case, watches: Watches, figures: Mapping[str, Figure], now: int) -> bool:
    record, standings = case.record, _under(watches, case.record, figures, now)
    return any(
        standing.unannounced
        or standing.stored != record.standings.get(name)
        or (name in watches and _first_change(watches[name], standing, record, case.entries) is not None)
        for name, standing in standings.items()
    )


def _under(watches: Watches, record: DeviceRecord, figures: Mapping[str, Figure], now: int) -> Standings:
    standings = {name: Standing(watch.began) for name, watch in watches.items()} | standings_of(record)
    standings = {name: standing.under(watches.get(name), record.state, now) for name, standing in standings.items()}
    if figure := figures.get(record.state["id"]):
        for name, watch in watches.items():
            if watch.condition.kind == USAGE and not watch.why_not_covering(record.state):
                standings[name] = standings[name].with_usage(watch, record.state, figure, now)
    return standings


def _first_change(
    watch: ConditionWatch, standing: Standing, record: DeviceRecord, entries: Sequence[Json]
) -> int | None:
    """From when the timeline must be read, if by themselves these entries would change the standing."""
    if not entries or watch.condition.kind == USAGE or watch.why_not_covering(record.state):
        return None
    condition, progress = watch.condition, standing.progress
    readings = evidence.in_entries(condition, record, entries)
    judged = timely(condition, record.state.get("tags", {}), readings)
    # Only an uplink's twin has the link's quality, and it may lack what else the expression needs.
    is_half = "link_quality" in condition.fields and len(judged) < len(readings)
    if not is_half and standing.after(watch, record.state, judged) == standing:
        return None
    return progress.mark[0] if progress.is_pending else max(progress.mark[0], readings[0].rank[0])


def _judged(resources: Resources, watches: Watches, now: int, case: Case) -> Standings:
    """The timeline decides, because a device's other readings may be with other trackers, or in a batch that failed."""
    history, record, entries = History.of(resources), case.record, case.entries
    # The figure too is read again after the cards, so none is older than the standing that it changes.
    standings = _under(watches, record, _figures(resources, watches, [case], now), now)
    ids = {entry["id"] for entry in entries}
    for name, watch in watches.items():
        standing = standings[name]
        if (since := _first_change(watch, standing, record, entries)) is None:
            continue
        readings = evidence.in_timeline(history, watch.condition, record, since)
        judged = timely(watch.condition, record.state.get("tags", {}), readings)
        # A late reading is no occasion to judge the newer ones again, by tags that may have changed since.
        if own := [place for place, (reading, _) in enumerate(judged) if reading.event_ids & ids]:
            standings[name] = standing.after(
                watch, record.state, judged[0 if standing.progress.is_pending else own[0] :]
            )
    return standings


def _without(announced: set[tuple[str, str | None]], standings: Standings) -> Standings:
    return {
        name: replace(
            own, unannounced=tuple(one for one in own.unannounced if (one.id, one.closed_at) not in announced)
        )
        for name, own in standings.items()
    }


def _change(
    resources: Resources, cases: Sequence[Case], decider: Callable[[], _Decide]
) -> Iterable[tuple[DeviceRecord, Standings]]:
    """Gives each device with the standings that were written. `decider` is called after each reading of the cards."""
    written: dict[str, tuple[DeviceRecord, Standings]] = {}

    def file(cards: dict[str, Card], observations: list[Observation]) -> None:
        if not observations:
            return
        ownership, decide, found = Ownership([cards]), decider(), []
        for seen in observations:
            case = cases[int(seen.event_id)]
            owner = ownership.at(seen.key, _home(case.record).until - 1)
            if owner and (record := record_of(owner, cards)):
                found.append((seen.event_id, case._replace(record=record)))
        for (place, case), standings in zip(found, parallel_map(lambda one: decide(one[1]), found), strict=True):
            _put(cards, case.record, standings)
            written[place] = case.record, standings

    if cases:
        looks = [replace(look_at(case.record.state["id"]), event_id=str(place)) for place, case in enumerate(cases)]
        Filing(resources.state, consistent=True).file(looks, file)
    return list(written.values())


def _put(cards: dict[str, Card], record: DeviceRecord, standings: Standings) -> None:
    home = _home(record)
    for watch, standing in standings.items():
        if (stored := standing.stored) == record.standings.get(watch):
            continue
        name = STANDING + watch
        dropped = [at for held in record.tenures if held.key in cards for at in drop_facts(cards[held.key], name, held)]
        if stored:
            at = min(max(standing.progress.mark[0], home.since, *(at + 1 for at in dropped)), home.until - 1)
            fact = Fact(at, f"{zlib.crc32(home.key.encode()):08x}", stored)
            cards[home.key].facts[name] = [*cards[home.key].facts.get(name, ()), fact]


def _home(record: DeviceRecord) -> Tenure:
    return max(tenure for tenure in record.tenures if tenure.key == record.state["id"])
