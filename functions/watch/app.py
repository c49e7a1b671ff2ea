"""Reports the watched devices that have gone quiet, sweeps the open incidents, and wakes the caps."""

from dataclasses import asdict

from carrierhook._internal.base.errors import UnavailableError
from carrierhook._internal.base.times import now
from carrierhook._internal.caps.waking import check_caps
from carrierhook._internal.incidents.sweep import sweep
from carrierhook._internal.pipeline.entry import needs_stack
from carrierhook._internal.receiving.resources import Context, Json, Resources
from carrierhook._internal.watching.check import Check

resources = Resources.from_environment()


@needs_stack
def handler(event: Json | None, context: Context) -> Json:
    by_hand = bool(event and event.get("by_hand"))
    try:
        outcome = Check(resources, now(), context).run(by_hand=by_hand)
    finally:
        try:
            conditions = sweep(resources, context, by_hand=by_hand)
        finally:
            check_caps(resources, context, by_hand=by_hand)
    outcome.watches += conditions
    # A scheduled check that cannot report counts as failed, so that an alarm follows if this lasts.
    if outcome.held and not by_hand:
        raise UnavailableError(f"overdue devices are not reported yet: {outcome.held}")
    return asdict(outcome)
