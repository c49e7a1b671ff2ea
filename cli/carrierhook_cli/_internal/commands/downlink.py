"""The commands that queue, list and cancel Sigfox downlinks."""

from functools import partial
from typing import Annotated

import typer

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.downlinks import operations as downlinks
from carrierhook._internal.downlinks.batches import Content
from carrierhook._internal.downlinks.queue import EXPIRED, FAILED
from carrierhook._internal.fleet import selecting
from carrierhook._internal.tagging.identifier_columns import find_identifier_columns
from carrierhook_cli._internal import device_lists, durations, output
from carrierhook_cli._internal.commands import downlink_batch
from carrierhook_cli._internal.commands.action_flow import Column, From, IgnoreColumn, Worksheet
from carrierhook_cli._internal.commands.options import DryRun, Json, Where, Yes, stack_of
from carrierhook_cli._internal.output import warn

app = typer.Typer()
downlink = typer.Typer(no_args_is_help=True, help="Sigfox downlinks.")
app.add_typer(downlink, name="downlink")
DeviceId = Annotated[str, typer.Argument(help="A Sigfox device's id or name.")]
_SHOWN = 25


@downlink.command()
def queue(
    context: typer.Context,
    device: Annotated[
        str | None, typer.Argument(help="A Sigfox device's id or name. Leave out with --where or --from.")
    ] = None,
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
    where: Where = None,
    files: From = None,
    yes: Yes = False,
    dry_run: DryRun = False,
    columns: Column = None,
    ignored_columns: IgnoreColumn = None,
    worksheet: Worksheet = None,
) -> None:
    """Queue a downlink for the next time that the device asks.

    Example: carrierhook downlink queue 2C30E1 0100000000000e10 --expires-in 12h

    Example: carrierhook downlink queue 2C30E1 --data '{"interval_min": 30}'

    Example: carrierhook downlink queue --where customer=acme 0100000000000e10 --dry-run
    """
    lifetime = int(expires_in) if expires_in.strip().isdecimal() else durations.seconds(expires_in)
    choices = device_lists.choices_for(files, columns, ignored_columns, worksheet)
    if where or files:
        # With no device before it, the payload is the first argument.
        if (where and files) or digits is not None or (device is not None and data is not None):
            raise InvalidError("give only one of a device, --where and --from, and then either HEX or --data")
        content = Content(device, data, codec_of, lifetime).checked()
        # A list of Sigfox ids has the headings of an asset sheet, not those of a list of lines.
        read = partial(device_lists.open_sheet, choices=choices, find_columns=find_identifier_columns)
        sheets = [(name, read(name)) for name in files or ()]
        flags = downlink_batch.Flags(yes, dry_run, as_json)
        downlink_batch.give(stack_of(context), content, where or [], sheets, downlink_id, flags)
        return
    if device is None:
        raise InvalidError("name a device, or choose several with --where or --from")
    stack = stack_of(context)
    plan = downlinks.plan(stack, device, digits, data, profile=codec_of, lifetime=lifetime, downlink_id=downlink_id)
    if dry_run:
        _show_dry_run(plan, as_json=as_json)
        return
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


def _show_dry_run(plan: downlinks.Plan, *, as_json: bool) -> None:
    warn(plan.warnings)
    if as_json:
        planned = {"device": plan.device, "id": plan.downlink.id, "payload": plan.downlink.payload}
        output.as_json(planned | {"dry_run": True})
    else:
        output.say(f"Queue {plan.downlink.payload} for {plan.device}.")
    output.note("This was a dry run: nothing was queued.")


@downlink.command("list")
def list_downlinks(
    context: typer.Context,
    device: Annotated[str | None, typer.Argument(help="Only this device.")] = None,
    as_json: Json = False,
    where: Where = None,
    downlink_id: Annotated[str | None, typer.Option("--id", help="Only those with this id, and their totals.")] = None,
) -> None:
    """Show downlinks and what became of them.

    Example: carrierhook downlink list --id set-interval-7
    """
    stack = stack_of(context)
    selector = selecting.selector_of(stack, where)
    found = downlinks.listed(stack, device, where=selector, downlink_id=downlink_id)
    if as_json:
        output.as_json(found)
    elif downlink_id is None or len(found) <= _SHOWN:
        _table(found, "There are no downlinks." if downlink_id is None else "There are no downlinks with that id.")
    else:
        if amiss := [one for one in found if one["status"] in (FAILED, EXPIRED, downlinks.NOT_QUEUED)]:
            _table(amiss[:_SHOWN])
        output.note("For every device, add --json.")
    if found and downlink_id is not None:
        (output.note if as_json else output.say)(f"In all: {downlink_batch.spelled(downlinks.totals(found))}.")
    warn(selecting.mistyped(stack, selector))


def _table(found: list[downlinks.Row], empty: str = "") -> None:
    rows = [
        (one["device"], one["id"], one["payload"], output.short_time(one["queued_at"]), _fate(one)) for one in found
    ]
    output.table(("device", "id", "payload", "queued (UTC)", "status"), rows, empty)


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
