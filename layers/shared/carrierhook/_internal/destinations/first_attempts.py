"""New deliveries. A webhook that is well gets them at once; everything else is parked."""

from collections.abc import Sequence
from dataclasses import replace

from carrierhook._internal.base import times
from carrierhook._internal.destinations.backlog import Backlog, Parked
from carrierhook._internal.destinations.deliveries import Delivery
from carrierhook._internal.destinations.outcomes import DELIVERY_WAITS, Outcome, wait_millis
from carrierhook._internal.destinations.sending import Sender, log_line
from carrierhook._internal.destinations.wake_ups import ensure_wake_up

# Other destinations wait for this function, so an endpoint gets little time here. A turn gives it more.
BEGIN_WITHIN_SECONDS, FIRST_ATTEMPT_SECONDS = 2.0, 3.0
GATHERING_MILLIS = 10_000


def deliver(sender: Sender, deliveries: Sequence[Delivery]) -> None:
    """When it returns, each has been delivered, or is parked and has a wake-up."""
    destination = sender.destination
    backlog = Backlog(sender.resources, destination)
    tried: list[tuple[Delivery, Outcome]] = []
    untried = list(deliveries)
    if not destination.is_for_people and (health := backlog.upkeep().health).is_well:
        # What an earlier selector picked is left to a turn, which asks today's.
        fresh = [one for one in deliveries if one.where == destination.where]
        outcomes = sender.post_each(fresh, BEGIN_WITHIN_SECONDS, FIRST_ATTEMPT_SECONDS)
        tried = [(one, outcome) for one, outcome in zip(fresh, outcomes, strict=True) if outcome]
        untried = [one for one in deliveries if one.where != destination.where]
        untried += [one for one, outcome in zip(fresh, outcomes, strict=True) if not outcome]
    now = times.millis(times.now())
    due = now + (GATHERING_MILLIS if destination.is_for_people else 0)
    parked = [Parked(due, replace(one, since=now)) for one in untried]
    parked += [after_failure(replace(one, since=now), outcome, now) for one, outcome in tried if not outcome.delivered]
    if tried:
        backlog.write_log([attempt_line(one, outcome) for one, outcome in tried])
        ended = [outcome for _, outcome in tried]
        if health.after(ended, now) != health:
            backlog.change_upkeep(lambda old: replace(old, health=old.health.after(ended, now)))
    if parked:
        backlog.park(parked)
        ensure_wake_up(backlog, min(one.due for one in parked))


def after_failure(delivery: Delivery, outcome: Outcome, now: int) -> Parked:
    wait = max(wait_millis(DELIVERY_WAITS, delivery.attempts + 1), outcome.retry_after * 1000)
    return Parked(now + wait, replace(delivery, attempts=delivery.attempts + 1))


def attempt_line(delivery: Delivery, outcome: Outcome) -> dict[str, object]:
    return log_line([delivery], "delivered" if outcome.delivered else "failed", outcome, attempt=delivery.attempts + 1)
