"""A line's daily history, which ThingSpace gives at once and in bytes."""

from datetime import date

from carrierhook._internal.base.identifiers import Device
from carrierhook._internal.base.times import from_millis
from carrierhook._internal.carriers.thingspace.client import ThingSpace
from carrierhook._internal.carriers.thingspace.usage_calls import daily_usage
from carrierhook._internal.usage.cycles import line_key


def days_of(api: ThingSpace, line: str, start: int, end: int) -> dict[date, int]:
    """For a line given as `kind:value`, the days that begin before `end`. Raises CarrierError."""
    return daily_usage(api, line, from_millis(start), from_millis(max((end - 1) // 1000 * 1000, start)))


def bytes_by_history(api: ThingSpace, identifiers: Device, start: int, end: int) -> int | None:
    """None if the history has no row for the time. Raises CarrierError if it cannot be had."""
    days = days_of(api, line, start, end) if (line := line_key(identifiers)) else {}
    return sum(days.values()) if days else None
