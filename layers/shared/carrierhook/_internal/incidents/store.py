"""What is kept beside the cards: the watches on readings and places, every incident, and pointers to the open ones."""

import heapq
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from itertools import chain, islice
from typing import Any, NamedTuple

from carrierhook._internal.aws.dynamodb import expiry
from carrierhook._internal.aws.retries import attempts
from carrierhook._internal.aws.state import Entry, Key, State
from carrierhook._internal.base import times
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.ids import content_id
from carrierhook._internal.base.threads import parallel_map
from carrierhook._internal.incidents.conditions import USAGE, Condition, ConditionWatch
from carrierhook._internal.incidents.incident import Incident, cap_rank, first_id_from
from carrierhook._internal.receiving.resources import Resources
from carrierhook._internal.watching.watches import Watch

# The release before this one reads `watching#watches` whole, and fails on what it does not know.
_CONDITIONS, _INCIDENTS, _OPEN = "watching#conditions", "watching#incidents", "watching#open"
_SWEEP = Key("watching#sweep", "last")
_UNDECIDED = "watching#undecided"
# The tracker may write all of `watching#`, and no function may write this.
_APPROVED = "caps#approved"
_SHARDS = 8
_FIRST_PAGE, _READ_AT_ONCE = 10, 50


@dataclass(frozen=True)
class ConditionStore:
    state: State

    def all(self) -> dict[str, ConditionWatch]:
        return {
            name: ConditionWatch(
                Watch(**stored["scope"]), Condition(**stored["condition"]), stored["began"], stored.get("suspends")
            )
            for name, stored in self.state.query(_CONDITIONS)
        }

    def put(self, watch: ConditionWatch) -> None:
        if watch.suspends:
            self.state.put_many([Entry(Key(_APPROVED, watch.name), _digest(watch))])
        self.state.put_many([Entry(Key(_CONDITIONS, watch.name), asdict(watch))])
        if not watch.suspends:
            self.state.delete(Key(_APPROVED, watch.name))

    def suspending(self) -> dict[str, ConditionWatch]:
        """The watches with `--then suspend`, if they are just as a user has set them."""
        approved = dict(self.state.query(_APPROVED))
        found = self.all() if approved else {}
        return {name: one for name, one in found.items() if one.suspends and approved.get(name) == _digest(one)}

    def delete(self, name: str) -> None:
        self.state.delete(Key(_CONDITIONS, name))
        self.state.delete(Key(_APPROVED, name))


def _digest(watch: ConditionWatch) -> str:
    return content_id(asdict(watch.condition), asdict(watch.scope), watch.began, watch.suspends)


class LastSweep(NamedTuple):
    at: int = 0
    watches: str = ""
    """A digest of those that it went by."""
    open: int = 0
    """How many incidents it left open."""


@dataclass(frozen=True)
class IncidentStore:
    """An open incident never expires. A reader checks each pointer against its incident."""

    state: State
    retention_days: int

    @classmethod
    def of(cls, resources: Resources) -> "IncidentStore":
        return cls(resources.state, resources.retention_days)

    def get(self, ids: Iterable[str]) -> dict[str, Incident]:
        found = self.state.get_many(_key(_INCIDENTS, one) for one in ids)
        return {key.sort: Incident.of(stored.document) for key, stored in found.items()}

    def note(self, incidents: list[Incident]) -> None:
        """Takes an incident's opening and closing in any order, and any number of times."""
        latest = {one.id: one for one in sorted(incidents, key=lambda one: bool(one.closed_at))}
        stored = parallel_map(lambda one: self._change(one, lambda known: _merged(known, one)), list(latest.values()))
        self.state.put_many(Entry(_key(_OPEN, one.id), True) for one in stored if not one.closed_at)
        on_usage = [one for one in stored if one.kind == USAGE]
        self.state.put_many(_undecided_entry(one, {}) for one in on_usage if not one.closed_at)
        self.state.delete_many(_undecided(one.watch, one.id) for one in on_usage if one.closed_at)
        self.forget_open(one.id for one in stored if one.closed_at)

    def undecided(self, watch: str) -> dict[str, dict[str, int]]:
        """A usage watch's open incidents that no suspension was given for, by `cap_rank`, as `put_off` left them."""
        found = sorted(self.state.query(f"{_UNDECIDED}#{watch}"), key=lambda one: one[1].get("rank", []))
        return {incident: {name: at for name, at in terms.items() if name != "rank"} for incident, terms in found}

    def put_off(self, incident: Incident, terms: dict[str, int]) -> None:
        self.state.put_many([_undecided_entry(incident, terms)])

    def decided(self, watch: str, incident_id: str) -> None:
        self.state.delete_many([_undecided(watch, incident_id)])

    def note_action(self, incident: Incident, action: dict[str, Any]) -> Incident:
        return self._change(incident, lambda known: replace(known, action=action))

    def acknowledge(self, incident: Incident, at: str, note: str | None) -> Incident:
        """The first acknowledgement stands."""
        return self._change(
            incident, lambda known: known if known.acknowledged_at else replace(known, acknowledged_at=at, note=note)
        )

    def newest_first(self, since: int = 0, *, only_open: bool = False) -> Iterator[Incident]:
        if not only_open:
            yield from (Incident.of(document) for _, document in self._shelf(_INCIDENTS, since))
            return
        for ids in chunks(self.open_ids(since), _READ_AT_ONCE):
            found = self.get(ids)
            yield from (found[one] for one in ids if one in found and not found[one].closed_at)

    def open_ids(self, since: int = 0) -> Iterator[str]:
        """A few may have closed."""
        return (name for name, _ in self._shelf(_OPEN, since))

    def forget_open(self, ids: Iterable[str]) -> None:
        self.state.delete_many(_key(_OPEN, one) for one in ids)

    def last_sweep(self) -> LastSweep:
        return LastSweep(**self.state.get(_SWEEP).document or {})

    def note_sweep(self, sweep: LastSweep) -> None:
        self.state.put_many([Entry(_SWEEP, sweep._asdict())])

    def _change(self, incident: Incident, changed: Callable[[Incident], Incident]) -> Incident:
        key = _key(_INCIDENTS, incident.id)
        for _ in attempts("an incident kept changing"):
            document, revision = self.state.get(key)
            new = changed(Incident.of(document) if document else incident)
            expires = expiry(times.millis(times.now()), self.retention_days) if new.closed_at else None
            if new.document == document or self.state.swap(key, new.document, revision, expires):
                break
        return new

    def _shelf(self, shelf: str, since: int) -> Iterator[tuple[str, dict[str, object]]]:
        between = first_id_from(since), "g"
        shards = [
            self.state.query(f"{shelf}#{shard}", between, backwards=True, page=_FIRST_PAGE, growing=True)
            for shard in range(_SHARDS)
        ]
        begun = parallel_map(lambda items: chain(list(islice(items, 1)), items), shards)
        return iter(heapq.merge(*begun, key=lambda item: item[0], reverse=True))


def _merged(known: Incident, told: Incident) -> Incident:
    if not told.closed_at:
        return known
    return replace(known, closed_at=told.closed_at, reason=told.reason, closing_values=told.closing_values)


def _undecided_entry(incident: Incident, terms: dict[str, int]) -> Entry:
    rank = cap_rank(incident.values, incident.device_id)
    return Entry(_undecided(incident.watch, incident.id), {**terms, "rank": rank})


def _undecided(watch: str, incident_id: str) -> Key:
    return Key(f"{_UNDECIDED}#{watch}", incident_id)


def _key(shelf: str, incident_id: str) -> Key:
    return Key.sharded(shelf, incident_id, _SHARDS)
