"""The commands that list the devices, and show one."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Annotated

import typer

from carrierhook._internal.base import choices
from carrierhook._internal.fleet import operations as fleet
from carrierhook._internal.fleet import selecting
from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook._internal.fleet.records import DeviceRecord
from carrierhook._internal.fleet.selector import Selector
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.search import events
from carrierhook_cli._internal import durations, output, views
from carrierhook_cli._internal.commands import options
from carrierhook_cli._internal.commands.options import Json, Limit, OnlyCarrier, stack_of

app = typer.Typer()


@app.command()
def devices(
    context: typer.Context,
    search: Annotated[str | None, typer.Option(metavar="TEXT", help="Part of a name or an identifier.")] = None,
    carrier: OnlyCarrier = None,
    state: Annotated[str | None, typer.Option(help=f"Only this state: {', '.join(fleet.STATES)}.")] = None,
    plan: Annotated[str | None, typer.Option(help="Only lines on this plan.")] = None,
    account: Annotated[str | None, typer.Option(help="Only this billing account.")] = None,
    silent_for: Annotated[str | None, typer.Option(metavar="DURATION", help="Only those not seen this long.")] = None,
    throttled: Annotated[bool, typer.Option("--throttled", help="Only lines whose data is throttled.")] = False,
    overdue: Annotated[bool, typer.Option("--overdue", help="Only those that a watch finds overdue.")] = False,
    limit: options.ExportLimit = None,
    after: Annotated[str | None, typer.Option(metavar="PLACE", help="Go on where the last page ended.")] = None,
    everything: Annotated[bool, typer.Option("--all", help="Show every page.")] = False,
    count: Annotated[bool, typer.Option("--count", help="Only count them, by carrier and state.")] = False,
    as_json: Json = False,
    as_csv: options.Csv = False,
    excel: options.Excel = False,
    where: options.Where = None,
) -> None:
    """List the devices.

    Example: carrierhook devices --state suspended --where customer=Acme --csv
    """
    silent_since = None if silent_for is None else durations.moment(silent_for)
    stack = stack_of(context)
    state = fleet.known_state(stack, state) if state else None
    wanted = fleet.Wanted(carrier and str(carrier), state, plan, account, silent_since, throttled, overdue, search)
    wanted = replace(wanted, where=selecting.selector_of(stack, where))
    output.warn(_idle_exclusions(stack, wanted.where))
    if count:
        _show_counts(stack, wanted, as_json, as_csv or excel)
    elif as_json:
        output.json_list(map(fleet.as_json, _exported(stack, wanted, limit, after)))
    elif as_csv or excel:
        output.as_csv(*fleet.csv_table(stack, _exported(stack, wanted, limit, after)), keep_digits=excel)
    elif limit or not (everything or output.piped()):
        _show_page(stack, wanted, _page(stack, wanted, limit or options.PAGE, after, everything), after)
    elif output.piped():
        _say_how_many(stack, wanted, _show(fleet.every(stack, wanted, after)), after)
    else:
        _say_how_many(stack, wanted, _show(_stream(stack, wanted, None, after, printing=False)), after)


def _idle_exclusions(stack: Stack, where: Selector) -> list[str]:
    """A mistyped value after `!=` leaves nobody out. Only a tag or a small fleet shows that without long reading."""
    excluding = [one for one in where.conditions if one.negated]
    if not all(one.is_about_a_tag for one in excluding) and fleet.counts(stack).total > fleet.SMALL:
        excluding = [one for one in excluding if one.is_about_a_tag]
    return selecting.mistyped(stack, Selector(tuple(excluding)))


def _exported(stack: Stack, wanted: fleet.Wanted, limit: int | None, after: str | None) -> Iterator[DeviceState]:
    """An empty export does not show that its selector was mistyped, so that is said."""
    device = None
    for device in _stream(stack, wanted, limit, after):
        yield device
    if device is None and wanted.where and not after:
        output.note(_why_none(stack, wanted))


def _stream(
    stack: Stack, wanted: fleet.Wanted, limit: int | None, after: str | None, *, printing: bool = True
) -> Iterator[DeviceState]:
    """Behind a progress bar, which counts the devices that are read, whether or not they are wanted."""

    def watch(devices: Iterator[DeviceState]) -> Iterator[DeviceState]:
        total = None if after else fleet.total(stack, wanted.unsifted)
        total = min(total, limit) if total and limit and not wanted.sifts else total
        return output.progress(devices, "Reading", total, printing=printing)

    return islice(fleet.every(stack, wanted, after, watch), limit)


def _page(stack: Stack, wanted: fleet.Wanted, limit: int, after: str | None, thorough: bool) -> fleet.Page:
    quick = fleet.page(stack, wanted, limit, after) if wanted.search and not (thorough or after) else None
    if quick and (quick.devices or not quick.partial):
        return quick
    if wanted.sifts and (most := fleet.to_read(stack, wanted)) > fleet.SMALL:
        output.note(f"Looking through up to {most:,} devices...")
    return fleet.page(stack, wanted, limit, after, thorough=True)


def _show(devices: Iterable[DeviceState]) -> int:
    if output.piped():
        return views.pipe_devices(devices)
    views.show_devices(listed := list(devices))
    return len(listed)


def _show_page(stack: Stack, wanted: fleet.Wanted, page: fleet.Page, after: str | None) -> None:
    shown = _show(page.devices)
    if shown and (page.after or after) and (total := fleet.total(stack, wanted)):
        output.note(f"{shown:,} of {output.counted(total, 'device')}.")
    else:
        _say_how_many(stack, wanted, shown, after)
    if page.after:
        output.note(f"There are more. Add `--after {page.after}` for the next page, or use `--all` or `--csv`.")
    if page.partial:
        output.note(
            "There may be more: only whole identifiers, the starts of names and the ends of ICCIDs were searched. "
            "`--all` looks through every device."
        )


def _say_how_many(stack: Stack, wanted: fleet.Wanted, shown: int, after: str | None) -> None:
    if shown:
        output.note(f"{output.counted(shown, 'device')}.")
    else:
        output.note("There are no more devices." if after else _why_none(stack, wanted))


def _why_none(stack: Stack, wanted: fleet.Wanted) -> str:
    if wanted == fleet.Wanted() or not (size := fleet.counts(stack).total):
        return (
            "No devices are known yet. A device appears about 15 seconds after its first callback, "
            "or as long after a sync has listed it."
        )
    for name, field, value in (("plan", "service_plan", wanted.plan), ("account", "account", wanted.account)):
        if value and size <= fleet.SMALL:
            known = {str(device.get(field)) for device in fleet.every(stack, fleet.Wanted()) if field in device}
            if known and value.strip().casefold() not in map(str.casefold, known):
                return f"No device matches: {choices.unknown(value, sorted(known), name)}"
    if wanted == fleet.Wanted(where=wanted.where):
        return selecting.why_none(stack, wanted.where)
    if doubts := selecting.mistyped(stack, Selector(tuple(one for one in wanted.where.conditions if not one.negated))):
        return f"No device matches: {doubts[0]}"
    about = " Only a device that `carrierhook watch` covers can be overdue." if wanted.overdue else ""
    return f"No device matches; the fleet has {size:,}.{about}"


def _show_counts(stack: Stack, wanted: fleet.Wanted, as_json: bool, as_csv: bool) -> None:
    rows = [(*group, number) for group, number in sorted(fleet.tally(stack, wanted).items())]
    headings = ("carrier", "state", "devices")
    if as_json:
        output.as_json([dict(zip(headings, row, strict=True)) for row in rows])
    elif as_csv:
        output.as_csv(headings, rows)
    elif rows:
        output.table(headings, rows)
        output.note(f"{output.counted(sum(row[-1] for row in rows), 'device')}.")
    if not rows and (wanted.where or not (as_json or as_csv)):
        output.note(_why_none(stack, wanted))


@app.command()
def device(
    context: typer.Context,
    identifier: options.DeviceArgument,
    since: options.Since = None,
    until: options.Until = None,
    limit: Limit = 20,
    as_json: Json = False,
) -> None:
    """Show one device and its timeline.

    Example: carrierhook device 2025550101 --since yesterday
    """
    span, stack = durations.span(since, until), stack_of(context)
    record = one_device(stack, identifier, listing=not as_json)
    timeline = list(islice(events.timeline(stack, record, *span), limit + 1))
    if as_json:
        shown = {"timeline": timeline[:limit], "timeline_cut": len(timeline) > limit}
        output.as_json(fleet.as_json(record.state) | shown)
    elif "last_event" not in record.state:
        views.show_device(record, timeline[:limit], "It has not been heard yet.")
    elif since or until:
        views.show_device(record, timeline[:limit], "Nothing occurred in that time.")
    else:
        views.show_device(record, timeline[:limit])
    if len(timeline) > limit:
        output.note(f"The timeline is cut at the latest {limit:,}. For more, raise --limit or set --until.")


def one_device(stack: Stack, text: str, *, listing: bool) -> DeviceRecord:
    try:
        return fleet.find(stack, text)
    except fleet.WhichDeviceError as error:
        if listing and error.devices[1:]:
            views.show_devices(error.devices, "iccid")
        raise
