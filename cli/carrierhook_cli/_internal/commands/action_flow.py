"""What the commands that act on devices share: their options, the plan and its question, and the outcome."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import islice
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.commands import operations as commands
from carrierhook._internal.fleet import left_out
from carrierhook._internal.receiving.resources import Json
from carrierhook._internal.receiving.stack import Stack
from carrierhook_cli._internal import device_lists, durations, output
from carrierhook_cli._internal.commands.options import DryRun, Where, Yes, stack_of
from carrierhook_cli._internal.commands.options import Json as JsonFlag

Devices = Annotated[
    list[str] | None, typer.Argument(metavar="ID...", help="A name, or an identifier as VALUE or KIND:VALUE.")
]
From = Annotated[
    list[str] | None,
    typer.Option("--from", metavar="FILE", help="A list, CSV or .xlsx of devices; - is standard input."),
]
Column = Annotated[
    list[str] | None,
    typer.Option("--column", metavar="HEADING", help="A column that names the device, by heading, number or letter."),
]
IgnoreColumn = Annotated[
    list[str] | None, typer.Option("--ignore-column", metavar="HEADING", help="A column to leave unread.")
]
Worksheet = Annotated[
    str | None, typer.Option("--sheet", metavar="NAME", help="The sheet to read, in a workbook that has several.")
]
Account = Annotated[
    str | None, typer.Option(metavar="NAME", help="The billing account of devices that we do not know.")
]
Id = Annotated[
    str | None, typer.Option("--id", metavar="ID", help="Names the command, so that a repeat sends nothing.")
]
Wait = Annotated[bool, typer.Option("--wait", help="Wait for the outcome; exit with 1 unless every device succeeded.")]
Timeout = Annotated[
    str | None, typer.Option(metavar="DURATION", help="Count a device as unknown after this long without an answer.")
]
_SHOWN = 10
_PLANNED_SHOWN = 25


def give(
    context: typer.Context,
    devices: Devices = None,
    files: From = None,
    account: Account = None,
    command_id: Id = None,
    yes: Yes = False,
    dry_run: DryRun = False,
    wait: Wait = False,
    timeout: Timeout = None,
    as_json: JsonFlag = False,
    columns: Column = None,
    ignored_columns: IgnoreColumn = None,
    worksheet: Worksheet = None,
    where: Where = None,
    *,
    action: str,
    fields: dict[str, Any],
) -> None:
    """The parameters before `action` are the argument and the options that every action takes."""
    choices = device_lists.choices_for(files, columns, ignored_columns, worksheet)
    if where and (devices or files):
        raise InvalidError("--where cannot go with named devices or --from; it could mean all of them, or the overlap")
    seconds = None if timeout is None else durations.seconds(timeout, needs_unit=True)
    fields = fields | {"account": account, "timeout": seconds}
    sheets = [(name, device_lists.open_sheet(name, choices, commands.ACTIONS[action], fields)) for name in files or ()]
    if where:
        stack, watch = stack_of(context), partial(output.progress, doing="Reading devices")
        plan = commands.plan_selected(stack, action, where, fields, command_id=command_id, watch=watch)
    else:
        listed = [*(devices or ()), *(named for _, sheet in sheets for named in sheet.devices)]
        row_fields = [*({} for _ in devices or ()), *(own for _, sheet in sheets for own in sheet.row_fields)]
        order = commands.check(action, listed, fields, row_fields)
        stack = stack_of(context)
        plan = commands.plan_order(stack, order, command_id)
    tell = output.note if as_json else output.say
    read = device_lists.account_for(sheets, tell) | plan.selection()
    _show_plan(plan, tell)
    if plan.repeat:
        _show_repeat(plan, commands.progress(stack, plan.command_id), tell)
    if groups := device_lists.groups(plan.targets):
        read["groups"] = [{"fields": values, "devices": count} for values, count in groups]
    if dry_run:
        output.note("This was a dry run: nothing was sent.")
        if as_json:
            output.as_json(plan.as_json() | read | {"dry_run": True})
        return
    if not plan.repeat:
        output.confirm(f"{plan.title}?", yes=yes)
    summary = commands.submit(stack, plan)
    if wait:
        output.note(f"Command {plan.command_id} is with the stack, and carries on if you stop waiting.")
        _wait_and_show(stack, plan.command_id, read, as_json=as_json)
    elif as_json:
        output.as_json(summary | read)
    else:
        output.say(f"Command {plan.command_id} is {summary['status']}.")
        output.note(f"To see how it ends: carrierhook command {plan.command_id} --wait")


def _show_repeat(plan: commands.Plan, first: Json, tell: Callable[[str], None]) -> None:
    tell(f"It was given at {output.short_time(first['created_at'])} UTC: {counts(first)}.")
    if plan.order.where:
        tell("It was for the lines that were chosen then. Any that the selector has come to pick need a new --id.")


def _show_plan(plan: commands.Plan, tell: Callable[[str], None]) -> None:
    if plan.repeat:
        tell(f"{plan.title}: this command was given before, so it is not sent again.")
        return
    described = plan.as_json()
    fields = described["fields"] | described["fields"].get("set", {})
    groups = device_lists.groups(plan.targets)
    varying = {name for values, _ in groups for name in values} if groups[1:] else set()
    unshown = {"timeout", "set", "account", *varying}
    details = output.pairs({name: value for name, value in fields.items() if name not in unshown})
    tell(plan.title + (f" ({', '.join(details)})" if details else "") + ":")
    if plan.order.where:
        tell(f"  Picked by {plan.order.where}")
    for target, name in islice(zip(plan.targets, plan.names, strict=True), _PLANNED_SHOWN):
        identifiers = (
            f"{kind}:{target.device[kind]}" for kind in dict.fromkeys((*target.sent_as, "mdn")) if kind in target.device
        )
        own = output.pairs({key: value for key, value in target.fields.items() if key in varying - {"account"}})
        tell("  " + "  ".join(filter(None, (*identifiers, target.account, target.state, name, *own))))
    if (more := len(plan.targets) - _PLANNED_SHOWN) > 0:
        requests = output.counted(described["requests"], "request")
        tell(f"  and {more:,} more, in {requests} in all; --dry-run --json lists each")
    for line in (*device_lists.describe_groups(plan), *left_out.describe(plan.left_out)):
        tell(line)
    tell(f"Cost: {plan.cost}")
    tell(
        f"It is sent at most once. Without an answer in {durations.spelled(fields['timeout'])}, its outcome is unknown."
    )
    for warning in plan.warnings:
        output.note(f"Warning: {warning}")


def _wait_and_show(stack: Stack, command_id: str, read: Json, *, as_json: bool) -> None:
    summary = wait_for(stack, command_id)
    rows = commands.outcomes(stack, command_id)
    if as_json:
        output.as_json(summary | read | {"outcomes": list(rows)})
    else:
        many = summary["devices"] > _SHOWN
        shown = list(islice((row for row in rows if not many or row["outcome"] != "succeeded"), _SHOWN))
        if shown:
            show_outcomes(shown)
        output.say(f"Command {command_id} finished: {counts(summary)}.")
        if many and shown:
            output.note(f"For every device: carrierhook command {command_id}")
        if summary["unknown"]:
            output.note("An unknown one may have been carried out. Check the line before you send it again.")
    exit_unless_all_succeeded(summary)


def exit_unless_all_succeeded(summary: Json) -> None:
    if summary["succeeded"] != summary["devices"]:
        raise typer.Exit(1)


def wait_for(stack: Stack, command_id: str) -> Json:
    """Shows a bar in a terminal, and elsewhere a line for each change."""
    console, last = Console(stderr=True), None
    columns = BarColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("")
        for summary in commands.follow(stack, command_id):
            if (said := f"{summary['status']}: {counts(summary)}") == last:
                continue
            bar.update(
                task, description=said, total=summary["devices"], completed=summary["devices"] - summary["pending"]
            )
            if not console.is_terminal and summary["status"] != "finished":
                output.note(said)
            last = said
    return summary


def counts(summary: Json) -> str:
    return ", ".join(
        f"{summary[name]:,} {name}" for name in ("succeeded", "failed", "unknown", "pending") if summary[name]
    )


def show_command(summary: Json) -> None:
    fields = {name: value for name, value in summary["fields"].items() if name != "timeout"}
    shown = {
        "command": summary["command_id"],
        "action": summary["title"],
        "with": fields,
        "given": f"{output.short_time(summary['created_at'])} UTC, from the {summary['origin']}",
        "status": summary["status"],
        "devices": counts(summary),
        "requests": " ".join(summary["request_ids"][:3]) + (" ..." if summary["request_ids"][3:] else ""),
        "warnings": " ".join(summary["warnings"]),
    }
    output.fields({name: value for name, value in shown.items() if value})
    output.say()


def show_outcomes(rows: Iterable[Json]) -> None:
    cells = ((output.device_name(row["device"]), row["outcome"], row.get("detail")) for row in rows)
    output.table(("device", "outcome", "detail"), cells, "No device has that outcome.")
