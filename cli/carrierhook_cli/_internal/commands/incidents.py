"""Commands for incidents."""

from itertools import islice
from typing import Annotated, Any

import typer

from carrierhook._internal.base.flattening import flattened
from carrierhook._internal.fleet.selecting import selector_of
from carrierhook._internal.incidents import operations
from carrierhook._internal.sheets import csv_export
from carrierhook_cli._internal import durations, output
from carrierhook_cli._internal.commands import options
from carrierhook_cli._internal.commands.messages import say_if_more
from carrierhook_cli._internal.commands.options import Json, stack_of
from carrierhook_cli._internal.commands.where import picks_some

app = typer.Typer()
incident = typer.Typer(no_args_is_help=True, help="Acknowledge an incident.")
app.add_typer(incident, name="incident")


@app.command()
def incidents(
    context: typer.Context,
    only_open: Annotated[bool, typer.Option("--open", help="Only those that have not closed.")] = False,
    where: options.Where = None,
    since: Annotated[str | None, typer.Option(metavar="TIME", help="Those that opened since: 2h, yesterday.")] = None,
    limit: options.ExportLimit = None,
    as_json: Json = False,
    as_csv: options.Csv = False,
    excel: options.Excel = False,
) -> None:
    """List what the watches have found, the last to open first.

    Example: carrierhook incidents --open --where customer=acme
    """
    options.check_one_format(as_json, as_csv or excel)
    first, stack = durations.span(since, None)[0], stack_of(context)
    selector = selector_of(stack, where)
    any_device = picks_some(stack, selector)
    found = operations.listed(stack, only_open=only_open, where=selector, since=first) if any_device else iter(())
    if as_json:
        output.json_list(islice(found, limit))
    elif as_csv or excel:
        records = (
            flattened({name: one[name] for name in one if one[name] is not None}) for one in islice(found, limit)
        )
        output.as_csv(*csv_export.tabulated(records, operations.COLUMNS), keep_digits=excel)
    elif any_device:
        headings = ("incident", "watch", "device", "name", "state", "opened (UTC)", "closed", "values")
        empty = f"There are no {'open ' * only_open}incidents{' that match' * bool(where or since)}."
        shown = list(islice(found, limit or options.PAGE))
        output.table(headings, map(_row, shown), empty, spare=["opened (UTC)", "values", "name", "closed"])
        for one in (one for one in shown if "action" in one):  # below the table, where no reason is cut short
            output.say(f"{one['incident_id']} ({one['name'] or one['device_id']}): {operations.action_text(one)}")
    say_if_more(found)


def _row(one: dict[str, Any]) -> tuple[Any, ...]:
    named = (one["incident_id"], one["watch"], one["device_id"], one["name"] or "", operations.state_word(one))
    return (
        *named,
        output.short_time(one["opened_at"]),
        output.short_time(one["closed_at"]),
        output.Data(one["values"]),
    )


@incident.command("ack")
def acknowledge(
    context: typer.Context,
    incident_id: Annotated[str, typer.Argument(metavar="ID", help="As `carrierhook incidents` shows it.")],
    note: Annotated[str | None, typer.Option(metavar="TEXT", help="It appears in the event, as data.note.")] = None,
    as_json: Json = False,
) -> None:
    """Say that somebody has taken note of an incident. It stays open until all is well again.

    Example: carrierhook incident ack 6aa7a278-3fa94c21d0 --note 'The door was left open.'
    """
    found, is_first = operations.acknowledge(stack_of(context), incident_id, note)
    if note and found["note"] != note.strip():
        output.warn(["the first acknowledgement stands, so this note was not stored"])
    if as_json:
        output.as_json(found | {"already_acknowledged": not is_first})
        return
    done = "Acknowledged" if is_first else f"Already acknowledged at {output.short_time(found['acknowledged_at'])} UTC"
    closed = " It has closed." if found["closed_at"] else ""
    output.say(f"{done}: {found['watch']} on {found['name'] or found['device_id']}.{closed}")
