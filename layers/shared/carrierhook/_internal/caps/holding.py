"""Takes a hold through its stages: suspending, suspended, restoring and over.

Each step is safe to repeat. It reports first and stores the next stage last, and the incident gives a command its id.
"""

from dataclasses import replace

from carrierhook._internal.base import times
from carrierhook._internal.base.errors import CarrierError, InvalidError, UnavailableError
from carrierhook._internal.caps import objections
from carrierhook._internal.caps.reports import POSTPONED, WITHHELD, report
from carrierhook._internal.caps.store import CapStore, Hold
from carrierhook._internal.caps.suspending import SOON_MILLIS
from carrierhook._internal.commands import accepting
from carrierhook._internal.commands.asking import why_not_listed_as
from carrierhook._internal.commands.orders import Order, read_action
from carrierhook._internal.commands.progress import FAILED, PENDING, STALE_HOURS, SUCCEEDED, UNKNOWN, Command
from carrierhook._internal.commands.running import Runner
from carrierhook._internal.commands.selected import lines_among
from carrierhook._internal.commands.sending import FROM_A_WATCH

# Well within the shortest retention, so that no change to the line expires from its timeline unseen.
_BETWEEN_LOOKS_MILLIS = 6 * 3_600_000
_WONT_RESTORE = "if the line is suspended, the cap will not restore it"


def advance(runner: Runner, name: str) -> Hold | None:
    """Gives the hold as it then is. Raises `NoSlotError` if ThingSpace may not be called now."""
    store = CapStore(runner.resources.state)
    hold, revision = store.get(name)
    while hold and hold.stage != "over" and hold.due <= _now(runner):
        after = _look(runner, hold) if hold.stage == "suspended" else _follow(runner, hold)
        if after == hold or not store.swap(after, revision):
            break
        hold, revision = after, revision + 1
    return hold


def objection(runner: Runner, command: Command) -> str | None:
    resources = runner.resources
    (target,) = accepting.store_of(resources).part(command, 0).targets
    store = CapStore(resources.state)
    for known in store.of_line(target.device):
        hold, revision = store.get(known.name)
        if hold and hold.stage in ("suspending", "restoring") and hold.command_id(_action(hold)) == command.id:
            if reason := _objection(runner, hold):
                return reason
            # A run that read the hold before there was a command now cannot store that it has withheld it.
            if store.swap(hold, revision):
                return None
            raise UnavailableError("a cap's hold changed while its command was checked")
    return "the cap has let go of the line"


def _objection(runner: Runner, hold: Hold) -> str | None:
    if hold.stage == "suspending":
        return objections.against_suspending(runner.resources, hold, _now(runner))
    return objections.against_restoring(runner.resources, hold)


def _look(runner: Runner, hold: Hold) -> Hold:
    """At a line that the cap has suspended."""
    now = _now(runner)
    reason = objections.against_restoring(runner.resources, hold)
    if not reason and now < hold.cycle_end:
        return replace(hold, due=min(now + _BETWEEN_LOOKS_MILLIS, hold.cycle_end))
    try:
        reason = reason or why_not_listed_as(runner, hold.account, hold.device, "suspended", hold.plan)
    except CarrierError:
        _report(runner, hold, POSTPONED, "the line could not be looked up at ThingSpace")
        return replace(hold, due=now + SOON_MILLIS)
    if reason:
        return _withheld(runner, hold, reason)
    return replace(hold, stage="restoring", restored_at=now)


def _follow(runner: Runner, hold: Hold) -> Hold:
    """Gives the hold's command if that has not been done, and takes its outcome once it has one."""
    commands, action = accepting.store_of(runner.resources), _action(hold)
    if (command := commands.get(hold.command_id(action))) is None:
        return _give(runner, hold)
    if command.origin != FROM_A_WATCH:
        return _withheld(runner, hold, f"somebody else has given a command with the id {command.id}")
    part = commands.part(command, 0)
    outcome, detail = part.outcome(0)
    if outcome == PENDING:
        return hold
    hold = replace(hold, request_ids=hold.request_ids + ([part.request_id.lower()] if part.request_id else []))
    detail = f"{detail}; {_WONT_RESTORE}" if (action, outcome) == ("suspend", UNKNOWN) else detail
    _report(runner, hold, outcome, None if outcome == SUCCEEDED else detail, command.id)
    if (action, outcome) == ("suspend", SUCCEEDED):
        return replace(hold, stage="suspended", suspended_at=command.finished_at or _now(runner))
    return replace(hold, stage="over", failed=(action, outcome) == ("suspend", FAILED))


def _give(runner: Runner, hold: Hold) -> Hold:
    resources, action = runner.resources, _action(hold)
    # What ThingSpace said of the line is too old by now, or the command was given and its record has expired.
    if action == "restore" and _now(runner) >= hold.restored_at + STALE_HOURS * 3_600_000:
        return replace(hold, stage="suspended")
    reason, record = _objection(runner, hold), objections.record_of_hold(resources, hold)
    if reason or not record:
        return _withheld(runner, hold, reason or objections.MOVED)
    try:
        order, records, _ = lines_among([record.state], Order(read_action(action), [], {}), [hold.account])
        planned = accepting.plan(resources, runner.api, order, hold.command_id(action), runner.now(), records)
        accepting.submit(resources, planned, FROM_A_WATCH, runner.now())
    except InvalidError as error:
        _report(runner, hold, FAILED, f"not sent: {error}")
        return replace(hold, stage="over", failed=action == "suspend")
    return hold


def _withheld(runner: Runner, hold: Hold, reason: str) -> Hold:
    if hold.stage != "suspended":
        # Another run may have given the command meanwhile, and the objection may be to what that has done.
        command = accepting.store_of(runner.resources).get(hold.command_id(_action(hold)))
        if command and command.origin == FROM_A_WATCH:
            return hold
    _report(runner, hold, WITHHELD, reason)
    return replace(hold, stage="over", failed=hold.stage == "suspending")


def _report(runner: Runner, hold: Hold, outcome: str, reason: str | None, command_id: str | None = None) -> None:
    # A run that has been overtaken must not put its old news in place of the new.
    stored, _ = CapStore(runner.resources.state).get(hold.name)
    if stored and (stored.incident.id, stored.stage) == (hold.incident.id, hold.stage):
        report(runner.resources, runner.now(), hold.incident, _action(hold), outcome, reason, command_id)


def _action(hold: Hold) -> str:
    return "suspend" if hold.stage == "suspending" else "restore"


def _now(runner: Runner) -> int:
    return times.millis(runner.now())
