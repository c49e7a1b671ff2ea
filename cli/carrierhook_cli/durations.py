"""Durations and times as people type them."""

import re
from datetime import timedelta

from carrierhook import times
from carrierhook.errors import InvalidError

_UNITS = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400, "w": 604800}


def seconds(text: str) -> int:
    match = re.fullmatch(r"(\d{1,9}) ?([smhdw]?)", text.strip().lower())
    if not match:
        raise InvalidError(f"{text!r} is no duration; write it like 90s, 15m, 12h or 7d")
    return int(match[1]) * _UNITS[match[2]]


def moment(text: str) -> int:
    """A time, or a duration before now, in milliseconds since 1970."""
    if re.fullmatch(r"\d{1,4} ?[smhdw]", text.strip().lower()):
        return times.millis(times.now() - timedelta(seconds=seconds(text)))
    found = times.time_or_none(text)
    if found is None:
        raise InvalidError(f"{text!r} is no time; write it like 2h, 7d, 2030-01-31 or 2030-01-31T08:00Z")
    return times.millis(found)
