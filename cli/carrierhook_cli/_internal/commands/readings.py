"""The command that shows a device's values over time."""

from typing import Annotated

import typer

from carrierhook._internal.search.readings import readings as read
from carrierhook_cli._internal import durations, output, views
from carrierhook_cli._internal.commands import options
from carrierhook_cli._internal.commands.devices import one_device
from carrierhook_cli._internal.commands.options import Json, stack_of

app = typer.Typer()


@app.command()
def readings(
    context: typer.Context,
    identifier: options.DeviceArgument,
    since: options.Since = None,
    until: options.Until = None,
    fields: Annotated[list[str] | None, typer.Option("--field", metavar="NAME", help="Only this column.")] = None,
    as_json: Json = False,
    as_csv: options.Csv = False,
    excel: options.Excel = False,
) -> None:
    """Show a device's decoded values, usage, battery and signal over time.

    Example: carrierhook readings 2C30E1 --since 7d --field level --csv
    """
    options.check_one_format(as_json, as_csv or excel)
    span, stack = durations.span(since, until), stack_of(context)
    record = one_device(stack, identifier, listing=not (as_json or as_csv or excel))
    found = read(stack, record, *span, fields or ())
    if as_json:
        output.json_list(found.rows)
    elif as_csv or excel:
        headings = ("time", *found.fields)
        output.as_csv(headings, ([row.get(name) for name in headings] for row in found.rows), keep_digits=excel)
    else:
        views.show_readings(found, f"{record.state['id']} has no readings{' in that time' if since or until else ''}.")
    name = record.state["id"]
    if found.undecoded:
        failed = output.counted(found.undecoded, "payload")
        output.note(f"{failed} could not be decoded in full; `carrierhook events --device {name}` shows why.")
    if found.raw:
        output.note(
            f"No profile decoded {output.counted(found.raw, 'payload')}. "
            f"Set one with `carrierhook sigfox profile set`, then run `carrierhook replay --device {name}`."
        )
