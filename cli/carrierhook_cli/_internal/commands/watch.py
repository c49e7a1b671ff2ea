"""Commands for watches."""

from dataclasses import asdict
from typing import Annotated, Any

import typer

from carrierhook._internal.base.errors import InvalidError, UnavailableError
from carrierhook._internal.fleet.selector import Selector
from carrierhook._internal.incidents import watches
from carrierhook._internal.incidents.conditions import SILENCE, USAGE, ConditionWatch
from carrierhook._internal.watching import operations as silences
from carrierhook._internal.watching.watches import Watch
from carrierhook_cli._internal import durations, output
from carrierhook_cli._internal.commands import watch_caps, watch_conditions
from carrierhook_cli._internal.commands.options import Json, OnlyCarrier, SinceAlways, Where, stack_of

app = typer.Typer()
watch = typer.Typer(
    no_args_is_help=True, help="Get an event when a device goes quiet, reads wrong, strays or uses too much."
)
app.add_typer(watch, name="watch")

_USUAL_SINCE = "7d"
_FLAGS = {"devices": "device", "profiles": "profile", "device_types": "device type"}
_FLAGS |= {"accounts": "account", "plans": "plan"}


@watch.command("set")
def set_watch(
    context: typer.Context,
    name: Annotated[str, typer.Argument(help="It appears in the events, as data.watch.")],
    every: Annotated[
        str | None, typer.Option(metavar="DURATION", help="How often the devices should be heard: 1h, 2d.")
    ] = None,
    device: Annotated[list[str] | None, typer.Option(metavar="ID", help="This device, by identifier or name.")] = None,
    profile: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Those read with this profile.")] = None,
    device_type: Annotated[list[str] | None, typer.Option(metavar="ID", help="Those of this device type.")] = None,
    account: Annotated[list[str] | None, typer.Option(metavar="NAME", help="This ThingSpace account's lines.")] = None,
    plan: Annotated[list[str] | None, typer.Option(metavar="NAME", help="The lines on this service plan.")] = None,
    carrier: OnlyCarrier = None,
    grace: Annotated[
        str | None, typer.Option(metavar="DURATION", help="Extra time. Unless given, a tenth of --every: 1m to 1h.")
    ] = None,
    as_json: Json = False,
    where: Where = None,
    when: watch_conditions.When = None,
    lasting: watch_conditions.For = None,
    clear: watch_conditions.Clear = None,
    inside: watch_conditions.Inside = None,
    outside: watch_conditions.Outside = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Store nothing; show what it would have reported.")
    ] = False,
    since: Annotated[str | None, typer.Option(metavar="TIME", help="With --dry-run: from when. Default: 7d.")] = None,
    then: watch_caps.Then = None,
    max_per_day: watch_caps.MaxPerDay = None,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="With --then: do not ask.")] = False,
) -> None:
    """Create or replace a watch. Repeat a flag for "any of these"; a device must match each kind of flag.

    Example: carrierhook watch set tanks --every 1h --profile tank

    Example: carrierhook watch set acme --every 1d --where customer=acme

    Example: carrierhook watch set freezer --where kind=freezer --when 'temperature_c > -15' --for 30m

    Example: carrierhook watch set cap --where plan=IOT-50MB --when 'usage_percent > 100' --then suspend
    """
    condition = watch_conditions.condition_of(every, grace, when, lasting, clear, inside, outside)
    suspends = watch_caps.suspensions_of(condition, then, max_per_day)
    if since is not None and not dry_run:
        raise InvalidError("--since goes with --dry-run; a stored watch judges the readings that arrive from now on")
    first = durations.moment(_USUAL_SINCE if since is None else since)
    scope = Watch(
        name,
        every=1 if every is None else durations.seconds(every, needs_unit=True),
        grace=None if grace is None else durations.seconds(grace, needs_unit=True),
        devices=device or [],
        profiles=profile or [],
        device_types=device_type or [],
        accounts=account or [],
        plans=plan or [],
        carrier=carrier.value if carrier else None,
        where=where or [],
    ).checked()
    draft = ConditionWatch(scope, condition, suspends=suspends).checked() if condition else scope
    stack, about_cap = stack_of(context), {}
    stored, warnings = watches.prepared(stack, draft)
    output.warn(warnings)
    watch_conditions.note_meanings(stored)
    if not dry_run:
        if isinstance(stored, ConditionWatch) and suspends:
            about_cap["would_suspend"] = watch_caps.confirm(stack, stored, yes)
        stored, about_closing = watches.put(stack, stored)
        output.warn(about_closing)
        warnings += about_closing
        if not suspends:
            watch_caps.say_what_stays_suspended(stack, stored.name)
    with_warnings = f", with {output.counted(len(warnings), 'warning')}" if warnings else ""
    if dry_run:
        watch_caps.say_if_since_is_unused(stored, since is not None)
        watch_conditions.show_trial(stack, stored, first, as_json, {"warnings": warnings, "dry_run": True})
        output.note("Nothing was stored.")
    elif as_json:
        output.as_json(watches.view(stored) | {"warnings": warnings} | about_cap)
    elif isinstance(stored, ConditionWatch):
        output.say(f"Stored{with_warnings}. From now on it opens an incident when: {stored.condition}")
        if stored.condition.kind == USAGE:
            does = "acts" if suspends and not stored.condition.for_seconds else "checks"
            output.note(f"The stack {does} within 5 minutes. For now: carrierhook watch run")
        output.note(f"To see what it would have reported: carrierhook watch test {stored.name}")
    else:
        silence = f"{durations.spelled(stored.every)}, plus {durations.spelled(stored.grace_seconds)} of grace"
        output.say(f"Stored{with_warnings}. It reports a device that is silent for {silence}.")
        output.note("The stack checks every 5 minutes. To check now: carrierhook watch run")


@watch.command("test")
def try_watch(context: typer.Context, name: str, since: SinceAlways = _USUAL_SINCE, as_json: Json = False) -> None:
    """Show what a watch would have reported. It changes nothing.

    Example: carrierhook watch test freezer --since 7d
    """
    first, stack = durations.moment(since), stack_of(context)
    watch_caps.say_if_since_is_unused(found := watches.named(stack, name), since != _USUAL_SINCE)
    watch_conditions.show_stored_trial(stack, found, first, as_json)


@watch.command("list")
def list_watches(context: typer.Context, as_json: Json = False) -> None:
    """Show the watches."""
    found = list(map(watches.view, watches.every(stack_of(context))))
    if as_json:
        output.as_json(found)
        return
    empty = "There are no watches. See `carrierhook watch set -h`."
    if all(one["kind"] == SILENCE for one in found):
        rows = [(one["name"], *_intervals(one), _covered(one)) for one in found]
        output.table(("watch", "every", "grace", "covers"), rows, empty)
    else:
        output.table(("watch", "condition", "covers"), [(one["name"], _condition(one), _covered(one)) for one in found])


def _intervals(one: dict[str, Any]) -> list[str]:
    return [durations.spelled(one[name]) for name in ("every_seconds", "grace_seconds")]


def _condition(one: dict[str, Any]) -> str:
    text = f"{one['condition']}, until {one['clear']}" if one.get("clear") else str(one["condition"])
    return f"{text}, then suspend (up to {one['max_per_day']:,} a day)" if one.get("then") else text


def _covered(one: dict[str, Any]) -> str:
    parts = [f"{flag} {' or '.join(one[name])}" for name, flag in _FLAGS.items() if one[name]]
    parts += [str(Selector.parse(one["where"]))] if one["where"] else []
    return ", and ".join([f"carrier {one['carrier']}", *parts] if one["carrier"] else parts)


@watch.command("delete")
def delete_watch(context: typer.Context, name: str) -> None:
    """Delete a watch.

    Example: carrierhook watch delete tanks
    """
    stack = stack_of(context)
    if isinstance(deleted := watches.delete(stack, name), ConditionWatch):
        output.say("Deleted. Any incident that it had open is closed.")
        watch_caps.say_what_stays_suspended(stack, deleted.name)
    else:
        output.say("Deleted. After the next check, no device is listed as overdue by it.")


@watch.command("run")
def run_watches(context: typer.Context, as_json: Json = False) -> None:
    """Check for silent devices, and judge usage, now. It waits for the device records, which can take half a minute."""
    outcome = silences.run(stack := stack_of(context))
    if as_json:
        output.as_json(asdict(outcome))
    elif not outcome.watches:
        output.say("There are no watches. See `carrierhook watch set -h`.")
    elif outcome.overdue or not outcome.held:
        more = ", ..." if outcome.overdue > len(outcome.devices) else ""
        named = f": {', '.join(outcome.devices)}{more}" if outcome.overdue else "."
        output.say(f"{output.counted(outcome.overdue, 'device')} became overdue{named}")
        output.note("To list all that are overdue: carrierhook devices --overdue")
    if not as_json:
        watch_caps.say_what_a_run_began(stack)
    if outcome.held:
        raise UnavailableError(f"the check was put off, because {outcome.held}; `carrierhook doctor` says more")
