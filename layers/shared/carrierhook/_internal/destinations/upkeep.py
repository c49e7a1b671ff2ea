"""How a destination is doing, and which wake-up looks after its parked deliveries. No I/O."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median

from carrierhook._internal.destinations.outcomes import PROBE_WAITS, RETRIED_FOR_MILLIS, Outcome, wait_millis

_SLOW_SECONDS = 1


@dataclass(frozen=True)
class Health:
    """Times are in milliseconds."""

    version: str = ""
    """The destination's. What was learnt of another URL does not count."""
    failures: int = 0
    """Rounds of attempts in a row in which nothing got through."""
    failing_since: int = 0
    failed_at: int = 0
    cause: str | None = None
    not_before: int = 0
    slow: bool = False
    gone: bool = False
    """It has answered 410, and gets nothing until a person acts."""

    @property
    def is_well(self) -> bool:
        return not (self.failures or self.slow or self.gone)

    @property
    def has_failed_for_a_day(self) -> bool:
        return bool(self.failures) and self.failed_at - self.failing_since >= RETRIED_FOR_MILLIS

    def after(self, outcomes: Sequence[Outcome], now: int, *, one_by_one: bool = True) -> "Health":
        """Only where events go `one_by_one` can a refusal be the fault of the event."""
        if not outcomes:
            return self
        slow = median(one.seconds for one in outcomes) > _SLOW_SECONDS
        gone = self.gone or any(one.is_gone for one in outcomes)
        works = any(one.delivered or (one_by_one and one.is_about_the_event) for one in outcomes)
        if works and not any(one.asks_for_a_pause for one in outcomes):
            return Health(self.version, slow=slow, gone=gone)
        failures = 1 if works else self.failures + 1
        last = [one for one in outcomes if not one.delivered][-1]
        wait = max(wait_millis(PROBE_WAITS, failures), *(one.retry_after * 1000 for one in outcomes))
        since = now if failures == 1 else self.failing_since
        cause = last.cause or f"it answered {last.status}"
        return replace(
            self,
            failures=failures,
            failing_since=since,
            failed_at=now,
            cause=cause,
            not_before=now + wait,
            slow=slow,
            gone=gone,
        )


@dataclass(frozen=True)
class Upkeep:
    health: Health
    keeper: str = ""
    """The token of the wake-up that stays in the queue until nothing is parked."""
    turn: str = ""
    """The id of the turn that is running, if one is."""
    until: int = 0
    """When that turn will surely have ended; between turns, when the next begins."""
