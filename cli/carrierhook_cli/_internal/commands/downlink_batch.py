"""`downlink queue` for many devices: the plan, its question, and the totals."""

import shlex
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from itertools import islice
from typing import NamedTuple

import typer

from carrierhook._internal.base import times
from carrierhook._internal.downlinks import batches
from carrierhook._internal.downlinks import operations as downlinks
from carrierhook._internal.downlinks.recipients import Listed
from carrierhook._internal.fleet import left_out
from carrierhook._internal.fleet.selector import Selector
from carrierhook._internal.receiving.resources import Json
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.sheets.devices import DeviceSheet
from carrierhook_cli._internal import device_lists, durations, output

_SHOWN, _PAYLOADS_SHOWN = 25, 5


class Flags(NamedTuple):
    yes: bool
    dry_run: bool
    as_json: bool


def give(
    stack: Stack,
    content: batches.Content,
    where: list[str],
    sheets: list[tuple[str, DeviceSheet]],
    batch_id: str | None,
    flags: Flags,
) -> None:
    rows = [row for name, sheet in sheets for row in _rows(name, sheet)]
    plan = batches.plan(stack, content, where=where, rows=rows, batch_id=batch_id, progress=output.progress)
    tell = output.note if flags.as_json else output.say
    read: Json = device_lists.account_for(sheets, tell)
    if selector := Selector.parse(where):
        read["where"] = selector.texts
    _show_plan(plan, selector, tell)
    if flags.dry_run:
        output.note("This was a dry run: nothing was queued.")
        if flags.as_json:
            output.as_json(plan.as_json() | read | {"dry_run": True})
        return
    with_id = f"--id {shlex.quote(plan.id)}"
    if plan.payloads:
        output.confirm(f"{_title(plan)}?", yes=flags.yes)
        output.note(f"If this is interrupted, run it again with {with_id}.")
    refused = batches.queue(stack, plan, output.progress)
    totals = downlinks.totals(downlinks.listed(stack, downlink_id=plan.id))
    late = [left_out.LeftOut(f"sigfox:{one}", plan.names.get(one), reason) for one, reason in refused.items()]
    for line in left_out.describe(late):
        tell(line)
    if flags.as_json:
        output.as_json(plan.as_json() | read | {"totals": totals, "not_queued": [one._asdict() for one in late]})
    else:
        output.say(f"Downlink {plan.id}: {spelled(totals)}.")
        output.note(f"To follow it: carrierhook downlink list {with_id}")
    if refused:
        output.note(f"To try those again that were not queued, run this again with {with_id}.")
        raise typer.Exit(1)


def spelled(totals: Mapping[str, int]) -> str:
    return ", ".join(f"{count:,} {status}" for status, count in totals.items())


def _rows(name: str, sheet: DeviceSheet) -> Iterator[Listed]:
    for named in sheet.devices:
        place = ", ".join(filter(None, (device_lists.source_name(name), named[0].place)))
        row = named[0].row
        yield Listed([one.typed for one in named], place, bool(row and row.is_name), row.names if row else ())


def _title(plan: batches.BatchPlan) -> str:
    return f"Queue a downlink for {output.counted(len(plan.payloads), 'device')}"


def _show_plan(plan: batches.BatchPlan, selector: Selector, tell: Callable[[str], None]) -> None:
    if plan.earlier:
        rest = "Some of its devices did not get it then" if plan.payloads else "Nothing is queued again"
        tell(f"This downlink was given before, at {_clock(plan.earlier.queued_at)} UTC. {rest}.")
        if selector:
            tell("It is for the devices that the selector picked then. Any that it has come to pick need a new --id.")
    if not plan.payloads:
        return
    tell(f"{_title(plan)}{f' ({selector})' if selector else ''}:")
    for device, payload in islice(plan.payloads.items(), _SHOWN):
        tell("  " + "  ".join(filter(None, (f"{device:<8}", payload, plan.names.get(device)))))
    if (more := len(plan.payloads) - _SHOWN) > 0:
        tell(f"  and {more:,} more; --dry-run --json lists each")
        counts = Counter(plan.payloads.values())
        for payload, count in counts.most_common(_PAYLOADS_SHOWN):
            tell(f"{output.counted(count, 'device')} with the payload {payload}")
        if (others := len(counts) - _PAYLOADS_SHOWN) > 0:
            tell(f"and {output.counted(others, 'other payload')}")
    for line in left_out.describe(plan.left_out):
        tell(line)
    expiry = f"at {_clock(plan.earlier.expires_at)} UTC" if plan.earlier else f"in {durations.spelled(plan.lifetime)}"
    tell(f"Each device gets it when it next asks. It expires {expiry}.")
    for warning in plan.warnings:
        output.note(f"Warning: {warning}")


def _clock(moment: int) -> str:
    return output.short_time(times.rfc3339(times.from_millis(moment)))
