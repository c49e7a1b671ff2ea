"""What a receiver keeps between requests. It is read in the background, so a read that comes late is not wasted."""

import math
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from time import monotonic
from typing import Generic, TypeVar

from carrierhook._internal.base import telemetry
from carrierhook._internal.base.threads import begin, wait_for

T = TypeVar("T")
# How long a request waits to have an old value replaced, and how soon that is tried again.
_PATIENCE, _PAUSE = 1.0, 10.0


class Cached(Generic[T]):
    """`now` is the owner's clock, and `seconds` is how long the caller can wait."""

    def __init__(self, what: str, read: Callable[[], T], max_age: float) -> None:
        self._what, self._read, self._max_age = what, read, max_age
        self.value: T | None = None
        self.as_of = -math.inf
        """When the read that gave the value began."""
        self.began = -math.inf
        """When the latest read began."""
        self.reads = 0
        self._latest: Future[bool] | None = None

    def get(self, now: float, seconds: float) -> T | None:
        """An old value is better than none, so it is given if no new one comes soon."""
        if self.value is None:
            deadline = monotonic() + seconds
            for _ in range(2):
                if self._latest is None or self._latest.done() or now - self.began >= _PAUSE:
                    self.refresh(now)
                if self.confirmed(deadline - monotonic()) or monotonic() >= deadline:
                    break
        elif now - self.as_of >= self._max_age:
            if now - self.began >= _PAUSE:
                self.refresh(now)
            self.confirmed(min(seconds, self.began + _PATIENCE - now))
        return self.value

    def refresh(self, now: float) -> None:
        self.reads += 1
        self.began, self._latest = now, begin(partial(self._keep, now))

    def confirmed(self, seconds: float) -> bool:
        """Waits for the latest read. True if it succeeded."""
        latest = self._latest
        return latest is not None and bool(wait_for([latest], seconds)) and latest.result()

    def _keep(self, began: float) -> bool:
        try:
            value = self._read()
        except Exception as error:
            telemetry.warn(self._what, cause=telemetry.describe(error))
            return False
        if began >= self.as_of:
            self.value, self.as_of = value, began
        return True
