"""The one loop in which work on AWS is tried again, where the SDK's own retries do not reach."""

import random
import time
from collections.abc import Iterable, Iterator

from carrierhook._internal.base.errors import UnavailableError

_ATTEMPTS = 12


def rounds(pauses: Iterable[float]) -> Iterator[int]:
    """For a loop that breaks on success: one round, and one more after each pause in seconds."""
    yield 0
    for number, pause in enumerate(pauses, 1):
        if pause:
            time.sleep(pause)
        yield number


def attempts(otherwise: str, pauses: Iterable[float] | None = None) -> Iterator[int]:
    """The same, but it raises after the last round. Unless given, the pauses are random and grow to a second."""
    growing = (random.uniform(0, min(0.005 * 2**number, 1)) for number in range(_ATTEMPTS - 1))
    yield from rounds(growing if pauses is None else pauses)
    raise UnavailableError(otherwise)
