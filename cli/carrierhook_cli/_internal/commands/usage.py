"""Commands for the lines' usage."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any

import typer

from carrierhook._internal.base import choices, times
from carrierhook._internal.base.errors import CarrierError, InvalidError, UnavailableError
from carrierhook._internal.fleet import tags
from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook._internal.fleet.selecting import selector_of
from carrierhook._internal.fleet.tag_index import TagIndex
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.sync.operations import sync_now
from carrierhook._internal.usage import operations, report
from carrierhook._internal.usage.asks import Answer, Ask
from carrierhook._internal.usage.job import MOST_CYCLES
from carrierhook_cli._internal import durations, output, usage_views
from carrierhook_cli._internal.commands import options
from carrierhook_cli._internal.commands.options import Json, stack_of
from carrierhook_cli._internal.commands.where import picks_some

app = typer.Typer()
usage = typer.Typer()
app.add_typer(usage, name="usage")

CycleName = Annotated[
    str, typer.Option("--cycle", metavar="CYCLE", help="current, previous, or the month in which it begins: 2030-01.")
]


@usage.callback(invoke_without_command=True)
def list_usage(
    context: typer.Context,
    cycle: CycleName = "current",
    top: Annotated[int | None, typer.Option(min=1, metavar="N", help="Only the N largest.")] = None,
    will_overrun: Annotated[
        bool, typer.Option("--will-overrun", help="Only lines that have passed their allowance, or are forecast to.")
    ] = False,
    unused: Annotated[
        str | None, typer.Option(metavar="TIME", help="Only lines with no data for so long: 60d.")
    ] = None,
    by: Annotated[str | None, typer.Option(metavar="TAG", help="Totals for each value of a tag, or by plan.")] = None,
    where: options.Where = None,
    as_json: Json = False,
    as_csv: options.Csv = False,
    excel: options.Excel = False,
) -> None:
    """Show what each Verizon line has used in its billing cycle, the largest first. 1 MB is 1,048,576 bytes.

    Example: carrierhook usage --cycle previous --by customer --csv
    """
    if context.invoked_subcommand:
        if cycle != "current" or any((top, will_overrun, unused, by, where, as_json, as_csv, excel)):
            raise InvalidError(f"put the flags of `usage {context.invoked_subcommand}` after that word")
        return
    options.check_one_format(as_json, as_csv or excel)
    cycle, now = report.cycle_name(cycle), times.millis(times.now())
    since = None if unused is None else max(now - 1000 * max(durations.seconds(unused, needs_unit=True), 1), 0)
    stack = stack_of(context)
    selector, key = selector_of(stack, where), None if by is None else _key(stack, by)
    picks_some(stack, selector)
    output.warn(operations.check_units(stack))
    found = report.report(stack, cycle, selector, now, since, _progress)
    lines = [
        line
        for line in found.lines
        if (not will_overrun or found.will_overrun(line)) and (not unused or line.is_unused)
    ]
    rows = report.grouped(lines, key)[:top] if key else [found.row(line) for line in lines[:top]]
    if not _export(rows, report.GROUP_COLUMNS if key else report.LINE_COLUMNS, as_json, as_csv, excel):
        usage_views.show(found, lines, rows, key, top or options.PAGE)
    usage_views.say_what_is_unknown(found, will_overrun=will_overrun, unused=bool(unused))


def _key(stack: Stack, text: str) -> str:
    return choices.chosen(tags.key_of(text), [*TagIndex(stack.resources.state).counts(), *tags.BUILT_IN], "tag")


def _progress(devices: Iterator[DeviceState]) -> Iterator[DeviceState]:
    return output.progress(devices, "Reading")


def _export(rows: list[report.Row], columns: Sequence[str], as_json: bool, as_csv: bool, excel: bool) -> bool:
    if as_json:
        output.json_list(rows)
    elif as_csv or excel:
        output.as_csv(columns, ([row[name] for name in columns] for row in rows), keep_digits=excel)
    return as_json or as_csv or excel


@usage.command()
def sync(
    context: typer.Context,
    wait: Annotated[bool, typer.Option("--wait", help="Wait for the answers, and check their unit.")] = False,
    timeout: Annotated[str, typer.Option(metavar="TIME", help="The longest to wait.")] = "5m",
    cycles: Annotated[int, typer.Option(min=1, max=MOST_CYCLES, metavar="N", help="How many cycles to ask for.")] = 2,
    as_json: Json = False,
) -> None:
    """Ask Verizon for each line's usage in this cycle and the one before. The answers come as callbacks.

    Example: carrierhook usage sync --wait
    """
    seconds, stack = durations.seconds(timeout), stack_of(context)
    if not operations.knows_cycles(stack):
        output.note("Syncing the device lists first, for the lines' billing cycles...")
        sync_now(stack, {}, output.note)
        operations.wait_for_lines(stack)
    asked = operations.sync(stack, cycles)
    output.warn([*asked.warnings, *asked.unheard.values()])
    awaited = [ask for ask in asked.asks if wait and ask.account not in asked.unheard]
    if awaited:
        output.note("Waiting for Verizon's answers...")
    answers = dict(zip(awaited, operations.wait(stack, awaited, seconds), strict=True))
    output.warn(operations.check_units(stack) if answers else [])
    units = operations.units(stack)
    rows = [_ask_row(ask, answers.get(ask), units) for ask in asked.asks]
    if as_json:
        output.as_json(rows)
    else:
        usage_views.show_asks(rows, waited=bool(answers))
    failures = [f"{ask.account}: {answer.failure}" for ask, answer in answers.items() if answer.failure]
    if asked.errors or failures:
        raise CarrierError("; ".join(dict.fromkeys([*asked.errors, *failures])))
    if wait and asked.unheard:
        raise UnavailableError("the answers cannot come to this stack; run `carrierhook register`, and sync again")
    if silent := {ask.account for ask, answer in answers.items() if not answer.callbacks}:
        raise UnavailableError(f"an answer for {', '.join(sorted(silent))} is still out; it will be kept if it comes")
    if faults := [why for ask, answer in answers.items() if (why := _why_unusable(ask, answer, units))]:
        raise CarrierError("; ".join(dict.fromkeys(faults)) + ". Do not rely on these totals; sync again later")


def _why_unusable(ask: Ask, answer: Answer, units: dict[str, int | None]) -> str | None:
    if answer.is_spoilt:
        return f"{ask.account}: no row of a report was usable, for want of a readable total for a known line's cycle"
    # Only lines that have used something are samples, and only they can show a unit.
    if answer.samples and not units.get(ask.account):
        return f"{ask.account}: the figures are withheld, since their unit has not agreed with the daily history"
    return None


def _ask_row(ask: Ask, answer: Answer | None, units: dict[str, int | None]) -> dict[str, Any]:
    period = {name: times.rfc3339(times.from_millis(at)) for name, at in (("start", ask.start), ("end", ask.until))}
    row = {"request_id": ask.request_id, "account": ask.account, **period, "lines": ask.lines}
    if answer is None:
        return row
    return row | {"rows": answer.rows, "passed_over": answer.passed_over, "unit_bytes": units.get(ask.account)}


@usage.command()
def schedule(
    context: typer.Context,
    every: Annotated[str | None, typer.Argument(metavar="[6h|1d|off]", help="Without it, show the schedule.")] = None,
    as_json: Json = False,
) -> None:
    """Let the stack sync usage by itself. It is off until you ask.

    Example: carrierhook usage schedule 1d
    """
    now_set = operations.schedule(stack_of(context), every)
    if as_json:
        output.as_json({"schedule": now_set})
    else:
        output.say("The usage schedule is off." if now_set == "off" else f"Usage is synced every {now_set}.")


@usage.command()
def show(
    context: typer.Context,
    device: options.DeviceArgument,
    cycle: CycleName = "current",
    as_json: Json = False,
    as_csv: options.Csv = False,
    excel: options.Excel = False,
) -> None:
    """Show one line's usage day by day, as Verizon has it now.

    Example: carrierhook usage show 2025550101 --cycle previous
    """
    options.check_one_format(as_json, as_csv or excel)
    name = report.cycle_name(cycle)
    found = operations.days(stack_of(context), device, name)
    rows = [{"device": found.record.state["id"], "date": str(day), "bytes": size} for day, size in found.days.items()]
    if not _export(rows, ("device", "date", "bytes"), as_json, as_csv, excel):
        usage_views.show_days(found)
    if not found.is_cycle_known:
        output.note("This is the calendar month, since the line's billing cycle is not known. Run `carrierhook sync`.")
