"""Asks ThingSpace for each cycle's usage so far, by hand or on the stored schedule."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime

from carrierhook._internal.aws.job_store import JobStore
from carrierhook._internal.base import telemetry, times
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.errors import CarrierError
from carrierhook._internal.carriers.thingspace import usage_calls
from carrierhook._internal.carriers.thingspace.client import ThingSpace
from carrierhook._internal.carriers.thingspace.listeners import why_unheard
from carrierhook._internal.receiving.resources import Context, Json, Resources
from carrierhook._internal.usage.asks import Ask, AskStore, largest
from carrierhook._internal.usage.cycles import DAY, Cycle, cycle_at
from carrierhook._internal.usage.plans import KB, Plan, PlanStore
from carrierhook._internal.usage.store import Unit, UsageStore
from carrierhook._internal.usage.units import check_unit

SCHEDULES = {"6h": DAY // 4, "1d": DAY, "off": 0}
# Estimates lag by six hours, and rated usage by two or three days.
_READ_AGAIN_AFTER = (0, DAY, 4 * DAY)
_FIRST_REACH, _FARTHEST_REACH = 60 * DAY, 180 * DAY
MOST_CYCLES = 6
_GONE_AFTER = 62 * DAY
_TICK_MILLIS, _ANSWER_MILLIS = 20 * 60_000, 3 * 3_600_000
_LINES_A_CALL, _SHARE_FOR_WHOLE_ACCOUNT = 10_000, 0.9


@dataclass
class Asked:
    asks: list[Ask] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    unheard: dict[str, str] = field(default_factory=dict)
    """For each account whose answers will not come to this stack, why."""


def jobs_of(resources: Resources) -> JobStore:
    return JobStore(resources.state, "usage")


def last_asks(resources: Resources) -> list[Ask]:
    return [Ask(*one) for one in jobs_of(resources).read("last") or ()]


def cycles_to_reach(start: int, now: int) -> int | None:
    """How many cycles a sync must ask for to include the one that began then. None if it is too old."""
    first, today = times.from_millis(start), times.from_millis(now)
    count = (today.year - first.year) * 12 + today.month - first.month + (today.day >= first.day)
    return min(count, MOST_CYCLES) if start > now - _FARTHEST_REACH else None


def refresh_plans(resources: Resources, api: ThingSpace, account: str) -> None:
    listed = usage_calls.service_plans(api, account)
    PlanStore(resources.state).note_listed(Plan(name, code, size and size * KB) for name, code, size in listed)


def tick(resources: Resources, api: ThingSpace | None, context: Context, now: datetime) -> None:
    """Does what the schedule asks for, and follows up the last requests. Raises CarrierError, for the alarm."""
    jobs, at = jobs_of(resources), times.millis(now)
    every = SCHEDULES[jobs.read("schedule") or "off"]
    is_recent = any(at - ask.asked < DAY for ask in last_asks(resources))
    if not (every or is_recent) or not api:
        return
    with jobs.lease(at, context.get_remaining_time_in_millis()) as held:
        if held and (errors := UsageSync(resources, api, at).on_schedule(every)):
            telemetry.warn("usage sync failed", errors=errors)
            raise CarrierError("usage: " + "; ".join(errors))


@dataclass(frozen=True)
class UsageSync:
    resources: Resources
    api: ThingSpace
    now: int

    def by_hand(self, cycles: int = 2) -> Asked:
        """Asks for this many cycles, and for the recent ones whose end has never been asked for."""
        return self._ask(
            self.now, self.now + 1, lambda cycle, back, last: back < cycles or self._is_due(cycle, last, self.now)
        )

    def on_schedule(self, every: int) -> list[str]:
        """Gives the errors. What could not be asked for is tried again at the next tick."""
        errors = self.check_units() + (self._unanswered() if every else [])
        slot = self.now - self.now % every if every else 0
        if slot > (self._jobs.read("slot") or 0):
            # A report up to midnight holds whole days, and moves a line in the list by silence only every other day.
            until = slot if self.now - slot < _TICK_MILLIS else self.now
            asked = self._ask(until, slot, lambda cycle, _back, last: self._is_due(cycle, last, slot))
            if not asked.errors:
                self._jobs.write("slot", slot)
            errors += [*asked.errors, *asked.unheard.values()]
        return errors

    def check_units(self) -> list[str]:
        """For each account, once for each sync, or until it agrees. Gives the errors."""
        asks, checked, errors = last_asks(self.resources), self._jobs.read("checked") or {}, []
        for account, asked in {ask.account: ask.asked for ask in asks if checked.get(ask.account) != ask.asked}.items():
            answers = [self._asks.answer(ask.request_id) for ask in asks if ask.account == account]
            # A report that overtook the note of its request has the time of its arrival.
            samples = largest(sample for answer in answers for sample in answer.samples)
            samples = tuple(one._replace(total=one.total._replace(asked=asked)) for one in samples)
            try:
                if check_unit(self.api, UsageStore(self.resources.state), account, samples):
                    self._jobs.write("checked", checked := checked | {account: asked})
            except CarrierError as error:
                errors.append(f"the unit of {account}'s reports could not be checked: {error}")
        return errors

    @property
    def _jobs(self) -> JobStore:
        return jobs_of(self.resources)

    @property
    def _asks(self) -> AskStore:
        return AskStore(self.resources.state)

    def _unanswered(self) -> list[str]:
        """Once for each sync, when its answers are long overdue."""
        asks = last_asks(self.resources)
        if not asks or self.now - asks[0].asked < _ANSWER_MILLIS or self._jobs.read("followed") == asks[0].asked:
            return []
        self._jobs.write("followed", asks[0].asked)
        answers = [(ask.account, self._asks.answer(ask.request_id)) for ask in asks]
        failed = {account: answer.failure for account, answer in answers if answer.failure}
        silent = {account: "no answer has come" for account, answer in answers if not answer.callbacks}
        spoilt = {account: "no row was usable" for account, one in answers if one.is_spoilt}
        return [f"the last report for {account} failed: {why}" for account, why in (silent | spoilt | failed).items()]

    def _is_due(self, cycle: Cycle, last: int, slot: int) -> bool:
        if cycle.end > self.now:
            return last < slot
        return cycle.end > self.now - _FIRST_REACH and any(
            last < cycle.end + wait <= self.now for wait in _READ_AGAIN_AFTER
        )

    def _ask(self, until: int, retry_before: int, is_wanted: Callable[[Cycle, int, int], bool]) -> Asked:
        asked, until = Asked(), until // 1000 * 1000
        before: Json = self._jobs.read("periods") or {}
        periods = {name: at for name, at in before.items() if at > self.now - _FARTHEST_REACH}
        periods = self._without_lost(periods, retry_before)
        by_account = self._lines()
        if not by_account:
            asked.errors.append("no line's billing cycle is known; run `carrierhook sync`")
        for account, days in by_account.items():
            self._prepare(account, asked)
            everyone = sum(map(len, days.values()))
            try:
                for day, lines in days.items():
                    for back, cycle in reversed(list(enumerate(self._cycles(day)))):
                        name = f"{account}/{day}/{cycle.month}"
                        if cycle.start < until and is_wanted(cycle, back, periods.get(name, 0)):
                            asked.asks += self._ask_for(account, cycle.start, min(cycle.end, until), lines, everyone)
                            periods[name] = self.now
            except CarrierError as error:
                asked.errors.append(f"{account}: {error}")
        if asked.asks:
            self._jobs.write("periods", periods)
            self._jobs.write("last", asked.asks)
        return asked

    def _without_lost(self, periods: dict[str, int], before: int) -> dict[str, int]:
        """A period for which the last sync brought nothing usable counts as never asked for."""
        units, lost = UsageStore(self.resources.state).units(), set()
        for ask in (ask for ask in last_asks(self.resources) if ask.asked < before):
            answer, is_withheld = self._asks.answer(ask.request_id), not units.get(ask.account, [Unit(0, 1)])[-1].size
            if not answer.callbacks or answer.failure or answer.is_spoilt or (is_withheld and answer.samples):
                lost.add((ask.account, Cycle(ask.start, ask.until).month))
        return {name: at for name, at in periods.items() if tuple(name.rsplit("/", 2)[::2]) not in lost}

    def _prepare(self, account: str, asked: Asked) -> None:
        """Neither call is needed for the reports themselves."""
        try:
            if why := why_unheard(self.api, account, usage_calls.LISTENER, self.resources.settings["API_URL"]):
                asked.unheard[account] = f"the DeviceUsage listener of {account} {why}; run `carrierhook register`"
        except CarrierError as error:
            asked.warnings.append(f"the DeviceUsage listener of {account} could not be checked: {error}")
        try:
            refresh_plans(self.resources, self.api, account)
        except CarrierError as error:
            asked.warnings.append(f"the plans of {account} could not be read: {error}")

    def _ask_for(self, account: str, start: int, until: int, lines: list[str], everyone: int) -> Iterator[Ask]:
        # The last second is left out of a whole cycle, lest the next one's first day be counted too.
        is_whole = until - start >= 28 * DAY and until % DAY == 0
        period = times.from_millis(start), times.from_millis(until - 1000 * is_whole)
        # Each row costs money, so the whole account is asked only for a period that nearly all of it shares.
        is_shared = len(lines) >= _SHARE_FOR_WHOLE_ACCOUNT * everyone
        for named in [[]] if is_shared else chunks(lines, _LINES_A_CALL):
            request_id = usage_calls.ask_for_usage(self.api, account, *period, named)
            self._asks.add(ask := Ask(request_id, account, start, until, self.now, len(named or lines)))
            yield ask

    def _cycles(self, day: int) -> Iterator[Cycle]:
        """The newest first, as far back as ThingSpace answers."""
        cycle = cycle_at(day, self.now)
        while cycle.start > self.now - _FARTHEST_REACH:
            yield cycle
            cycle = cycle_at(day, cycle.start - 1)

    def _lines(self) -> dict[str, dict[int, list[str]]]:
        """By account and cycle day, less the lines that the device sync has long stopped listing."""
        known = [one for one in UsageStore(self.resources.state).every_billing() if one[1].account in self.api.accounts]
        latest = Counter[str]()
        for _, billing in known:
            latest[billing.account] = max(latest[billing.account], billing.end)
        found: dict[str, dict[int, list[str]]] = {}
        for line, (account, day, end) in known:
            if end > min(latest[account], self.now) - _GONE_AFTER:
                found.setdefault(account, {}).setdefault(day, []).append(line)
        return found
