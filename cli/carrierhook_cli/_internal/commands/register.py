"""The commands that point the carriers at a stack, and away from it."""

import sys
from collections import Counter
from typing import Annotated

import typer

from carrierhook._internal.base.errors import CarrierhookError, InvalidError
from carrierhook._internal.carriers import registration as plans
from carrierhook._internal.carriers import steps
from carrierhook._internal.carriers.clients import Clients, connect
from carrierhook._internal.carriers.steps import Choice
from carrierhook._internal.carriers.thingspace.registration import LOCATION_SERVICES, keep_shared_key
from carrierhook._internal.receiving.credentials import is_usable
from carrierhook._internal.receiving.stack import Stack
from carrierhook_cli._internal import configuring, output
from carrierhook_cli._internal.commands.options import Carrier, DryRun, Json, OnlyCarrier, Yes, stack_of

app = typer.Typer()
Services = Annotated[list[str] | None, typer.Option("--service", help="Only this ThingSpace listener.")]
DeviceTypes = Annotated[list[str] | None, typer.Option("--device-type", metavar="ID", help="A Sigfox device type.")]


@app.command()
def register(
    context: typer.Context,
    carrier: OnlyCarrier = None,
    service: Services = None,
    device_type: DeviceTypes = None,
    kind: Annotated[list[str] | None, typer.Option(help="Only this kind of Sigfox callback.")] = None,
    position: Annotated[bool, typer.Option("--position", help="Ask for Sigfox's position; needs Atlas.")] = False,
    take_over: Annotated[
        bool, typer.Option("--take-over", help="Replace other systems' listeners, and Sigfox's own downlink answer.")
    ] = False,
    print_values: Annotated[bool, typer.Option("--print", help="Print URLs and credentials to enter by hand.")] = False,
    shared_key: Annotated[
        str | None,
        typer.Option(metavar="[ACCOUNT/]SERVICE", help="Keep a Shared-Key that you have. It is asked for."),
    ] = None,
    dry_run: DryRun = False,
    yes: Yes = False,
    as_json: Json = False,
) -> None:
    """Point the carriers at this stack.

    Example: carrierhook register --device-type 5f0c1a2b3c4d5e6f7a8b9c0d --dry-run
    """
    stack = stack_of(context)
    if print_values:
        output.as_json(plans.values_to_enter(stack))
    elif shared_key:
        _accept_key(stack, shared_key, dry_run)
    else:
        carriers = _configured(stack)
        choice = Choice(carrier, tuple(service or ()), tuple(device_type or ()), tuple(kind or ()), take_over, position)
        plan = plans.plan(stack, carriers, "register", choice)
        if carriers.get("sigfox") and not device_type and carrier in (None, "sigfox"):
            types = (" ".join(filter(None, (row["id"], row.get("name")))) for row in carriers["sigfox"].device_types())
            output.note(f"For Sigfox, choose with --device-type from: {', '.join(types) or 'none'}")
        _act(plan, dry_run, yes, as_json)


@app.command()
def unregister(
    context: typer.Context,
    carrier: OnlyCarrier = None,
    service: Services = None,
    device_type: DeviceTypes = None,
    dry_run: DryRun = False,
    yes: Yes = False,
    as_json: Json = False,
) -> None:
    """Remove the listeners that point at this stack, and no others.

    Example: carrierhook unregister --carrier sigfox --dry-run
    """
    stack = stack_of(context)
    # Naming a part of one carrier must not remove all of the other.
    if not carrier and bool(service) != bool(device_type):
        carrier = Carrier("thingspace" if service else "sigfox")
    choice = Choice(carrier, tuple(service or ()), tuple(device_type or ()))
    _act(plans.plan(stack, _configured(stack), "unregister", choice), dry_run, yes, as_json, "unregister")


def _configured(stack: Stack) -> Clients:
    carriers = connect(stack.resources)
    if not carriers:
        raise InvalidError("no carrier is configured; run `carrierhook configure`, or use `register --print`")
    return carriers


def _accept_key(stack: Stack, name: str, dry_run: bool) -> None:
    account, _, typed = name.rpartition("/")
    service = next((service for service in LOCATION_SERVICES if service.lower() == typed.lower()), None)
    if service is None:
        raise InvalidError("--shared-key takes Location or DeviceLocation; the key itself is asked for")
    key = configuring.ask("CARRIERHOOK_SHARED_KEY", "Shared-Key").strip('"')
    if not is_usable(key):
        raise InvalidError("that is too short for a Shared-Key, or a placeholder")
    api = connect(stack.resources).get("thingspace")
    if not dry_run:
        keep_shared_key(stack, account or (api.accounts[0] if api else "-"), service, key)
    output.say(f"The key for {service} {'would be' if dry_run else 'is'} kept.")


def confirm(question: str, yes: bool) -> None:
    if not yes and sys.stdin.isatty():
        typer.confirm(question, abort=True, err=True)


def _act(plan: list[steps.Step], dry_run: bool, yes: bool, as_json: bool, again: str = "register") -> None:
    if not as_json:
        show_steps(plan)
    changes = sum(step.apply is not None for step in plan)
    done = None
    if dry_run or not changes:
        if as_json:
            output.as_json([step.shown() for step in plan])
        output.note(f"Dry run: {changes} changes were not made." if changes else "Nothing to change.")
    else:
        confirm(f"Make {changes} changes?", yes)
        done = steps.carry_out(output.progress(plan, "Changing listeners"))
    taken = {step.listener for step in plan if step.action == steps.TAKEN}
    if taken - {"downlink"}:
        output.note("Listeners marked `taken` call another system. --take-over replaces them.")
    if "downlink" in taken:
        output.note(
            "Downlinks are answered as before, so queued ones are not sent. --take-over hands them to this stack."
        )
    if done is not None:
        report_steps(done, as_json, again)


def show_steps(plan: list[steps.Step]) -> None:
    for where in dict.fromkeys(step.where for step in plan):
        output.say(f"{where}:")
        rows = [(step.action, step.listener, step.note) for step in plan if step.where == where]
        output.table(("action", "listener", "note"), rows)


def report_steps(done: list[steps.Step], as_json: bool, again: str = "register") -> None:
    if as_json:
        output.as_json([step.shown() for step in done])
    else:
        show_steps([step for step in done if step.action in (steps.FAILED, steps.UNAVAILABLE)])
        counts = Counter(step.action for step in done)
        output.say(f"Done: {', '.join(f'{count} {action}' for action, count in counts.items()) or 'no listeners'}.")
    if failed := [step for step in done if step.action == steps.FAILED]:
        raise CarrierhookError(f"{len(failed)} failed, so run `{again}` again. {failed[0].listener}: {failed[0].note}")
