"""Tells a carrier's resend from a new message with the same content, by when each came."""

from collections.abc import Iterable
from typing import NamedTuple

# Copies that come this close together raced each other, whatever attempt they claim to be.
_RACE = 30_000
# ThingSpace documents five minutes between attempts.
_BETWEEN_ATTEMPTS = 5 * 60_000


class Copy(NamedTuple):
    received: int
    """Milliseconds since 1970."""
    attempt: int | None = None


def original_copy(copy: Copy, known: Iterable[Copy], window_seconds: int) -> Copy | None:
    """The nearest known copy that is the same message. It may be the later one: the spool keeps no order."""
    same = [other for other in known if _is_one_message(copy, other, window_seconds * 1000)]
    return min(same, key=lambda other: abs(other.received - copy.received), default=None)


def _is_one_message(one: Copy, other: Copy, window: int) -> bool:
    earlier, later = (one, other) if one.received <= other.received else (other, one)
    if later.attempt is not None:
        attempts = later.attempt - (earlier.attempt or 1)
        window = min(window, (attempts + 1) * _BETWEEN_ATTEMPTS if attempts > 0 else _RACE)
    return later.received - earlier.received <= window
