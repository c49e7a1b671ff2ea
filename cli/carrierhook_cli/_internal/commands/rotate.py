"""The command that changes the callback credentials."""

from typing import Annotated

import typer

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.carriers import registration as plans
from carrierhook._internal.carriers import steps
from carrierhook._internal.carriers.clients import connect
from carrierhook._internal.carriers.steps import Choice
from carrierhook_cli._internal import output
from carrierhook_cli._internal.commands.options import DryRun, Json, OnlyCarrier, Yes, stack_of
from carrierhook_cli._internal.commands.register import confirm, report_steps, show_steps

app = typer.Typer()
_REVOKED = (
    "The old credentials end within five minutes, and callbacks that still carry them are refused. "
    "ThingSpace can go on sending its old password for 15 minutes."
)


@app.command()
def rotate(
    context: typer.Context,
    carrier: OnlyCarrier = None,
    location_keys: Annotated[bool, typer.Option("--location-keys", help="Also get new Shared-Keys.")] = False,
    revoke: Annotated[
        bool, typer.Option("--revoke", help="End all old credentials now, not in 24 hours. Use it after a leak.")
    ] = False,
    dry_run: DryRun = False,
    yes: Yes = False,
    as_json: Json = False,
) -> None:
    """Change the callback credentials, here and at the carriers.

    Example: carrierhook rotate --carrier sigfox --dry-run
    """
    if location_keys and carrier not in (None, "thingspace"):
        raise InvalidError(f"--location-keys is for ThingSpace; leave it out, or leave out --carrier {carrier}")
    stack = stack_of(context)
    carriers, choice = connect(stack.resources), Choice(carrier, new_location_keys=location_keys)
    fate = _REVOKED if revoke else "The old credentials stay valid for 24 hours."
    if dry_run:
        plan = plans.plan_rotation(stack, carriers, choice)
        if as_json:
            output.as_json([step.shown() for step in plan])
        else:
            show_steps(plan)
        secrets = ", ".join(name.lower() for name in plans.secrets_of(choice))
        updates = output.counted(sum(step.action == steps.UPDATE for step in plan), "listener")
        output.note(f"Dry run: nothing was changed. A rotation replaces the secrets {secrets}, and updates {updates}.")
        output.note(fate)
        return
    confirm(f"Change the callback credentials? {fate}", yes)
    output.note(f"Rotating. {fate}")
    done = plans.rotate(stack, carriers, choice, revoke=revoke)
    when = "now" if revoke else "before then"
    output.note(f"If you registered anything by hand, update it {when}: carrierhook register --print")
    if revoke and not location_keys and carrier in (None, "thingspace") and stack.credentials("LOCATION").issued:
        output.note("The Location listeners keep their Shared-Keys. If those leaked too, add --location-keys.")
    report_steps(done, as_json)
