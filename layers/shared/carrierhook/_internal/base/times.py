"""Reads the carriers' many spellings of time, and writes one."""

import re
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache

from dateutil import parser

_EPOCH, _MILLISECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(milliseconds=1)
# As seconds this is the year 5138, as milliseconds 1973: larger numbers are milliseconds.
_FIRST_MILLISECONDS = 10**11
_ZONE_HOURS = {"UTC": 0, "GMT": 0, "Z": 0, "CET": 1, "CEST": 2, "JST": 9}
_ZONE_HOURS |= {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}


def now() -> datetime:
    return from_millis(millis(datetime.now(UTC)))


def millis(moment: datetime) -> int:
    return (moment - _EPOCH) // _MILLISECOND


def from_millis(count: int) -> datetime:
    return _EPOCH + timedelta(milliseconds=count)


def rfc3339(moment: datetime, *, always_millis: bool = False) -> str:
    precision = "milliseconds" if always_millis or moment.microsecond >= 1000 else "seconds"
    return moment.astimezone(UTC).isoformat(timespec=precision).replace("+00:00", "Z")


def spelled(count: float) -> str:
    """Seconds in their largest unit and the next, such as 1h30m."""
    left, parts = max(round(count), 0), list[str]()
    for unit, size in (("d", 86400), ("h", 3600), ("m", 60), ("s", 1)):
        whole, left = divmod(left, size)
        if whole or parts:
            parts.append(f"{whole}{unit}" if whole else "")
    return "".join(parts[:2]) or "0s"


def parse_time(value: object) -> datetime:
    """A time in UTC. One without a zone is taken as UTC. Raises ValueError."""
    return _as_written(value).astimezone(UTC)


def parse_date(value: object) -> date:
    """The calendar day as written, whatever zone follows it. Raises ValueError."""
    return _as_written(value).date()


def time_or_none(value: object) -> datetime | None:
    try:
        return parse_time(value)
    except ValueError:
        return None


def _as_written(value: object) -> datetime:
    if isinstance(value, bool) or not isinstance(value, str | int | float) or len(str(value)) > 64:
        raise ValueError("not a time")
    try:
        moment = _parse(str(value).strip())
        moment.utcoffset()  # raises for an offset of a day or more
    except (ArithmeticError, IndexError, ValueError):
        # The parser's own text quotes the value, which may be anything.
        raise ValueError("not a time") from None
    if not 1970 <= moment.year < 9000:
        raise ValueError("not a time between 1970 and 9000")
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


@lru_cache(maxsize=256)  # a fleet's callbacks repeat their dates, and dateutil is slow
def _parse(text: str) -> datetime:
    compact_calendar = re.fullmatch(r"(19|20)\d{6}(\d{6})?", text)
    if not compact_calendar and re.fullmatch(r"\d+(\.\d+)?([eE]\+?\d+)?", text):
        number = float(text)
        return from_millis(round(number if number >= _FIRST_MILLISECONDS else number * 1000))
    if not compact_calendar:
        try:
            return datetime.fromisoformat(text)
        except ValueError:
            pass
    # Go writes "+0000 UTC". dateutil reads "GMT+2" with the sign reversed.
    text = re.sub(r"(?<=[+-]\d{4}) [A-Z]{3,5}$|(GMT|UTC)(?=[+-]\d)", "", text.upper())
    # Verizon writes the month first. Nobody does so with dots.
    day_first = bool(re.match(r"\d{1,2}\.\d{1,2}\.", text))
    # dateutil fills what is missing from the default, so two defaults expose an incomplete date.
    first, second = (
        parser.parse(text, default=default, dayfirst=day_first, tzinfos=_zone)
        for default in (_EPOCH, datetime(1972, 3, 3, tzinfo=UTC))
    )
    if first != second:
        raise ValueError("not a whole date")
    return first


def _zone(name: str | None, offset: int | None) -> int:
    if offset is not None:
        return offset
    if name is not None and name not in _ZONE_HOURS:
        raise ValueError("unknown time zone")
    return _ZONE_HOURS[name or "UTC"] * 3600
