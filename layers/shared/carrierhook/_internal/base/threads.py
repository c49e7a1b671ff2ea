"""Bounds the time of a blocking call, and runs several side by side."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import TypeVar

from carrierhook._internal.base.errors import UnavailableError

T = TypeVar("T")
R = TypeVar("R")
# One idle thread serves request after request. The others start only while calls hang.
_WORKERS = ThreadPoolExecutor(max_workers=64)


def begin(call: Callable[[], R]) -> Future[R]:
    """Starts the call in the background. Nothing stops it, so it must be harmless if it finishes late.

    Lambda freezes a function between invocations, so late can mean hours later, or never.
    """
    return _WORKERS.submit(call)


def wait_for(calls: Iterable[Future[R]], seconds: float) -> set[Future[R]]:
    """The calls that have ended, as soon as there is one. Empty when time is up."""
    return wait(calls, max(seconds, 0), FIRST_COMPLETED).done


def within(seconds: float, call: Callable[[], R]) -> R:
    """The call's result, or UnavailableError when time is up.

    Socket timeouts bound neither name look-ups nor a slow trickle; this does.
    """
    outcome = begin(call)
    if not wait_for([outcome], seconds):
        outcome.cancel()
        raise UnavailableError(f"no answer within {max(seconds, 0):.1f} s")
    return outcome.result()


def parallel_map(call: Callable[[T], R], inputs: Sequence[T]) -> list[R]:
    if len(inputs) <= 1:
        return [call(value) for value in inputs]
    with ThreadPoolExecutor(max_workers=10) as pool:
        return list(pool.map(call, inputs))
