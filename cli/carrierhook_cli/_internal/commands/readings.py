"""The command that shows a device's values over time."""

from typing import Annotated

import typer

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.fleet import operations as fleet
from carrierhook._internal.fleet.selecting import mistyped, selector_of
from carrierhook._internal.fleet.selector import Selector
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.search.readings import Readings, of_devices
from carrierhook._internal.search.readings import readings as read
from carrierhook_cli._internal import durations, output, views
from carrierhook_cli._internal.commands import options
from carrierhook_cli._internal.commands.devices import one_device
from carrierhook_cli._internal.commands.options import Json, stack_of
from carrierhook_cli._internal.commands.where import picks_some

app = typer.Typer()


@app.command()
def readings(
    context: typer.Context,
    identifier: Annotated[
        str | None,
        typer.Argument(metavar="[DEVICE]", help="An identifier, as VALUE or KIND:VALUE; a name; the end of an ICCID."),
    ] = None,
    since: options.Since = None,
    until: options.Until = None,
    fields: Annotated[list[str] | None, typer.Option("--field", metavar="NAME", help="Only this column.")] = None,
    as_json: Json = False,
    as_csv: options.Csv = False,
    excel: options.Excel = False,
    where: options.Where = None,
) -> None:
    """Show decoded values, usage, battery and signal over time, of one device or of those that --where picks.

    Example: carrierhook readings 2C30E1 --since 7d --field level --csv

    Example: carrierhook readings --where customer=acme --since yesterday --csv
    """
    options.check_one_format(as_json, as_csv or excel)
    if identifier is None and not where:
        options.check_profile(context)
        raise InvalidError("name a device, or pick some with --where KEY=VALUE; `carrierhook devices` lists them")
    span, stack = durations.span(since, until), stack_of(context)
    selector, when = selector_of(stack, where), " in that time" if since or until else ""
    if identifier is None:
        ids = _picked(stack, selector)
        found = of_devices(stack, ids, *span, fields or (), lambda work: output.progress(work, "Reading", len(ids)))
        flags, empty = str(selector), f"No device that matches has readings{when}." if ids else ""
    else:
        record = one_device(stack, identifier, listing=not (as_json or as_csv or excel))
        name = record.state["id"]
        flags, empty = f"--device {name}", f"{name} has no readings{when}."
        output.warn(mistyped(stack, selector))
        if selector.takes(record.state):
            found = read(stack, record, *span, fields or ())
        else:
            output.note(f"{name} does not match {selector.shown}.")
            found, empty = Readings([], []), ""
    if as_json:
        output.json_list(found.rows)
    elif as_csv or excel:
        headings = ("time", *found.fields)
        output.as_csv(headings, ([row.get(name) for name in headings] for row in found.rows), keep_digits=excel)
    elif empty:
        views.show_readings(found, empty)
    _say_what_is_missing(found, flags)


def _picked(stack: Stack, selector: Selector) -> list[str]:
    if not picks_some(stack, selector):
        return []
    return [device["id"] for device in output.progress(fleet.every(stack, fleet.Wanted(where=selector)), "Picking")]


def _say_what_is_missing(found: Readings, flags: str) -> None:
    if found.undecoded:
        failed = output.counted(found.undecoded, "payload")
        output.note(f"{failed} could not be decoded in full; `carrierhook events {flags}` shows why.")
    if found.raw:
        output.note(
            f"No profile decoded {output.counted(found.raw, 'payload')}. "
            f"Set one with `carrierhook sigfox profile set`, then run `carrierhook replay {flags}`."
        )
