"""The caps' work in the command function, which may call ThingSpace. Turns may overlap, repeat or die."""

import random
from collections.abc import Callable, Iterator
from functools import partial

from carrierhook._internal.base import telemetry, times
from carrierhook._internal.base.errors import UnavailableError
from carrierhook._internal.caps import holding, suspending
from carrierhook._internal.caps.store import CapStore
from carrierhook._internal.commands.asking import NoSlotError
from carrierhook._internal.commands.queue import Caps
from carrierhook._internal.commands.running import Runner
from carrierhook._internal.incidents.conditions import ConditionWatch
from carrierhook._internal.incidents.store import ConditionStore

# Commands wait meanwhile. And a call can take three minutes with its login, of the function's five.
_WORKING_MILLIS = 20_000
# By then the next check has sent a message of its own.
_MESSAGE_LIFETIME_MILLIS = 300_000
_AWAITED_MILLIS = 60_000
_REST_SECONDS = 3


def turn(runner: Runner, woken_at: int) -> float | None:
    """Gives the seconds until the next turn, or None if the next check is soon enough."""
    began, faults, has_more = times.millis(runner.now()), [], False
    is_last = began >= woken_at + _MESSAGE_LIFETIME_MILLIS
    for step in _steps(runner, began):
        if has_more := times.millis(runner.now()) >= began + _WORKING_MILLIS:
            break
        try:
            step()
        except NoSlotError:
            has_more = True
            break
        except Exception as error:  # one line's fault must not keep the others suspended
            faults.append(telemetry.describe(error))
    if faults and not is_last:
        raise UnavailableError(f"a cap's step failed: {faults[0]}")
    if faults:  # raising would keep the message, and each check adds one
        telemetry.warn("a cap's step failed", cause=faults[0])
    # Most outcomes come within seconds.
    holds = CapStore(runner.resources.state).unfinished()
    awaits = began < woken_at + _AWAITED_MILLIS and any(hold.stage != "suspended" for hold in holds)
    return _REST_SECONDS if (has_more or awaits) and not is_last else None


def _steps(runner: Runner, now: int) -> Iterator[Callable[[], object]]:
    """Restores come before new suspensions."""
    state = runner.resources.state
    due = [hold.name for hold in CapStore(state).unfinished() if hold.due <= now]
    for name in random.sample(due, len(due)):  # one turn may not have time for all
        yield partial(holding.advance, runner, name)
    for watch in ConditionStore(state).suspending().values():
        for incident_id in suspending.due_incidents(runner.resources, watch, now):
            yield partial(_suspend, runner, watch, incident_id)


def _suspend(runner: Runner, watch: ConditionWatch, incident_id: str) -> None:
    if hold := suspending.consider(runner, watch, incident_id):
        holding.advance(runner, hold.name)


CAPS = Caps(turn, holding.objection)
