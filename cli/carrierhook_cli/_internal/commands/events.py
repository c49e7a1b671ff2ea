"""The command that searches and exports events."""

from datetime import timedelta
from itertools import islice
from typing import Annotated, Any

import typer

from carrierhook._internal.base import times
from carrierhook._internal.search import events as stored
from carrierhook._internal.sheets import csv_export
from carrierhook_cli._internal import output, views
from carrierhook_cli._internal.commands import options
from carrierhook_cli._internal.commands.messages import say_if_more, why_none
from carrierhook_cli._internal.commands.options import message_filter, stack_of
from carrierhook_cli._internal.commands.where import picks_some, with_selector

app = typer.Typer()
_FIRST_COLUMNS = ("received_at", "occurred_at", "type", "carrier", "device", "id", "message_id")
_ON_TIME = timedelta(minutes=5)


@app.command()
def events(
    context: typer.Context,
    since: options.Since = None,
    until: options.Until = None,
    types: options.Types = None,
    device: options.Device = None,
    request: options.Request = None,
    limit: options.ExportLimit = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print each as a subscriber gets it, one on a line.")] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV, with a column for each field.")] = False,
    excel: options.Excel = False,
    where: options.Where = None,
) -> None:
    """Search the events, the last received first.

    Example: carrierhook events --type usage.throttled --since yesterday --csv

    Example: carrierhook events --where customer=acme --since 2h
    """
    options.check_one_format(as_json, as_csv or excel)
    wanted = message_filter(since, until, types, device, request)
    stack = stack_of(context)
    wanted = with_selector(stack, wanted, where)
    any_device = picks_some(stack, wanted.where)
    found = stored.search(stack, wanted) if any_device else iter(())
    if as_json:
        for event in output.progress(islice(found, limit), "Exporting", limit, printing=True):
            output.json_line(event)
    elif as_csv or excel:
        records = map(_flat, output.progress(islice(found, limit), "Reading", limit))
        output.as_csv(*csv_export.tabulated(records, _FIRST_COLUMNS), keep_digits=excel)
    elif any_device:
        _show_events(list(islice(found, limit or options.PAGE)), why_none("events", wanted))
    say_if_more(found)


def _show_events(found: list[dict[str, Any]], empty: str) -> None:
    """When an event occurred is worth a column only if that is not when it came."""
    moments = [[event["detail"][name] for name in ("received_at", "occurred_at")] for event in found]
    late = any(abs(times.parse_time(came) - times.parse_time(occurred)) > _ON_TIME for came, occurred in moments)
    headings = ("received (UTC)", "occurred")[: 1 + late]
    rows = (
        (*map(output.short_time, pair[: len(headings)]), *views.event_cells(event))
        for pair, event in zip(moments, found, strict=True)
    )
    output.table((*headings, *views.EVENT_HEADINGS), rows, empty, spare=["occurred"])


def _flat(event: dict[str, Any]) -> dict[str, Any]:
    detail = event["detail"]
    about = {"type": event["detail-type"], "carrier": event["source"].partition(".")[2]}
    device = {"device": output.device_name(detail["device"])} if "device" in detail else {}
    return about | device | csv_export.flattened({name: detail[name] for name in detail if name != "version"})
