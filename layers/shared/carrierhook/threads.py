"""Bounds the time of a blocking call, and runs several side by side."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from carrierhook.errors import UnavailableError

T = TypeVar("T")
R = TypeVar("R")
# One idle thread serves request after request. The others start only while calls hang.
_WORKERS = ThreadPoolExecutor(max_workers=32)


def within(seconds: float, call: Callable[[], R]) -> R:
    """The call's result, or UnavailableError when time is up.

    Socket timeouts bound neither name look-ups nor a slow trickle; this does. A call that is given up
    keeps running, so it must be harmless if it finishes late.
    """
    outcome = _WORKERS.submit(call)
    try:
        return outcome.result(max(seconds, 0))
    except TimeoutError:
        outcome.cancel()
        raise UnavailableError(f"no answer within {max(seconds, 0):.1f} s") from None


def side_by_side(call: Callable[[T], R], inputs: Sequence[T]) -> list[R]:
    if len(inputs) <= 1:
        return [call(value) for value in inputs]
    with ThreadPoolExecutor(max_workers=10) as pool:
        return list(pool.map(call, inputs))
