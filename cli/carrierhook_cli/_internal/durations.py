"""Durations and times as people type them. Days begin and end in UTC."""

import re
from datetime import datetime, timedelta

from carrierhook._internal.base import times
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.times import spelled as spelled
from carrierhook._internal.fleet.tenures import FOREVER

_UNITS = {"w": 604800, "d": 86400, "h": 3600, "m": 60, "s": 1}
_PART = re.compile(
    r"(\d{1,9}(?:\.\d+)?) ?(w(?:eeks?)?|d(?:ays?)?|h(?:(?:ou)?rs?)?|m(?:in(?:ute)?s?)?|s(?:ec(?:ond)?s?)?) ?"
)
_NUMBER = re.compile(r"\d+(\.\d+)?")
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY = timedelta(days=1)
# A smaller number would be a Unix time before March 1973, so it is a duration that lacks its unit.
_FIRST_UNIX_TIME = 10**8


def seconds(text: str, *, needs_unit: bool = False) -> int:
    """A duration such as 90s, 1h30m or 2 days. A bare number is seconds, unless `needs_unit`."""
    text = text.strip()
    if needs_unit and _NUMBER.fullmatch(text) and float(text):
        raise _no_unit(text)
    found = int(text) if re.fullmatch(r"\d{1,9}", text) else _duration(text)
    if found is None:
        raise InvalidError(f"{text!r} is no duration; write it like 90s, 15m, 12h or 7d")
    return found


def moment(text: str, *, end_of_day: bool = False) -> int:
    """A time, or a duration before now, in milliseconds since 1970. A date alone is its start, or its end."""
    text, now = " ".join(text.split()), times.now()
    ago = 0 if text.lower() == "now" else _duration(re.sub(r"(?i)^-| ago$", "", text))
    if ago is not None:
        return max(times.millis(now) - 1000 * ago, 0)
    is_number = _NUMBER.fullmatch(text) and not re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", text)
    if is_number and 0 < float(text) < _FIRST_UNIX_TIME:
        raise _no_unit(text)
    found = _time(text, now)
    if found is None:
        raise InvalidError(f"{text!r} is no time; write it like 2h, 7d, yesterday, 2030-01-31 or 2030-01-31T08:00Z")
    is_day = not is_number and not re.search(r"(?i):|\dT\d|\d ?[ap]m", text) and found.time() == datetime.min.time()
    return times.millis(found + _DAY) - 1 if end_of_day and is_day else times.millis(found)


def span(since: str | None, until: str | None) -> tuple[int, int]:
    """The first and last millisecond of a range. A date in `until` includes that day."""
    first = moment(since) if since is not None else 0
    last = moment(until, end_of_day=True) if until is not None else FOREVER - 1
    if first > last:
        start, end = (times.rfc3339(times.from_millis(one - one % 1000)) for one in (first, last))
        raise InvalidError(f"--since ({start}) is after --until ({end}); swap them")
    return first, last


def _duration(text: str) -> int | None:
    parts = _PART.findall(text.lower())
    if not parts or _PART.sub("", text.lower()):
        return None
    return round(sum(float(number) * _UNITS[unit[0]] for number, unit in parts))


def _time(text: str, now: datetime) -> datetime | None:
    days_ago = {"today": 0, "yesterday": 1, "tomorrow": -1}
    days_ago |= {name: (now.weekday() - number) % 7 for number, name in enumerate(_WEEKDAYS)}
    if named := re.fullmatch(rf"(?i)({'|'.join(days_ago)})( \d\d?(?::.*| ?[ap]m))?", text):
        text = f"{(now - days_ago[named[1].lower()] * _DAY).date()}{named[2] or ''}"
    if re.fullmatch(r"\d\d?:\d\d(:\d\d)?", text):
        text = f"{now.date()} {text}"
    if re.fullmatch(r"(?i)[a-z]{3,9}\.? \d\d?(st|nd|rd|th)?|\d\d?(st|nd|rd|th|\.)? [a-z]{3,9}", text):
        days = (times.time_or_none(f"{text} {year}") for year in (now.year, now.year - 1))
        return next((day for day in days if day and day <= now), None)
    return times.time_or_none(text)


def _no_unit(number: str) -> InvalidError:
    return InvalidError(f"{number!r} needs a unit: {number}m for minutes, {number}h for hours or {number}d for days")
