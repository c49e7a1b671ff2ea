"""The commands that queue, list and cancel Sigfox downlinks."""

from typing import Annotated

import typer

from carrierhook._internal.downlinks import operations as downlinks
from carrierhook_cli._internal import durations, output
from carrierhook_cli._internal.commands.options import Json, stack_of
from carrierhook_cli._internal.output import warn

app = typer.Typer()
downlink = typer.Typer(no_args_is_help=True, help="Sigfox downlinks.")
app.add_typer(downlink, name="downlink")
DeviceId = Annotated[str, typer.Argument(help="A Sigfox device's id or name.")]


@downlink.command()
def queue(
    context: typer.Context,
    device: DeviceId,
    digits: Annotated[str | None, typer.Argument(metavar="[HEX]", help="Exactly 8 bytes.")] = None,
    data: Annotated[str | None, typer.Option(metavar="JSON", help="In place of HEX: data for encodeDownlink.")] = None,
    codec_of: Annotated[
        str | None, typer.Option("--profile", metavar="NAME", help="The profile for --data, if not the device's own.")
    ] = None,
    expires_in: Annotated[
        str, typer.Option(metavar="DURATION", help="How long it may wait. A bare number is seconds.")
    ] = "7d",
    downlink_id: Annotated[str | None, typer.Option("--id", help="Makes it safe to repeat the command.")] = None,
    as_json: Json = False,
) -> None:
    """Queue a downlink for the next time that the device asks.

    Example: carrierhook downlink queue 2C30E1 0100000000000e10 --expires-in 12h

    Example: carrierhook downlink queue 2C30E1 --data '{"interval_min": 30}'
    """
    lifetime = int(expires_in) if expires_in.strip().isdecimal() else durations.seconds(expires_in)
    stack = stack_of(context)
    plan = downlinks.plan(stack, device, digits, data, profile=codec_of, lifetime=lifetime, downlink_id=downlink_id)
    queued = downlinks.queue(stack, plan)
    warn(plan.warnings)
    if as_json:
        output.as_json(queued)
        return
    output.say(f"Downlink {queued['id']} for {plan.device} is {queued['status']}.")
    if data is not None:
        output.say(f"Its payload is {queued['payload']}.")
    if queued["status"] == "queued":
        bare = f", in {lifetime} seconds" if expires_in.strip().isdecimal() else ""
        output.say(f"It expires at {output.short_time(queued['expires_at'])} UTC{bare}.")


@downlink.command("list")
def list_downlinks(
    context: typer.Context,
    device: Annotated[str | None, typer.Argument(help="Only this device.")] = None,
    as_json: Json = False,
) -> None:
    """Show downlinks and what became of them."""
    found = downlinks.listed(stack_of(context), device)
    if as_json:
        output.as_json(found)
        return
    rows = [
        (one["device"], one["id"], one["payload"], output.short_time(one["queued_at"]), _fate(one)) for one in found
    ]
    output.table(("device", "id", "payload", "queued (UTC)", "status"), rows, "There are no downlinks.")


def _fate(one: downlinks.Row) -> str:
    if one["status"] in ("queued", "expired"):
        return f"{'queued until' if one['status'] == 'queued' else 'expired'} {output.short_time(one['expires_at'])}"
    when = f"(device asked {output.short_time(one['asked_at'])})" if "asked_at" in one else ""
    return " ".join(filter(None, (one["status"], one.get("reason"), when)))


@downlink.command()
def cancel(
    context: typer.Context,
    device: DeviceId,
    downlink_id: Annotated[str | None, typer.Argument(metavar="[ID]", help="Leave out for all that wait.")] = None,
    as_json: Json = False,
) -> None:
    """Cancel downlinks that still wait.

    Example: carrierhook downlink cancel 2C30E1
    """
    cancelled = downlinks.cancel(stack_of(context), device, downlink_id)
    if as_json:
        output.as_json(cancelled)
    else:
        output.say(f"Cancelled {len(cancelled)}.")
