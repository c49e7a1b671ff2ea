"""Waiting for what the local stack does in its own time."""

import time
from collections.abc import Callable
from typing import Any, TypeVar

from carrierhook._internal.base.errors import CarrierhookError
from carrierhook._internal.subscribing.subscription import Subscription

T = TypeVar("T")
Delivered = dict[str, Any]
_PATIENCE = 120


def collect(subscription: Subscription, enough: Callable[[list[Delivered]], bool]) -> list[Delivered]:
    """The events that come until there are enough, or until patience runs out. Copies count once."""
    events: dict[str, Delivered] = {}
    deadline = time.monotonic() + _PATIENCE
    while not enough(list(events.values())) and time.monotonic() < deadline:
        events |= {event["detail"]["id"]: event for event in subscription.receive()}
    return list(events.values())


def wait_for(look: Callable[[], T | None], what: str) -> T:
    deadline = time.monotonic() + _PATIENCE
    while not (found := look()):
        if time.monotonic() > deadline:
            raise CarrierhookError(f"waited {_PATIENCE} s in vain for {what}")
        time.sleep(0.25)
    return found
