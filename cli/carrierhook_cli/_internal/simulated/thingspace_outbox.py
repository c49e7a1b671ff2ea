"""Simulated ThingSpace: the callbacks that wait to be sent."""

import heapq
import itertools
import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

_RESENDS, _RESEND_SECONDS = 3, 5


class Callback(NamedTuple):
    api: str
    account: str
    service: str
    body: dict[str, Any]
    """Without the listener's credential, which is added on the way."""


@dataclass
class Outbox:
    sink: Callable[[Callback], object] | None = None
    """Takes the callbacks that must arrive before a reply, in place of the registered listener."""
    _waiting: list[tuple[float, int, int, Callback]] = field(default_factory=list)
    _numbers: "itertools.count[int]" = field(default_factory=itertools.count)
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def add(self, callbacks: Iterable[Callback], delay: float = 0, resends: int = _RESENDS) -> None:
        with self._lock:
            for callback in callbacks:
                heapq.heappush(self._waiting, (time.monotonic() + delay, next(self._numbers), resends, callback))

    def take(self) -> list[Callback]:
        """All that wait, in the order in which they would go."""
        with self._lock:
            waiting, self._waiting = sorted(self._waiting), []
        return [callback for *_, callback in waiting]

    def deliver_forever(self, deliver: Callable[[Callback], bool]) -> None:
        """Sends each callback when it is due, and like ThingSpace up to three more times if it is not taken."""
        while True:
            with self._lock:
                is_due = self._waiting and self._waiting[0][0] <= time.monotonic()
                due = heapq.heappop(self._waiting) if is_due else None
            if due is None:
                time.sleep(0.1)
            elif not deliver(due[3]) and due[2]:
                self.add([due[3]], _RESEND_SECONDS, due[2] - 1)
