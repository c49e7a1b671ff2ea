"""Billing cycles. All times are milliseconds, and a cycle ends just before its `end`."""

from typing import NamedTuple

from dateutil.relativedelta import relativedelta

from carrierhook._internal.base.identifiers import Device
from carrierhook._internal.base.times import from_millis, millis
from carrierhook._internal.fleet.observations import KINDS, NUMBERS, tracked

DAY = 86_400_000
LINE_KINDS = ("iccid", *NUMBERS, "imsi")


class Cycle(NamedTuple):
    start: int
    end: int

    @property
    def month(self) -> str:
        """The month in which it begins, which is its name."""
        return f"{from_millis(self.start):%Y-%m}"


def cycle_at(day: int, at: int) -> Cycle:
    """For a line whose cycles begin on this day of the month, or on the last day of a month that lacks it."""
    first = from_millis(at - at % DAY)
    starts = [millis(first + relativedelta(months=months, day=day)) for months in (-1, 0, 1)]
    return Cycle(*starts[1:]) if starts[1] <= at else Cycle(*starts[:2])


def cycle_named(day: int, name: str, now: int) -> Cycle:
    """`current`, `previous`, or the month in which the cycle begins, as 2026-10."""
    if name in ("current", "previous"):
        current = cycle_at(day, now)
        return current if name == "current" else cycle_at(day, current.start - 1)
    year, month = map(int, name.split("-"))
    return cycle_at(day, millis(from_millis(0) + relativedelta(year=year, month=month, day=day)))


def line_key(device: Device) -> str | None:
    """The identifier that stays with the line longest, as `kind:value`. Hardware counts only if nothing else does."""
    known = tracked(device)
    return next((f"{kind}:{known[kind]}" for kind in (*LINE_KINDS, *KINDS) if kind in known), None)
