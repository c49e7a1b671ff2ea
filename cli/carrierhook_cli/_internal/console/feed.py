"""One subscription to the bus for all Live pages. It exists only while somebody looks."""

import threading
import time
from collections import deque
from typing import Any

from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.subscribing import live

KEPT = 2000
_LINGER_SECONDS = 30
_RETRY_SECONDS = 10


class _UnwantedError(Exception):
    """Nobody looks any more."""


class Feed:
    def __init__(self) -> None:
        self.listening = False
        self.doubt: str | None = None
        """Set in place of `listening` if it could not be shown that events arrive."""
        self.error: Exception | None = None
        self._events: deque[tuple[int, dict[str, Any]]] = deque(maxlen=KEPT)
        self._count = 0
        self._wanted_until = 0.0
        self._closed = threading.Event()
        self._lock = threading.Lock()
        self._thread: threading.Thread | None = None

    def after(self, stack: Stack, number: int) -> list[tuple[int, dict[str, Any]]]:
        """The numbered events that came after that one, oldest first. Asking keeps the subscription alive."""
        with self._lock:
            self._wanted_until = time.monotonic() + _LINGER_SECONDS
            if not self._closed.is_set() and not (self._thread and self._thread.is_alive()):
                # Not a daemon: even a second Ctrl-C lets it remove the rule and the queue.
                self._thread = threading.Thread(target=self._listen, args=(stack,), name="feed", daemon=False)
                self._thread.start()
            return [entry for entry in self._events if entry[0] > number]

    def close(self) -> None:
        """Returns once the rule and the queue are gone."""
        with self._lock:
            self._closed.set()
        if self._thread:
            self._thread.join()

    def _listen(self, stack: Stack) -> None:
        try:
            with live.follow(stack, waiting=self._stop_if_unwanted) as feed:
                self.doubt, self.error = feed.subscription.doubt, None
                self.listening = self.doubt is None
                while self._is_wanted():
                    events = feed.receive()
                    if events:
                        self.listening, self.doubt = True, None
                    with self._lock:
                        self._events.extend(enumerate(events, self._count + 1))
                        self._count += len(events)
        except _UnwantedError:
            pass
        except Exception as error:
            self.listening, self.doubt, self.error = False, None, error
            self._closed.wait(_RETRY_SECONDS)
        finally:
            self.listening, self.doubt = False, None

    def _is_wanted(self) -> bool:
        return not self._closed.is_set() and time.monotonic() < self._wanted_until

    def _stop_if_unwanted(self, _tries: int) -> None:
        if not self._is_wanted():
            raise _UnwantedError
