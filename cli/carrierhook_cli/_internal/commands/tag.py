"""The commands that set, remove, import and list tags."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import Annotated, Any

import typer

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.text import decode
from carrierhook._internal.destinations.leaving import lost_closings
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.sheets.devices import Choices
from carrierhook._internal.sheets.reading import MAX_BYTES
from carrierhook._internal.tagging import changes, importing, listing, operations
from carrierhook._internal.tagging.changes import Difference, Plan
from carrierhook_cli._internal import device_lists, output
from carrierhook_cli._internal.commands.action_flow import Column, IgnoreColumn, Worksheet
from carrierhook_cli._internal.commands.options import DryRun, Encoding, Json, Where, Yes, stack_of

app = typer.Typer()
tag = typer.Typer(no_args_is_help=True, help="Put your own facts on devices, and so on their events.")
app.add_typer(tag, name="tag")

_SHOWN = 10
_selecting = partial(output.progress, doing="Reading")


@tag.command("set")
def set_tags(
    context: typer.Context,
    words: Annotated[list[str], typer.Argument(metavar="[DEVICE] KEY=VALUE...", help="A device, or use --where.")],
    where: Where = None,
    yes: Yes = False,
    dry_run: DryRun = False,
    as_json: Json = False,
) -> None:
    """Set tags on one device, or on those that --where picks. A device can be tagged before it is first heard.

    Example: carrierhook tag set 2C30E2 customer=Acme site=Lyon "name=North tank"
    """
    stack = stack_of(context)
    if where:
        plan = operations.plan_set_where(stack, where, words, _selecting)
    else:
        plan = operations.plan_set(stack, words[0], words[1:])
    _carry_out(stack, plan, yes=yes or not where, dry_run=dry_run, as_json=as_json)


@tag.command("remove")
def remove_tags(
    context: typer.Context,
    words: Annotated[list[str], typer.Argument(metavar="[DEVICE] KEY...", help="A device, or use --where.")],
    where: Where = None,
    yes: Yes = False,
    dry_run: DryRun = False,
    as_json: Json = False,
) -> None:
    """Take tags off one device, or off those that --where picks.

    Example: carrierhook tag remove --where customer=Acme site
    """
    stack = stack_of(context)
    if where:
        plan = operations.plan_remove_where(stack, where, words, _selecting)
    else:
        plan = operations.plan_remove(stack, words[0], words[1:])
    _carry_out(stack, plan, yes=yes or not where, dry_run=dry_run, as_json=as_json)


@tag.command("import")
def import_tags(
    context: typer.Context,
    file: Annotated[str, typer.Argument(metavar="FILE", help="A CSV, pasted table or .xlsx; - is standard input.")],
    columns: Column = None,
    ignored_columns: IgnoreColumn = None,
    worksheet: Worksheet = None,
    encoding: Encoding = None,
    yes: Yes = False,
    dry_run: DryRun = False,
    as_json: Json = False,
) -> None:
    """Tag devices from an asset sheet. Each column that does not name the device is a tag; empty cells change nothing.

    Example: carrierhook tag import assets.xlsx --dry-run
    """
    source, choices = device_lists.source_name(file), Choices(columns or (), ignored_columns or (), worksheet)
    raw = read_sheet_file(file, encoding)
    stack = stack_of(context)
    try:
        sheet = importing.read_asset_sheet(raw, choices, lambda rows: output.progress(rows, "Reading", len(rows)))
        plan = importing.plan_import(stack, sheet, lambda rows: output.progress(rows, "Comparing", len(rows)))
    except InvalidError as error:
        raise InvalidError(f"nothing was imported from {source}: {error}") from None
    tell = output.note if as_json else output.say
    tell(f"Read {output.counted(len(sheet.requests), 'row')} from {source}.")
    for line in sheet.describe():
        tell(f"  {line}")
    _carry_out(stack, plan, yes=yes, dry_run=dry_run, as_json=as_json, read={"file": file} | sheet.as_json())


def read_sheet_file(file: str, encoding: str | None) -> bytes:
    """Warns if its encoding will have to be assumed, since a wrong guess would be stored."""
    raw = device_lists.read_bytes(file)
    if raw.startswith(b"PK\x03\x04") or len(raw) > MAX_BYTES:
        return raw
    if not encoding:
        if decode(raw)[1]:
            output.warn(["the file is not Unicode, and was read as Windows-1252; if that is wrong, use --encoding"])
        return raw
    try:
        return raw.decode(encoding).encode()
    except (LookupError, ValueError) as error:
        raise InvalidError(f"{device_lists.source_name(file)} cannot be read as {encoding}: {error}") from None


def _carry_out(
    stack: Stack, plan: Plan, *, yes: bool, dry_run: bool, as_json: bool, read: dict[str, Any] | None = None
) -> None:
    tell: Callable[[str], None] = output.note if as_json else output.say
    plan = replace(plan, warnings=plan.warnings + lost_closings(stack, plan))
    for line in _describe(plan):
        tell(line)
    output.warn(plan.warnings)
    devices = output.counted(len(plan.changing), "device")
    if dry_run:
        output.note("This was a dry run: nothing was changed.")
    else:
        output.confirm(f"Change the tags of {devices}?", yes=yes or not plan.changing)
        _write(stack, plan)
        if plan.changing:
            tell(f"Changed the tags of {devices}.")
    if as_json:
        output.as_json((read or {}) | plan.as_json() | {"dry_run": dry_run})


def _write(stack: Stack, plan: Plan) -> None:
    done, total = 0, len(plan.changing)
    try:
        for _ in output.progress(changes.write(stack, plan), "Tagging", total):
            done += 1
    except BaseException:  # Ctrl-C too
        output.note(
            f"It was cut short after at least {done:,} of {output.counted(total, 'device')}. "
            "Run the same command again to finish."
        )
        raise


def _describe(plan: Plan) -> Iterator[str]:
    totals, only = plan.totals, None if plan.devices[1:] else plan.devices[0].subject
    doings = {"tags_added": "add", "tags_changed": "change", "tags_removed": "remove"}
    work = ", ".join(f"{verb} {output.counted(totals[name], 'tag')}" for name, verb in doings.items() if totals[name])
    who = only.id + (f" ({only.name})" if only.name else "") if only else output.counted(totals["devices"], "device")
    yield f"{who}: {work or ('only identifiers to add' if plan.changing else 'nothing to change')}."
    yield from difference_lines(plan, of_one_device=bool(only))
    if plan.changing and (same := totals["devices"] - totals["devices_changed"]):
        yield f"Nothing changes for {output.counted(same, 'device')}."
    if not any(any(device.tags.values()) for device in plan.devices):
        return
    if only and not only.heard:
        yield "It has not been heard yet. Its first event will have its tags."
    elif unheard := [device.subject.id for device in plan.devices if not device.subject.heard]:
        listed = ", ".join(unheard[:3]) + (", ..." if unheard[3:] else "")
        yield f"Not heard yet: {output.counted(len(unheard), 'device')} ({listed}). A first event will have the tags."


def difference_lines(plan: Plan, *, of_one_device: bool = False) -> Iterator[str]:
    every = ((device.subject.id, one) for device in plan.changing for one in device.differences)
    # What is overwritten or removed matters most.
    lost = ((device.subject.id, one) for device in plan.changing for one in device.differences if one.old)
    shown = list(islice(chain(lost, (pair for pair in every if not pair[1].old)), None if of_one_device else _SHOWN))
    for device_id, difference in shown:
        yield f"  {'' if of_one_device else device_id + '  '}{_spelled(difference)}"
    if more := sum(len(device.differences) for device in plan.changing) - len(shown):
        yield f"  and {more:,} more; --dry-run --json lists each"


def _spelled(difference: Difference) -> str:
    key, old, new = difference
    return f"{key}: {'(none)' if old is None else old} -> {'(none)' if new is None else new}"


@tag.command("list")
def list_tags(
    context: typer.Context,
    key: Annotated[str | None, typer.Argument(metavar="[KEY]", help="Count every value of this key.")] = None,
    as_json: Json = False,
) -> None:
    """Show the keys that are in use, with their values and numbers of devices.

    Example: carrierhook tag list customer
    """
    stack = stack_of(context)
    if key is None:
        keys = listing.overview(stack)
    else:
        keys = [listing.of_key(stack, key, lambda read, total: output.progress(read, "Counting", total))]
    if as_json:
        output.as_json(keys)
    elif key is not None:
        output.table(("devices", "value"), [(f"{one['devices']:,}", one["value"]) for one in keys[0]["values"]])
    else:
        rows = [(one["key"], f"{one['devices']:,}", _values(one)) for one in keys]
        output.table(("key", "devices", "values"), rows, "No device has a tag yet. See `carrierhook tag set -h`.")
        if any(one["more_values"] or any(value["devices"] is None for value in one["values"]) for one in keys):
            output.note("To count every value of a key: carrierhook tag list KEY")


def _values(key: listing.Key) -> str:
    values = [one["value"] + (f" ({one['devices']:,})" if one["devices"] else "") for one in key["values"]]
    return ", ".join(values + ["..."] * key["more_values"])
