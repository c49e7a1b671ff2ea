"""Commands for watches."""

from dataclasses import asdict
from typing import Annotated, Any

import typer

from carrierhook._internal.base.errors import UnavailableError
from carrierhook._internal.fleet.selector import Selector
from carrierhook._internal.watching import operations as watches
from carrierhook._internal.watching.watches import Watch
from carrierhook_cli._internal import durations, output
from carrierhook_cli._internal.commands.options import Json, OnlyCarrier, Where, stack_of

app = typer.Typer()
watch = typer.Typer(no_args_is_help=True, help="Get an event when a device goes quiet.")
app.add_typer(watch, name="watch")

_FLAGS = {"devices": "device", "profiles": "profile", "device_types": "device type"}
_FLAGS |= {"accounts": "account", "plans": "plan"}


@watch.command("set")
def set_watch(
    context: typer.Context,
    name: Annotated[str, typer.Argument(help="It appears in the events, as data.watch.")],
    every: Annotated[str, typer.Option(metavar="DURATION", help="How often the devices should be heard: 1h, 2d.")],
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
) -> None:
    """Create or replace a watch. Repeat a flag for "any of these"; a device must match each kind of flag.

    Example: carrierhook watch set tanks --every 1h --profile tank

    Example: carrierhook watch set acme --every 1d --where customer=acme
    """
    draft = Watch(
        name,
        every=durations.seconds(every, needs_unit=True),
        grace=None if grace is None else durations.seconds(grace, needs_unit=True),
        devices=device or [],
        profiles=profile or [],
        device_types=device_type or [],
        accounts=account or [],
        plans=plan or [],
        carrier=carrier.value if carrier else None,
        where=where or [],
    ).checked()
    stored, warnings = watches.save(stack_of(context), draft)
    for warning in warnings:
        output.note(f"warning: {warning}")
    if as_json:
        output.as_json(watches.view(stored) | {"warnings": warnings})
        return
    silence = f"{durations.spelled(stored.every)}, plus {durations.spelled(stored.grace_seconds)} of grace"
    with_warnings = f", with {output.counted(len(warnings), 'warning')}" if warnings else ""
    output.say(f"Stored{with_warnings}. It reports a device that is silent for {silence}.")
    output.note("The stack checks every 5 minutes. To check now: carrierhook watch run")


@watch.command("list")
def list_watches(context: typer.Context, as_json: Json = False) -> None:
    """Show the watches."""
    found = watches.listed(stack_of(context))
    if as_json:
        output.as_json(found)
        return
    rows = [
        (one["name"], durations.spelled(one["every_seconds"]), durations.spelled(one["grace_seconds"]), _covered(one))
        for one in found
    ]
    output.table(("watch", "every", "grace", "covers"), rows, "There are no watches. See `carrierhook watch set -h`.")


def _covered(one: dict[str, Any]) -> str:
    parts = [f"{flag} {' or '.join(one[name])}" for name, flag in _FLAGS.items() if one[name]]
    parts += [str(Selector.parse(one["where"]))] if one["where"] else []
    return ", and ".join([f"carrier {one['carrier']}", *parts] if one["carrier"] else parts)


@watch.command("delete")
def delete_watch(context: typer.Context, name: str) -> None:
    """Delete a watch.

    Example: carrierhook watch delete tanks
    """
    watches.delete(stack_of(context), name)
    output.say("Deleted. After the next check, no device is listed as overdue by it.")


@watch.command("run")
def run_watches(context: typer.Context, as_json: Json = False) -> None:
    """Check for silent devices now. It waits for the device records, which can take half a minute."""
    outcome = watches.run(stack_of(context))
    if as_json:
        output.as_json(asdict(outcome))
    elif not outcome.watches:
        output.say("There are no watches. See `carrierhook watch set -h`.")
    elif outcome.overdue or not outcome.held:
        more = ", ..." if outcome.overdue > len(outcome.devices) else ""
        named = f": {', '.join(outcome.devices)}{more}" if outcome.overdue else "."
        output.say(f"{output.counted(outcome.overdue, 'device')} became overdue{named}")
        output.note("To list all that are overdue: carrierhook devices --overdue")
    if outcome.held:
        raise UnavailableError(f"the check was put off, because {outcome.held}; `carrierhook doctor` says more")
