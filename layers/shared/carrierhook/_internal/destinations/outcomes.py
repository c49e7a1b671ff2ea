"""How an attempt ended, and how long to wait before the next. No I/O."""

import random
from collections.abc import Sequence
from typing import NamedTuple

RETRIED_FOR_MILLIS = 24 * 3_600_000
DELIVERY_WAITS = (5, 30, 120, 300, 900, 1800, 3600, 7200, 14_400)
"""In seconds, after each failed attempt at one event. The last is repeated."""
PROBE_WAITS = (5, 15, 30, 60, 120, 300)
"""The same for an endpoint at which everything fails."""
_ABOUT_THE_EVENT = (400, 409, 413, 415, 422)


class Outcome(NamedTuple):
    delivered: bool
    status: int | None = None
    cause: str | None = None
    """In our own words. It never holds a URL, or anything that the endpoint wrote."""
    retry_after: int = 0
    """In seconds."""
    seconds: float = 0

    @property
    def is_gone(self) -> bool:
        return self.status == 410

    @property
    def asks_for_a_pause(self) -> bool:
        return self.status == 429 or bool(self.retry_after)

    @property
    def is_about_the_event(self) -> bool:
        """The endpoint works, and may well take other events."""
        return self.status in _ABOUT_THE_EVENT


def wait_millis(waits: Sequence[int], failures: int) -> int:
    """With jitter, so that what failed together does not come back together."""
    return round(waits[min(failures, len(waits)) - 1] * random.uniform(1000, 1200))
