"""One turn at a destination's parked deliveries. It is short, so that other destinations get theirs."""

import time
from dataclasses import replace

from carrierhook._internal.base import times
from carrierhook._internal.destinations.backlog import Backlog, Parked
from carrierhook._internal.destinations.first_attempts import after_failure, attempt_line
from carrierhook._internal.destinations.outcomes import DELIVERY_WAITS, RETRIED_FOR_MILLIS
from carrierhook._internal.destinations.sending import AT_ONCE, ATTEMPT_SECONDS, DROPPED, Sender, log_line
from carrierhook._internal.destinations.upkeep import Health

_BEGIN_WITHIN_SECONDS = 8
_PAGE = 8 * AT_ONCE
_IN_A_DIGEST = 1000
BETWEEN_MESSAGES_MILLIS = 30_000
_AFTER_A_FULL_DIGEST_MILLIS = 2000


class Turn:
    def __init__(self, sender: Sender) -> None:
        self._sender, self._backlog = sender, Backlog(sender.resources, sender.destination)
        self._last_begin = time.monotonic() + _BEGIN_WITHIN_SECONDS

    def work(self, health: Health) -> tuple[Health, int]:
        """The destination's health afterwards, and the time before which another turn is of no use."""
        if not self._give_up_the_hopeless(health):
            return health, 0
        while not health.gone and _now() >= health.not_before and self._seconds_left() > 0:
            if not (page := self._next(health)):
                break
            if wanted := self._wanted(page):
                send = self._tell if self._sender.destination.is_for_people else self._post
                health = send(wanted, health)
        return health, health.not_before if self._give_up_the_hopeless(health) else 0

    def _next(self, health: Health) -> list[Parked]:
        if self._sender.destination.is_for_people:
            # Once the first is due, all that have gathered behind it go along.
            return self._backlog.parked(1, _now()) and self._backlog.parked(_IN_A_DIGEST)
        if not health.failures:
            return self._backlog.parked(_PAGE, _now())
        # A failing endpoint gets only probes. The latest is one of them, in case it is the oldest events that fail.
        oldest, latest = self._backlog.parked(1, _now()), self._backlog.parked(1, _now(), latest_first=True)
        return oldest if oldest == latest else oldest + latest

    def _wanted(self, page: list[Parked]) -> list[Parked]:
        verdicts = list(zip(page, self._sender.still_wanted([one.delivery for one in page]), strict=True))
        if dropped := [one for one, wanted in verdicts if not wanted]:
            self._backlog.write_log([log_line([one.delivery], "dropped", cause=DROPPED) for one in dropped])
            self._backlog.remove(dropped)
        return [one for one, wanted in verdicts if wanted]

    def _post(self, page: list[Parked], health: Health) -> Health:
        outcomes = self._sender.post_each([one.delivery for one in page], max(self._seconds_left(), 1), ATTEMPT_SECONDS)
        tried = [(one, outcome) for one, outcome in zip(page, outcomes, strict=True) if outcome]
        now = _now()
        health = health.after([outcome for _, outcome in tried], now)
        self._backlog.write_log([attempt_line(one.delivery, outcome) for one, outcome in tried])
        failed = [after_failure(one.delivery, outcome, now) for one, outcome in tried if not outcome.delivered]

        def is_spent(one: Parked) -> bool:
            # Age alone is not enough, for it may be the stack that was down.
            has_had_its_tries = one.delivery.attempts > len(DELIVERY_WAITS) or health.has_failed_for_a_day
            return now - one.delivery.since >= RETRIED_FOR_MILLIS and has_had_its_tries

        self._give_up([one for one in failed if is_spent(one)])
        self._backlog.park(one for one in failed if not is_spent(one))
        self._backlog.remove(one for one, _ in tried)
        return health

    def _tell(self, page: list[Parked], health: Health) -> Health:
        distinct = {one.delivery.id: one.delivery for one in page}
        told = self._backlog.told(key for key, one in distinct.items() if not one.event["detail"].get("replay"))
        if news := [one for key, one in distinct.items() if key not in told]:
            outcome = self._sender.tell(news)
            result = "delivered" if outcome.delivered else "failed"
            self._backlog.write_log([log_line(news, result, outcome, attempt=health.failures + 1)])
            health = health.after([outcome], _now(), one_by_one=False)
            if not outcome.delivered:
                return health
            self._backlog.note_told(one.id for one in news)
            pause = _AFTER_A_FULL_DIGEST_MILLIS if len(page) == _IN_A_DIGEST else BETWEEN_MESSAGES_MILLIS
            health = replace(health, not_before=_now() + pause, slow=False)
        self._backlog.remove(page)
        return health

    def _give_up_the_hopeless(self, health: Health) -> bool:
        """Those that have waited out a day of failed probes, or all after a 410. False if time ran out."""
        while health.gone or health.has_failed_for_a_day:
            if not (
                page := self._backlog.parked(_PAGE, None if health.gone else health.failed_at - RETRIED_FOR_MILLIS)
            ):
                break
            self._give_up(page, "it answered 410, so it is disabled" if health.gone else health.cause)
            self._backlog.remove(page)
            if self._seconds_left() <= 0:
                return False
        return True

    def _give_up(self, parked: list[Parked], cause: str | None = None) -> None:
        self._backlog.keep_given_up([one.delivery for one in parked])
        self._backlog.write_log([log_line([one.delivery], "given up", cause=cause) for one in parked])

    def _seconds_left(self) -> float:
        return self._last_begin - time.monotonic()


def _now() -> int:
    return times.millis(times.now())
