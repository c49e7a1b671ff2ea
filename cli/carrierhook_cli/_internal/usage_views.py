"""Usage as tables and sentences."""

from collections import Counter
from itertools import accumulate

from carrierhook._internal.base import times
from carrierhook._internal.usage.figures import Figure
from carrierhook._internal.usage.job import cycles_to_reach
from carrierhook._internal.usage.operations import Days
from carrierhook._internal.usage.plans import MB
from carrierhook._internal.usage.report import Line, Report, Row, summed
from carrierhook_cli._internal import output

_AMOUNTS = ("used", "allowance", "share", "forecast", "as of (UTC)")


def megabytes(size: int | None) -> str:
    if size is None:
        return "unknown"
    return "<0.01 MB" if 0 < size < MB / 100 else f"{size / MB:,.2f} MB"


def show(report: Report, lines: list[Line], rows: list[Row], key: str | None, most: int) -> None:
    empty = "No line matches." if report.lines else "There are no such lines. `carrierhook sync` fetches the fleet."
    if key:
        cells = [(_group_name(row), row["lines"], row["unknown_lines"], *_amounts(row)) for row in rows]
        output.table((key, "lines", "unknown", *_AMOUNTS), cells, empty, spare=["forecast", "share", "allowance"])
    else:
        headings = ("device", "name", "plan", *_AMOUNTS, "cycle ends")
        output.table(headings, map(_line_cells, rows[:most]), empty, spare=[_AMOUNTS[-1], "name", "plan", "cycle ends"])
        if len(rows) > most:
            output.note(f"These are the largest {most} of {len(rows):,}. Use --top N or --csv for more.")
    shown = lines if key else lines[:most]
    if pools := {id(pool): pool for line in shown if (pool := report.pool_of(line))}.values():
        output.say()
        cells = [
            (pool["plan"], pool["account"], pool["lines"], pool["unknown_lines"], *_amounts(pool)) for pool in pools
        ]
        output.table(("pool", "account", "lines", "unknown", *_AMOUNTS), cells, spare=["account", _AMOUNTS[-1]])
    if lines and (total := summed(lines))["bytes"] is not None:
        known = total["lines"] - total["unknown_lines"]
        output.say(f"In all {megabytes(total['bytes'])} on {_lines(known)}, as of {_minute(total['as_of'])} UTC.")


def say_what_is_unknown(report: Report, *, will_overrun: bool, unused: bool) -> None:
    figures, now = [line.figure for line in report.lines], times.millis(times.now())
    counts = {
        "with no known billing cycle; `carrierhook sync` reads it": sum(not one.end for one in figures),
        **Counter(_why_no_report(one, now) for one in figures if one.end and one.as_of is None),
        "not shown, since the unit of Verizon's report has not agreed with a daily history; "
        "`carrierhook usage show DEVICE` gives bytes": sum(one.bytes is None and bool(one.as_of) for one in figures),
        **Counter(
            f"reported only for a part of the finished cycle; {_how_to_ask(one, now)}"
            for one in figures
            if one.as_of and one.end <= now and not one.is_complete
        ),
        "that changed devices within the cycle, and that --by counts for nobody": sum(
            one.changed_hands and bool(one.as_of) for one in figures
        ),
        "left out for want of a figure, an allowance or a forecast": will_overrun
        and sum(report.will_overrun(line) is None for line in report.lines),
        "left out, since the reports cannot tell whether data was used in that time": unused
        and sum(line.is_unused is None for line in report.lines),
    }
    for what, count in counts.items():
        if count:
            output.note(f"{_lines(count)} {what}.")


def _why_no_report(figure: Figure, now: int) -> str:
    if figure.start > now:
        return "for which that cycle has not begun"
    return f"with no report, so unknown and not zero; {_how_to_ask(figure, now)}"


def _how_to_ask(figure: Figure, now: int) -> str:
    if (cycles := cycles_to_reach(figure.start, now)) is None:
        return "the cycle began too long ago to ask Verizon for a report"
    return f"`carrierhook usage sync --wait{f' --cycles {cycles}' if cycles > 2 else ''}` asks for a report"


def show_asks(rows: list[Row], *, waited: bool) -> None:
    cells = [
        (row["account"], row["start"][:10], _minute(row["end"]), row["lines"], row.get("rows", "-")) for row in rows
    ]
    output.table(("account", "from", "to (UTC)", "lines", "answered"), cells, "Nothing was asked for.")
    answered = [row for row in rows if "rows" in row]
    if rows and not waited:
        output.note("The answers come as callbacks. `carrierhook usage` shows them.")
    if any(row["rows"] < row["lines"] for row in answered):
        output.note("A line with no row stays unknown. Rows that come later are kept too.")
    if passed_over := sum(row["passed_over"] for row in answered):
        output.note(f"Rows passed over, as not a known line's total for its cycle: {passed_over:,}.")
    for account, size in {row["account"]: row["unit_bytes"] for row in answered if row["rows"]}.items():
        if size:
            unit = "bytes" if size == 1 else f"units of {size:,} bytes"
            output.say(f"By the daily history, the reports for {account} are in {unit}.")
        else:
            output.note(f"The unit of the reports for {account} has not agreed with a daily history, so none is shown.")


def show_days(found: Days) -> None:
    device, (start, end) = found.record.state, (f"{times.from_millis(at):%Y-%m-%d}" for at in found.cycle)
    output.say(f"{device.get('name', device['id'])}, from {start} to the start of {end}, in UTC days")
    running = accumulate(found.days.values())
    cells = [(str(day), f"{size:,}", megabytes(size), megabytes(next(running))) for day, size in found.days.items()]
    output.table(("day", "bytes", "used", "so far"), cells, "Verizon has no row for it, so its usage is unknown.")
    if cells:
        output.say(
            f"As of {times.now():%Y-%m-%d %H:%M} UTC. Verizon can be six hours behind; a day not listed is unknown."
        )


def _line_cells(row: Row) -> tuple[str, ...]:
    plan = (row["plan"] or "-") + " (pool)" * row["pooled"]
    return row["device"], row["name"] or "", plan, *_amounts(row), (row["cycle_end"] or "-")[:10]


def _amounts(row: Row) -> tuple[str, ...]:
    share = "-" if row["percent"] is None else f"{row['percent']:.0f}%"
    forecast = "-" if row["forecast_bytes"] is None else megabytes(row["forecast_bytes"])
    return megabytes(row["bytes"]), megabytes(row["allowance_bytes"]), share, forecast, _minute(row["as_of"])


def _group_name(row: Row) -> str:
    return "(changed hands)" if row["changed_hands"] else row["value"] or "(none)"


def _minute(moment: str | None) -> str:
    return output.short_time(moment)[:16]


def _lines(count: int) -> str:
    return f"{count:,} line{'s' * (count != 1)}"
