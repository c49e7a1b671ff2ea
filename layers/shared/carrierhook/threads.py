"""Bounds the time of a blocking call, and runs several side by side."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import TypeVar

from carrierhook.errors import UnavailableError

T = TypeVar("T")
R = TypeVar("R")


def within(seconds: float, call: Callable[[], R]) -> R:
    """The call's result, or UnavailableError when time is up.

    Socket timeouts bound neither name look-ups nor a slow trickle; this does. A call that is given up
    keeps running, so it must be harmless if it finishes late.
    """
    outcome: Future[R] = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    thread.join(max(seconds, 0))
    if not outcome.done():
        raise UnavailableError(f"no answer within {max(seconds, 0):.1f} s")
    return outcome.result()


def side_by_side(call: Callable[[T], R], inputs: Sequence[T]) -> list[R]:
    if len(inputs) <= 1:
        return [call(value) for value in inputs]
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(max_workers=10) as pool:
        return list(pool.map(call, inputs))
