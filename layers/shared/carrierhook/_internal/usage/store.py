"""The lines' billing cycles and totals, and the unit of each account's reports."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from carrierhook._internal.aws.retries import attempts
from carrierhook._internal.aws.state import Entry, Key, State
from carrierhook._internal.base.times import from_millis
from carrierhook._internal.fleet.conditional_writes import ConditionalWrite, ConditionalWrites
from carrierhook._internal.usage.cycles import DAY, Cycle, cycle_at

KEPT_CYCLES = 14
"""Thirteen months, and the cycle under way."""
KEPT_MILLIS = (KEPT_CYCLES + 1) * 31 * DAY
_SHARDS = 16


class Billing(NamedTuple):
    account: str
    day: int
    """The day of the month on which the line's cycles begin."""
    end: int
    """The end of the cycle in which the device sync last listed the line."""


class Total(NamedTuple):
    """What a line had used from its cycle's start up to `until`."""

    start: int
    end: int
    until: int
    asked: int
    received: int
    amount: float
    """In the carrier's unit."""
    used_by: int
    """The `until` of the last report that showed more than the one before, or 0 if nothing was used."""

    @property
    def cycle(self) -> Cycle:
        return Cycle(self.start, self.end)

    @property
    def rank(self) -> tuple[int, int, int]:
        return self.until, self.asked, self.received


class Unit(NamedTuple):
    since: int
    """It holds for the reports that were asked for from then on."""
    size: int | None
    """In bytes. None where the daily history agreed with no unit."""


@dataclass(frozen=True)
class UsageStore:
    state: State

    def billings(self, keys: Iterable[str]) -> dict[str, Billing]:
        found = self.state.get_many(map(_billing_key, keys), consistent=False)
        return {key.sort: Billing(*stored.document) for key, stored in found.items()}

    def every_billing(self) -> Iterator[tuple[str, Billing]]:
        return ((key, Billing(*document)) for key, document in self.state.shelf("usage#cycles", _SHARDS))

    def note_cycle_ends(self, account: str, ends: Mapping[str, int]) -> None:
        """Writes a line about once a month, when its cycle has moved on."""
        known, changed = self.billings(ends), []
        for key, stated in ends.items():
            # The daily history's days begin at midnight UTC, and an end may be given as the second before.
            end = (stated + DAY // 2) // DAY * DAY
            old = known.get(key)
            # A cycle of the 31st ends on the 28th in February, and is still a cycle of the 31st.
            day = old.day if old and cycle_at(old.day, end).start == end else from_millis(end).day
            if (new := Billing(account, day, end)) != old:
                changed.append(Entry(_billing_key(key), new, (end + KEPT_MILLIS) // 1000))
        self.state.put_many(changed)

    def totals(self, keys: Iterable[str]) -> dict[str, dict[str, Total]]:
        """For each identifier that has any, its totals by the month in which their cycle begins."""
        return {key.sort: _totals(one.document) for key, one in self.state.get_many(map(_totals_key, keys)).items()}

    def note_totals(self, reported: Mapping[str, list[Total]]) -> None:
        """Each replaces its cycle's total unless that is newer. Nothing is added up, so it is safe to repeat."""
        waiting = list(map(_totals_key, reported))
        # A stale read costs half, and can only lose the race.
        consistent = False
        for _ in attempts("usage totals kept changing"):
            found, writes, consistent = self.state.get_many(waiting, consistent=consistent), [], True
            for key in waiting:
                document, revision = found.get(key, ([], 0))
                old = _totals(document)
                if (new := _merged(old, reported[key.sort])) != old:
                    writes.append(ConditionalWrite(key, list(new.values()), revision, {}))
            if not (waiting := list(_writer(self.state).each(writes))):
                break

    def units(self) -> dict[str, list[Unit]]:
        """By account, oldest first."""
        return {account: [Unit(*one) for one in units] for account, units in self.state.query("usage#units")}

    def note_unit(self, account: str, unit: Unit) -> None:
        def changed(units: list[list[int | None]] | None) -> list[list[int | None]]:
            earlier = [one for one in units or () if (one[0] or 0) < unit.since]
            if not any(size for _, size in earlier):
                return [[0, unit.size]]
            return earlier if earlier[-1][1] == unit.size else [*earlier, list(unit)]

        self.state.change(Key("usage#units", account), changed)


def unit_at(units: Iterable[Unit], asked: int) -> int | None:
    return next((unit.size for unit in reversed(list(units)) if unit.since <= asked), None)


@lru_cache(maxsize=1)
def _writer(state: State) -> ConditionalWrites:
    """It builds a client of its own, which is too slow to do for each batch."""
    return ConditionalWrites(state)


def _merged(known: Mapping[str, Total], reported: Iterable[Total]) -> dict[str, Total]:
    totals = dict(known)
    for new in sorted(reported, key=lambda total: total.rank):
        old = totals.get(new.cycle.month)
        if not old or new.rank > old.rank:
            grew = not old or old.start != new.start or new.amount > old.amount
            totals[new.cycle.month] = new._replace(used_by=old.used_by) if old and new.amount and not grew else new
    return dict(sorted(totals.items())[-KEPT_CYCLES:])


def _totals(document: list[list[int]]) -> dict[str, Total]:
    return {total.cycle.month: total for total in (Total(*row) for row in document)}


def _billing_key(key: str) -> Key:
    return Key.sharded("usage#cycles", key, _SHARDS)


def _totals_key(key: str) -> Key:
    return Key.sharded("usage#totals", key, _SHARDS)
