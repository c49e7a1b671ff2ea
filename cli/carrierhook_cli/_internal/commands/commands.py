"""The commands that show what was asked of ThingSpace, and how it went."""

from typing import Annotated

import typer

from carrierhook._internal.base.choices import chosen
from carrierhook._internal.commands import operations
from carrierhook._internal.fleet import operations as fleet
from carrierhook_cli._internal import output
from carrierhook_cli._internal.commands import action_flow
from carrierhook_cli._internal.commands.options import Csv, Device, Json, Limit, stack_of

app = typer.Typer()


@app.command()
def commands(context: typer.Context, device: Device = None, limit: Limit = 20, as_json: Json = False) -> None:
    """List the commands that were given, newest first.

    Example: carrierhook commands --device 2025550101
    """
    stack = stack_of(context)
    if device is None:
        found = operations.recent(stack, limit)
    else:
        found = operations.of_device(stack, fleet.find(stack, device).state["identifiers"], limit)
    if as_json:
        output.as_json(found)
        return
    rows = (
        (one["command_id"], output.short_time(one["created_at"]), one["action"], one["status"], action_flow.counts(one))
        for one in found
    )
    empty = "No commands. `carrierhook line --help` shows some to give."
    output.table(("command", "given (UTC)", "action", "status", "devices"), rows, empty)


@app.command()
def command(
    context: typer.Context,
    command_id: Annotated[str, typer.Argument(metavar="ID", help="The command's id.")],
    only: Annotated[
        str | None, typer.Option(metavar="OUTCOME", help="Only these devices: succeeded, failed, unknown or pending.")
    ] = None,
    wait: action_flow.Wait = False,
    as_json: Json = False,
    as_csv: Csv = False,
) -> None:
    """Show a command, and its outcome for each device.

    Example: carrierhook command ticket-4711 --only failed --csv
    """
    wanted = only and chosen(only, ("succeeded", "failed", "unknown", "pending"), "outcome")
    stack = stack_of(context)
    summary = action_flow.wait_for(stack, command_id) if wait else operations.progress(stack, command_id)
    rows = (row for row in operations.outcomes(stack, command_id) if not wanted or row["outcome"] == wanted)
    if as_json:
        output.as_json(summary | {"outcomes": list(rows)})
    elif as_csv:
        columns = ("imei", "iccid", "mdn", "outcome", "detail", "request_id")
        output.as_csv(columns, ([(row["device"] | row).get(name) for name in columns] for row in rows))
    else:
        action_flow.show_command(summary)
        action_flow.show_outcomes(rows)
    if wait:
        action_flow.exit_unless_all_succeeded(summary)
