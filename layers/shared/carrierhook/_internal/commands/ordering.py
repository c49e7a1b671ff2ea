"""Sets a command against the others that change its lines: which goes first, and whose doing a change is."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from carrierhook._internal.aws.state import time_key
from carrierhook._internal.commands.actions import ACTIONS, HOUR
from carrierhook._internal.commands.answers import answers_to, asked_by, keys
from carrierhook._internal.commands.line_index import SENT, UNSENT, IndexedPart, rank_by_time
from carrierhook._internal.commands.progress import (
    FAILED,
    SENDER_LIFETIME_MILLIS,
    STALE_HOURS,
    SUCCEEDED,
    Command,
    Part,
)
from carrierhook._internal.commands.store import CommandStore

# A command is stored just after its parts. If the function dies in between, the bus's event comes again in 30 seconds.
_STORED_WITHIN_MILLIS = 60_000
# By then a sync has brought what a command did into our records.
_REMEMBERED_MILLIS = 48 * HOUR * 1000


class _Change(NamedTuple):
    """What another command does to one line."""

    rank: str
    command_id: str
    effects: dict[str, str]
    outcome: str
    in_flight: bool


class _ByLine:
    def __init__(self, parts: Iterable[IndexedPart]) -> None:
        self.parts = list(parts)
        self._places: dict[str, list[int]] = {}
        for place, part in enumerate(self.parts):
            for identifier in part.identifiers:
                self._places.setdefault(identifier, []).append(place)

    def naming(self, identifiers: Iterable[str]) -> list[IndexedPart]:
        places = {place for identifier in identifiers for place in self._places.get(identifier, ())}
        return [self.parts[place] for place in sorted(places)]


@dataclass
class Ordering:
    """It reads each thing once, so a decision that must be fresh needs a new one."""

    store: CommandStore
    command: Command
    now: int
    _loaded: dict[tuple[str, int], tuple[Command, Part] | None] = field(default_factory=dict)

    def waits_for(self, part: Part) -> str | None:
        """The id of a command that was given before this one, and has yet to send for one of the part's lines."""
        if not (self.command.changes_lines and self._earlier.parts):
            return None
        kinds = {frozenset(keys(target.device)) for target in part.targets}
        # Lines that are known by different kinds, one only by its number and one by its SIM, may be the same.
        in_doubt = [
            other
            for other in self._earlier.parts
            if other.account == part.account and any(own.isdisjoint(one) for own in kinds for one in other.kinds)
        ]
        earlier = [*self._earlier.naming(_positions(part)), *in_doubt]
        return next((other.command_id for other in earlier if self._is_unsent(other)), None)

    def overtaken(self, part: Part) -> dict[int, str] | None:
        """The devices for which a later command has already left, each with that command's id.

        That happens when a command is stored late. None while such a command is in the middle of sending.
        """
        if not self.command.changes_lines:
            return {}
        later = dict[int, str]()
        for index, change in self._changes(part, self._later):
            if change.in_flight:
                return None
            later[index] = change.command_id
        return later

    def explained(self, part: Part) -> set[int]:
        """The devices that another command may have brought to the state, or the plan, that this one asks for."""
        aspect = "state" if ACTIONS[self.command.action].state else "plan"
        wanted, found = _effects(self.command, part).get(aspect), set[int]()
        for index, change in sorted(self._changes(part, self._recent), key=lambda pair: pair[1].rank):
            if aspect not in change.effects or change.outcome == FAILED:
                continue
            if change.effects[aspect] == wanted:
                found.add(index)
            elif change.outcome == SUCCEEDED and change.rank < self.rank:
                found.discard(index)
        return found

    @cached_property
    def rank(self) -> str:
        return self.store.lines.rank(self.command)

    @cached_property
    def _earlier(self) -> _ByLine:
        since = self.now - STALE_HOURS * HOUR * 1000 - SENDER_LIFETIME_MILLIS
        unsent = (one for one in self.store.unindexed(since) if one.status in ("queued", "sending"))
        indexed = self.store.lines.between(UNSENT, time_key(since), self.rank)
        return self._others(indexed, (one for one in unsent if rank_by_time(one) < self.rank))

    @cached_property
    def _later(self) -> _ByLine:
        unindexed = (one for one in self.store.unindexed(self.command.created_at) if rank_by_time(one) > self.rank)
        return self._others(self.store.lines.between(SENT, self.rank), unindexed)

    @cached_property
    def _recent(self) -> _ByLine:
        since = self.command.created_at - _REMEMBERED_MILLIS
        return self._others(self.store.lines.between(SENT, time_key(since)), self.store.unindexed(since))

    def _others(self, indexed: Iterable[IndexedPart], unindexed: Iterable[Command]) -> _ByLine:
        worked_out = (
            IndexedPart.of(rank_by_time(other), other, part, other.created_at)
            for other in unindexed
            if other.changes_lines and other.token != self.command.token
            for part in self.store.parts(other)
        )
        return _ByLine([*(other for other in indexed if other.token != self.command.token), *worked_out])

    def _is_unsent(self, other: IndexedPart) -> bool:
        if (loaded := self._load(other)) is None:
            return self.now < other.indexed_at + _STORED_WITHIN_MILLIS
        return loaded[1].stage == "queued" or self._is_in_flight(loaded[1])

    def _is_in_flight(self, part: Part) -> bool:
        return part.stage == "sending" and self.now < part.sent_at + SENDER_LIFETIME_MILLIS

    def _changes(self, part: Part, others: _ByLine) -> Iterator[tuple[int, _Change]]:
        """What those of the others that may have left do to each of the part's devices."""
        positions = _positions(part) if others.parts else {}
        for other in others.naming(positions):
            if (loaded := self._load(other)) is None or loaded[1].stage in ("queued", "refused"):
                continue
            command, theirs = loaded
            effects, in_flight = _effects(command, theirs), self._is_in_flight(theirs)
            for place, target in enumerate(theirs.targets):
                for index in {index for key in asked_by(target.device) for index in positions.get(":".join(key), ())}:
                    yield index, _Change(other.rank, command.id, effects, theirs.outcome(place)[0], in_flight)

    def _load(self, other: IndexedPart) -> tuple[Command, Part] | None:
        if (key := (other.token, other.number)) not in self._loaded:
            command = self.store.get(other.command_id)
            stored = command if command and command.token == other.token else None
            self._loaded[key] = (stored, self.store.part(stored, other.number)) if stored else None
        return self._loaded[key]


def _positions(part: Part) -> dict[str, list[int]]:
    found: dict[str, list[int]] = {}
    for index, target in enumerate(part.targets):
        for key in answers_to(target.device):
            found.setdefault(":".join(key), []).append(index)
    return found


def _effects(command: Command, part: Part) -> dict[str, str]:
    """What the part sets on its lines: the state, the plan, both or neither."""
    settings = command.settings_for(part)
    plan = settings.get("plan") or settings.get("to") or ""
    effects = {"state": ACTIONS[command.action].state, "plan": plan.lower()}
    return {aspect: value for aspect, value in effects.items() if value}
