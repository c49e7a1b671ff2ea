"""Wake-ups: the messages that get a destination's parked deliveries their turns, one turn at a time.

The newest wake-up that has had a turn is the *keeper*. It hides between turns, and is deleted only when nothing is
parked. Whoever parks looks for a keeper after writing, and a keeper looks at what is parked after stepping down. So one
of the two sees the other, and no crash leaves a delivery without a wake-up.
"""

import math
from collections.abc import Callable

from carrierhook._internal.aws.state import time_key
from carrierhook._internal.base import times
from carrierhook._internal.base.ids import unique_id
from carrierhook._internal.base.text import dump_json
from carrierhook._internal.destinations.backlog import Backlog
from carrierhook._internal.destinations.upkeep import Health, Upkeep

TURN_LIFETIME_MILLIS = 65_000
"""Longer than the function can run."""
LONGEST_REST_MILLIS = 600_000
_OVERDUE_MILLIS = 300_000
# SQS drops a message after 14 days, so a keeper is replaced long before.
_KEEPER_LIFETIME_MILLIS = 86_400_000
_WHILE_ANOTHER_RUNS = 5


def wake(backlog: Backlog, due: int) -> None:
    now, destination = times.millis(times.now()), backlog.destination
    backlog.resources.aws.client("sqs").send_message(
        QueueUrl=backlog.resources.settings["WAKE_UP_QUEUE_URL"],
        MessageBody=dump_json({"name": destination.name, "id": destination.id, "token": time_key(now, unique_id())}),
        DelaySeconds=math.ceil(min(max(due - now, 0), LONGEST_REST_MILLIS) / 1000),
    )


def ensure_wake_up(backlog: Backlog, due: int) -> None:
    """For whoever has just parked something."""
    upkeep, now = backlog.upkeep(), times.millis(times.now())
    due = due if upkeep.health.gone else max(due, upkeep.health.not_before)
    is_alive = upkeep.keeper > time_key(now - _KEEPER_LIFETIME_MILLIS) and now < upkeep.until + _OVERDUE_MILLIS
    if not (is_alive and (upkeep.turn or upkeep.until <= due)):
        wake(backlog, due)


def take_turn(backlog: Backlog, token: str, work: Callable[[Health], tuple[Health, int]]) -> float | None:
    """Gives the seconds for which this wake-up must hide, or None if it is done.

    `work` gives the destination's health afterwards, and the time before which another turn is of no use.
    """
    turn, began = unique_id(), times.millis(times.now())

    def claim(old: Upkeep) -> Upkeep:
        if old.keeper > token or (old.turn and old.until > began):
            return old
        return Upkeep(old.health, token, turn, began + TURN_LIFETIME_MILLIS)

    claimed = backlog.change_upkeep(claim)
    if claimed.turn != turn:
        return None if claimed.keeper > token else _WHILE_ANOTHER_RUNS
    health, keeper, until = claimed.health, token, began

    def step_down(old: Upkeep) -> Upkeep:
        if old.turn != turn:
            return old
        # If this turn has learnt nothing, what a first attempt or `retry` wrote meanwhile stands.
        return Upkeep(old.health if health == claimed.health else health, keeper, "", until)

    try:
        health, earliest = work(health)
        next_turn = _next_turn(backlog, earliest)
        keeper, until = ("", 0) if next_turn is None else (token, next_turn)
    finally:
        backlog.change_upkeep(step_down)
    next_turn = _next_turn(backlog, earliest)
    return None if next_turn is None else max(next_turn - times.millis(times.now()), 0) / 1000


def _next_turn(backlog: Backlog, earliest: int) -> int | None:
    if not (first := backlog.parked(1)):
        return None
    now = times.millis(times.now())
    return min(max(first[0].due, earliest, now), now + LONGEST_REST_MILLIS)
