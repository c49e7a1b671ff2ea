"""What a person does about usage: sync it, schedule that, see a line's days, and state plans' allowances."""

import time
from collections.abc import Callable
from datetime import date
from itertools import islice
from typing import NamedTuple

from carrierhook._internal.base import choices, times
from carrierhook._internal.base.errors import CarrierError, InvalidError
from carrierhook._internal.carriers.clients import connect
from carrierhook._internal.carriers.thingspace.client import ThingSpace
from carrierhook._internal.fleet import operations as fleet
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.fleet.records import DeviceRecord
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.usage import job
from carrierhook._internal.usage.asks import Answer, Ask, AskStore
from carrierhook._internal.usage.cycles import DAY, Cycle, cycle_named, line_key
from carrierhook._internal.usage.daily import days_of
from carrierhook._internal.usage.figures import billings_of
from carrierhook._internal.usage.plans import Plan, PlanStore, by_name, folded, parse_size
from carrierhook._internal.usage.store import UsageStore

# Nothing marks a report's last callback, and idle lines may have no row.
_QUIET_SECONDS = 15


class Days(NamedTuple):
    record: DeviceRecord
    cycle: Cycle
    days: dict[date, int]
    is_cycle_known: bool


def knows_cycles(stack: Stack) -> bool:
    return next(UsageStore(stack.resources.state).every_billing(), None) is not None


def wait_for_lines(stack: Stack, pause: Callable[[float], None] = time.sleep) -> None:
    """After a first device sync. A row that names only a number needs its line's record, which the tracker writes."""
    store, lines = DeviceStore(stack.resources.state), UsageStore(stack.resources.state).every_billing()
    some = [key for key, _ in islice(lines, 100)]
    for _ in range(_QUIET_SECONDS):
        if all(store.of([dict([key.split(":", 1)]) for key in some])):
            return
        pause(1)


def sync(stack: Stack, cycles: int = 2) -> job.Asked:
    return job.UsageSync(stack.resources, _api(stack), _now()).by_hand(cycles)


def wait(stack: Stack, asks: list[Ask], seconds: int, pause: Callable[[float], None] = time.sleep) -> list[Answer]:
    """Until every line has a row, or the answers have stopped coming, or the time is up."""
    store, answers, quiet = AskStore(stack.resources.state), [Answer()] * len(asks), 0
    for _ in range(max(seconds, 1)):
        before, answers = answers, [store.answer(ask.request_id) for ask in asks]
        quiet = quiet + 1 if answers == before else 0
        if all(answer.failure or answer.rows >= ask.lines for ask, answer in zip(asks, answers, strict=True)):
            break
        if quiet >= _QUIET_SECONDS and all(answer.callbacks for answer in answers):
            break
        pause(1)
    return answers


def check_units(stack: Stack) -> list[str]:
    """Checks the unit of the last sync's reports, if that is still to do. Gives the errors."""
    api = connect(stack.resources).get("thingspace") if job.last_asks(stack.resources) else None
    return job.UsageSync(stack.resources, api, _now()).check_units() if api else []


def units(stack: Stack) -> dict[str, int | None]:
    """The bytes in one unit of each account's latest reports. None where the history agreed with no unit."""
    return {account: found[-1].size for account, found in UsageStore(stack.resources.state).units().items()}


def schedule(stack: Stack, every: str | None = None) -> str:
    """Sets it if one is given."""
    jobs = job.jobs_of(stack.resources)
    if every is not None:
        if (every := choices.chosen(every, job.SCHEDULES, "schedule")) != "off":
            _api(stack)
        jobs.write("schedule", every)
    return str(jobs.read("schedule") or "off")


def days(stack: Stack, text: str, cycle_name: str) -> Days:
    """The history of the line that the device had last in that cycle. Without a known cycle, of the calendar month."""
    record, now = fleet.find(stack, text), _now()
    if record.state["carrier"] != "thingspace":
        raise InvalidError(f"{record.state['id']} is not a Verizon line, and only those have usage")
    billing = billings_of(UsageStore(stack.resources.state), [record]).get(record.state["id"])
    cycle = cycle_named(billing.day if billing else 1, cycle_name, now)
    if cycle.start > now:
        raise InvalidError(f"the cycle of {cycle.month} has not begun")
    during = [one for one in record.tenures if one.since < cycle.end and one.until > cycle.start]
    held = {one.key.partition(":")[0]: one for one in sorted(during, key=lambda one: one.until)}
    line = line_key({kind: one.key.partition(":")[2] for kind, one in held.items()})
    if not line:
        raise InvalidError(f"{record.state['id']} had no line in that cycle")
    _, since, until = next((one for one in held.values() if one.key == line), (line, 0, now))
    found = days_of(_api(stack), line, max(cycle.start, since - since % DAY), min(cycle.end, until, now + 1000))
    return Days(record, cycle, found, billing is not None)


def plans(stack: Stack) -> tuple[list[Plan], list[str]]:
    """Verizon's and the user's, and why any of Verizon's could not be read anew."""
    api, warnings = connect(stack.resources).get("thingspace"), list[str]()
    if api is None:
        return PlanStore(stack.resources.state).all(), ["ThingSpace is not configured, so its plans were not read"]
    for account in api.accounts:
        try:
            job.refresh_plans(stack.resources, api, account)
        except CarrierError as error:
            warnings.append(f"the plans of {account} could not be read: {error}")
    return PlanStore(stack.resources.state).all(), warnings


def set_plan(stack: Stack, name: str, allowance: str, *, pooled: bool) -> tuple[Plan, list[str]]:
    """A plan that Verizon does not list is stored with a warning, since old lines can be on a withdrawn one."""
    size = parse_size(allowance)
    if not (name := " ".join(name.split())) or len(name) > 200:
        raise InvalidError("give the plan's name or code, as `carrierhook plan list` shows it")
    listed, warnings = plans(stack)
    if known := by_name(listed).get(folded(name)):
        name = known.name
    elif listed:
        warnings.append(f"stored, but at Verizon {choices.unknown(name, [plan.name for plan in listed], 'plan')}")
        warnings.append("if the name is mistyped, remove it with `carrierhook plan unset NAME`")
    return PlanStore(stack.resources.state).state_allowance(name, size, pooled=pooled), warnings


def unset_plan(stack: Stack, name: str) -> Plan:
    """Takes back what `set_plan` stated. Gives the plan as it was."""
    store = PlanStore(stack.resources.state)
    stated = [plan for plan in store.all() if plan.stated_bytes]
    if not (plan := by_name(stated).get(folded(name))):
        raise InvalidError(f"no allowance is stated for {name[:200]!r}; `carrierhook plan list` shows those that are")
    store.unset(plan)
    return plan


def _api(stack: Stack) -> ThingSpace:
    api: ThingSpace | None = connect(stack.resources).get("thingspace")
    if api is None:
        raise InvalidError("ThingSpace is not configured; run `carrierhook configure thingspace`")
    return api


def _now() -> int:
    return times.millis(times.now())
