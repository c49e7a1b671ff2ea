"""The scheduled check: reports the devices whose deadline has passed."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property

from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.times import millis
from carrierhook._internal.events.message import Message
from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.fleet.pages import Fleet, Selection
from carrierhook._internal.receiving.resources import Context, Resources
from carrierhook._internal.watching import notices
from carrierhook._internal.watching.probes import why_behind
from carrierhook._internal.watching.store import JOURNAL_SECONDS, DeadlineTable, DeadlineTableStore, WatchStore
from carrierhook._internal.watching.watches import Watch, deadline, digest, watched

_AT_ONCE = 500
_MAX_NAMED = 100
_RESERVE_MILLIS = 30_000
# A journal item is dated before it is written, so the last minutes are read twice.
_OVERLAP_MILLIS = 120_000
REBUILD_MILLIS = 7 * 86_400_000


@dataclass
class Outcome:
    watches: int
    overdue: int = 0
    """How many devices this check reported."""
    devices: list[str] = field(default_factory=list)
    """The first of them."""
    held: str | None = None
    """Why some devices could not be judged yet."""


@dataclass(frozen=True)
class Check:
    """Checks may overlap or repeat: a notice is stored once, and any table that is saved is whole."""

    resources: Resources
    now: datetime
    context: Context
    sleep: Callable[[float], None] = time.sleep

    def run(self, *, by_hand: bool = False) -> Outcome:
        """A scheduled check waits for the tracker only when a device looks late.

        One by hand waits before it starts, and again after its alarms, so that the next command lists them.
        """
        watches = WatchStore(self.resources.state).all()
        tables = DeadlineTableStore(self.resources.aws, self.resources.messages.bucket)
        table, outcome = tables.load(), Outcome(len(watches))
        if watches and by_hand:
            outcome.held = self._why_behind
        if watches or table.watches != digest(watches):
            table = self._up_to_date(table, watches)
            try:
                self._report(table, watches, outcome)
            finally:
                tables.save(table)
        if by_hand and outcome.overdue:
            why_behind(self.resources, self.sleep)
        return outcome

    @cached_property
    def _why_behind(self) -> str | None:
        return why_behind(self.resources, self.sleep)

    def _up_to_date(self, table: DeadlineTable, watches: list[Watch]) -> DeadlineTable:
        now = millis(self.now)
        journal_has_gaps = now - table.read_until > JOURNAL_SECONDS * 1000 // 2
        if table.watches != digest(watches) or journal_has_gaps or now - table.built_at > REBUILD_MILLIS:
            table = self._built(watches)
        for deadlines in WatchStore(self.resources.state).journal(watches, table.read_until - _OVERLAP_MILLIS):
            table.deadlines |= deadlines
        table.read_until = now
        return table

    def _built(self, watches: list[Watch]) -> DeadlineTable:
        """Reads the whole fleet. Also ends the silences that the watches no longer ask about."""
        table = DeadlineTable(digest(watches), millis(self.now), millis(self.now))
        for devices in chunks(Fleet(self.resources.state).every(Selection(overdue=not watches)), _AT_ONCE):
            table.deadlines |= {one["id"]: due[0] // 1000 for one in devices if (due := deadline(watches, one))}
            self._store([message for one in devices if (message := notices.ending(one, watches, self.now))])
        return table

    def _report(self, table: DeadlineTable, watches: list[Watch], outcome: Outcome) -> None:
        if not any(self._late(table, watches)):
            return
        outcome.held = self._why_behind
        if outcome.held:
            return
        # Only records that are read from here on know of every callback that was accepted before `now`.
        for late in self._late(table, watches):
            stored = self._store([notices.overdue(device, watch, self.now) for device, watch in late])
            for (device, _), is_new in zip(late, stored, strict=True):
                del table.deadlines[device["id"]]
                outcome.overdue += is_new
                if is_new and len(outcome.devices) < _MAX_NAMED:
                    outcome.devices.append(device["id"])
            if self.context.get_remaining_time_in_millis() < _RESERVE_MILLIS:
                outcome.held = "the check ran out of time"
                return

    def _late(self, table: DeadlineTable, watches: list[Watch]) -> Iterator[list[tuple[DeviceState, Watch]]]:
        """In groups, the devices whose own record confirms the table. It corrects the table for the others."""
        now = millis(self.now)
        for ids in chunks([device for device, due in table.deadlines.items() if due * 1000 <= now], _AT_ONCE):
            records, late = DeviceStore(self.resources.state).get(ids), list[tuple[DeviceState, Watch]]()
            for device_id in ids:
                device = watched(records[device_id]) if device_id in records else None
                # A line that has been put into a device goes by that device's id, which has a deadline of its own.
                due = deadline(watches, device) if device and device["id"] == device_id else None
                if device is None or due is None:
                    del table.deadlines[device_id]
                elif due[0] > now:
                    table.deadlines[device_id] = due[0] // 1000
                else:
                    late.append((device, due[1]))
            yield late

    def _store(self, messages: list[Message]) -> list[bool]:
        return [receipt.status == "stored" for receipt in self.resources.messages.add(messages)] if messages else []
