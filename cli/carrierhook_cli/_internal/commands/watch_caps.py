"""The flags of `watch set` that make a cap, and what is shown before one is stored and after one is ended."""

from typing import Annotated, Any

import typer

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.caps import operations
from carrierhook._internal.incidents.conditions import (
    ONLY_FOR_USAGE,
    USAGE,
    USUAL_SUSPENSIONS,
    Condition,
    ConditionWatch,
)
from carrierhook._internal.incidents.watches import AnyWatch, every, view
from carrierhook._internal.receiving.stack import Stack
from carrierhook_cli._internal import durations, output

Then = Annotated[
    str | None,
    typer.Option(metavar="suspend", help="For a watch on usage: suspend the line, and restore it at the next cycle."),
]
MaxPerDay = Annotated[
    int | None,
    typer.Option(
        metavar="N", help=f"With --then: the most lines to suspend in 24 hours. Default: {USUAL_SUSPENSIONS}."
    ),
]
_NAMED = 10


def suspensions_of(condition: Condition | None, then: Then, most: MaxPerDay) -> int | None:
    """How many lines the watch may suspend in a day, or None if it only reports."""
    if then is None:
        if most is not None:
            raise InvalidError("--max-per-day goes only with --then suspend")
        return None
    if then.strip().lower() != "suspend":
        raise InvalidError(f"--then takes only suspend, not {then[:40]!r}; for other actions, subscribe to the events")
    if condition is None:
        raise InvalidError(ONLY_FOR_USAGE)
    return USUAL_SUSPENSIONS if most is None else most


def confirm(stack: Stack, watch: ConditionWatch, yes: bool) -> int:
    """Returns if the cap may be stored, with the number of lines that it would suspend now."""
    found = _trial(stack, watch)
    output.note(_summary(found, watch))
    output.note("Verizon's figures can be six hours late, so a line can go well past the cap before it is suspended.")
    output.confirm(f"Let it suspend up to {output.counted(watch.suspends or 0, 'line')} a day from now on?", yes=yes)
    return found.would_suspend


def show_trial(stack: Stack, watch: ConditionWatch, as_json: bool, more: dict[str, Any]) -> None:
    found = _trial(stack, watch)
    if as_json:
        output.as_json({"watch": view(watch)} | vars(found) | more)
        return
    rows = (
        (
            one["device_id"],
            one["name"] or "",
            output.Data(one["values"]),
            output.short_time(one["cycle_end"]),
            _would(one),
        )
        for one in found.incidents
    )
    headings = ("device", "name", "values", "cycle ends (UTC)", "it would")
    output.table(headings, rows, "It would report nothing now.", spare=["name", "cycle ends (UTC)"])
    output.note(_summary(found, watch))


def say_if_since_is_unused(watch: AnyWatch, is_given: bool) -> None:
    if is_given and isinstance(watch, ConditionWatch) and watch.condition.kind == USAGE:
        output.warn(["--since does not apply to a watch on usage, which is tried on this cycle's figures"])


def say_what_a_run_began(stack: Stack) -> None:
    on_usage = [one for one in every(stack) if isinstance(one, ConditionWatch) and one.condition.kind == USAGE]
    if caps := [one.name for one in on_usage if one.suspends]:
        output.note(f"Usage was judged. Any line that is due is now suspended or restored by: {_some(caps)}.")
    if on_usage:
        output.note("To see the incidents on usage, and what was done about them: carrierhook incidents")


def say_what_stays_suspended(stack: Stack, name: str) -> None:
    if held := operations.held_by(stack, name):
        output.warn(
            [
                f"it has suspended {output.counted(len(held), 'line')}: {_some([one['device_id'] for one in held])}. "
                f"Each is still restored when its cycle ends, the first at {output.short_time(held[0]['restore_at'])} "
                "UTC. To restore one now: carrierhook line restore ID"
            ]
        )


def _trial(stack: Stack, watch: ConditionWatch) -> operations.UsageTrial:
    return operations.trial(stack, watch, lambda work: output.progress(work, "Reading"))


def _summary(found: operations.UsageTrial, watch: ConditionWatch) -> str:
    text = f"By this cycle's figures, the condition holds for {len(found.incidents):,} of "
    text += output.counted(found.devices, "device")
    text += f", and has no answer for {unknown:,}." if (unknown := found.devices - found.judged) else "."
    if not watch.suspends:
        return text
    lines = [one["name"] or one["device_id"] for one in found.incidents if one["candidate"]]
    wait = watch.condition.for_seconds
    when = f"once the condition has held for {durations.spelled(wait)}" if wait else "now"
    if not found.would_suspend:
        return f"{text} It would suspend no line {when}."
    among = f"up to {found.would_suspend:,} of these {len(lines):,} lines" if len(lines) > 1 else "this line"
    order = ", in this order" if len(lines) > 1 else ""
    named = _some(lines, operations.NAMED_CANDIDATES)
    return f"{text} It would suspend {among} {when}{order}, if daily history agrees: {named}."


def _would(row: dict[str, Any]) -> str:
    if row.get("would_suspend"):
        return "suspend"
    return f"only report: {row['reason']}" if row.get("reason") else "report"


def _some(names: list[str], most: int = _NAMED) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")
