"""`sigfox add`: registers the devices of a sheet at Sigfox, and tags them."""

from collections import Counter
from dataclasses import replace
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.carriers.clients import connect
from carrierhook._internal.carriers.sigfox import finding
from carrierhook._internal.carriers.sigfox.adding import Adding, Outcome, Outcomes
from carrierhook._internal.carriers.sigfox.client import Sigfox
from carrierhook._internal.destinations.leaving import lost_closings
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.sheets.devices import Choices
from carrierhook._internal.tagging import changes
from carrierhook._internal.tagging.sigfox_sheet import SigfoxRow, SigfoxSheet, plan_tags, read_sigfox_sheet
from carrierhook_cli._internal import device_lists, durations, explaining, output
from carrierhook_cli._internal.commands import options
from carrierhook_cli._internal.commands.action_flow import IgnoreColumn, Worksheet
from carrierhook_cli._internal.commands.tag import difference_lines, read_sheet_file
from carrierhook_cli._internal.output import counted

_PLANNED_SHOWN = 25
_THERE = Outcome("already there")
_AGAIN = "Run the same command again in a few minutes; it sends only the devices that Sigfox does not have."


def add_devices(
    context: typer.Context,
    file: Annotated[
        str, typer.Option("--from", metavar="FILE", help="A CSV or .xlsx of IDs and PACs; - is standard input.")
    ],
    device_type: Annotated[str, typer.Option(metavar="ID", help="The device type that the devices join.")],
    certificate: Annotated[str | None, typer.Option(metavar="KEY", help="The devices' product certificate.")] = None,
    prototype: Annotated[bool, typer.Option("--prototype", help="The devices have no product certificate.")] = False,
    yes: options.Yes = False,
    dry_run: options.DryRun = False,
    timeout: Annotated[str, typer.Option(metavar="DURATION", help="How long to follow each of Sigfox's jobs.")] = "10m",
    as_json: options.Json = False,
    columns: Annotated[list[str] | None, typer.Option("--column", metavar="HEADING", help="The column of IDs.")] = None,
    ignored_columns: IgnoreColumn = None,
    worksheet: Worksheet = None,
    encoding: options.Encoding = None,
) -> None:
    """Register devices at Sigfox from a sheet of IDs and PACs, and tag them from its other columns.

    Example: carrierhook sigfox add --from tanks.xlsx --device-type 5f0c1a2b3c4d5e6f7a8b9c0d
    """
    seconds, device_type = durations.seconds(timeout, needs_unit=True), device_type.strip().lower()
    if not device_type.isalnum():
        raise InvalidError("--device-type takes the id of a device type, such as 5f0c1a2b3c4d5e6f7a8b9c0d")
    if certificate is not None and (prototype or not certificate.strip()):
        raise InvalidError("give --certificate with its key, or --prototype, not both")
    raw = read_sheet_file(file, encoding)
    try:
        sheet = read_sigfox_sheet(raw, Choices(columns or (), ignored_columns or (), worksheet))
    except InvalidError as error:
        raise InvalidError(f"{device_lists.source_name(file)}: {error}") from None
    stack = options.stack_of(context)
    if not (api := connect(stack.resources).get("sigfox")):
        raise InvalidError("Sigfox is not configured; run `carrierhook configure sigfox`")
    type_name = finding.device_type_name(api, device_type)
    outcomes = _already_known(api, sheet, device_type)
    there = {one for one, outcome in outcomes.items() if outcome == _THERE}
    missing = [one for one in sheet.devices if one.id not in outcomes]
    tags = plan_tags(stack, sheet, {one.id for one in missing}, there)
    _show_plan(sheet, missing, outcomes, tags, type_name)
    output.warn(lost_closings(stack, tags))
    problem = None
    if not dry_run:
        if missing or tags.changing:
            question = f"Register {counted(len(missing), 'device')}?" if missing else "Add these tags?"
            output.confirm(question, yes=yes)
        adding = Adding(api, device_type, seconds, certificate and certificate.strip(), prototype)
        problem = _carry_out(stack, adding, missing, tags, outcomes)
    rows = [_row(one, outcomes.get(one.id)) for one in sheet.devices]
    totals = Counter(row["status"] for row in rows)
    if as_json:
        summary = {"device_type": device_type, "dry_run": dry_run, "totals": totals, "devices": rows}
        summary["tag_changes"] = tags.as_json()["changes"]
        output.as_json(summary | sheet.as_json() | ({"tag_error": problem} if problem else {}))
    else:
        output.table(("id", "row", "name", "status", "reason"), [list(row.values()) for row in rows])
    _conclude(totals, problem)


def _progress() -> Progress:
    console = Console(stderr=True)
    columns = TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    return Progress(*columns, console=console, transient=True, disable=not console.is_terminal)


def _already_known(api: Sigfox, sheet: SigfoxSheet, device_type: str) -> Outcomes:
    with _progress() as bar:
        task = bar.add_task("Asking Sigfox", total=None)
        found = finding.device_types_of(api, [one.id for one in sheet.devices], lambda: bar.advance(task))
    return {
        one: _THERE
        if its_type == device_type
        else Outcome("not sent", f"it is in another device type ({its_type}); move it in Sigfox's backend")
        for one, its_type in found.items()
    }


def _show_plan(
    sheet: SigfoxSheet, missing: list[SigfoxRow], known: Outcomes, tags: changes.Plan, type_name: str
) -> None:
    for line in sheet.describe():
        output.note(line)
    output.note(f"To register in the device type {type_name}: {counted(len(missing), 'device')}.")
    for one in missing[:_PLANNED_SHOWN]:
        output.note(f"  {one.id} {one.name}".rstrip())
    if missing[_PLANNED_SHOWN:]:
        output.note(f"  and {len(missing) - _PLANNED_SHOWN:,} more; --dry-run lists all")
    if there := sum(outcome == _THERE for outcome in known.values()):
        output.note(f"Already there, and given only the tags that they lack: {there:,}.")
    if elsewhere := len(known) - there:
        output.note(f"In another device type, and left alone: {elsewhere:,}.")
    if tags.changing:
        added, changed = tags.totals["tags_added"], tags.totals["tags_changed"]
        output.note(f"Tags to add: {added:,}. Tags to change: {changed:,}.")
        for line in difference_lines(tags):
            output.note(line)
    if missing:
        output.note("Each device uses up its PAC, and will take a token of the contract.")
    output.warn(sheet.warnings)


def _carry_out(
    stack: Stack, adding: Adding, missing: list[SigfoxRow], tags: changes.Plan, outcomes: Outcomes
) -> str | None:
    """Adds to `outcomes`. Gives the cause if tags could not be written, which must not hide what Sigfox has done."""
    by_id, problems = {one.subject.id.removeprefix("sigfox:"): one for one in tags.devices}, []

    def tag(settled: Outcomes) -> None:
        ids = [one for one, outcome in settled.items() if outcome.status in ("added", "already there")]
        try:
            changes.apply(stack, changes.Plan([by_id[one] for one in ids if one in by_id]))
        except explaining.EXPECTED as error:
            problems.append(explaining.explain(error))

    tag(outcomes)
    try:
        with _progress() as bar:
            task = bar.add_task("Registering", total=len(missing))
            for settled in replace(adding, on_progress=lambda done: bar.update(task, completed=done)).add(missing):
                outcomes.update(settled)
                tag(settled)
    except KeyboardInterrupt:
        output.note(f"Sigfox goes on with what it was sent. {_AGAIN}")
        raise
    return next(iter(problems), None)


def _row(device: SigfoxRow, outcome: Outcome | None) -> dict[str, Any]:
    status, reason = outcome or ("to add", "")
    return {"id": device.id, "row": device.row.number, "name": device.name, "status": status, "reason": reason}


def _conclude(totals: Counter[str], tag_problem: str | None) -> None:
    output.note(", ".join(f"{count:,} {status}" for status, count in totals.items()) + ".")
    if totals["unknown"]:
        output.note(f"Sigfox may still add the unknown ones. {_AGAIN}")
    if tag_problem:
        output.note(f"error: not all tags were written: {tag_problem}. Run the same command again to add them.")
    if tag_problem or totals.keys() - {"added", "already there", "to add"}:
        raise typer.Exit(1)
