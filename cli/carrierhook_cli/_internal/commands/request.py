"""The command that shows a request's outcome for each device."""

from typing import Annotated, Any

import typer

from carrierhook._internal.history.request_steps import FAILED, SUCCEEDED
from carrierhook._internal.search import events as stored
from carrierhook_cli._internal import output
from carrierhook_cli._internal.commands.options import Json, stack_of

app = typer.Typer()


@app.command()
def request(
    context: typer.Context,
    request_id: Annotated[str, typer.Argument(metavar="ID", help="A requestId, txid or upgradeId.")],
    as_json: Json = False,
) -> None:
    """Show a request's totals, then its outcome for each device, failures first.

    Example: carrierhook request 7d1e5c3a-4b2f-4a68-9c07-1f3e5d7b9a20
    """
    summary = stored.request(stack_of(context), request_id)
    if as_json:
        output.as_json(summary)
        return
    output.say(_totals(summary))
    output.say()
    steps = sorted(summary["devices"] + summary["steps"], key=_urgency)
    rows = [(output.device_name(step.get("device")), step["outcome"], _what_happened(step)) for step in steps]
    output.table(("device", "outcome", "event"), rows)


def _failed_on_the_way(step: dict[str, Any]) -> list[dict[str, Any]]:
    """A line can be activated while its set-up for non-IP data fails, under the same request."""
    return [one for one in step.get("steps", ()) if one["outcome"] == FAILED != step["outcome"]]


def _urgency(step: dict[str, Any]) -> tuple[bool, bool, bool, str]:
    device = output.device_name(step.get("device"))
    return step["outcome"] != FAILED, not _failed_on_the_way(step), step["outcome"] == SUCCEEDED, device


def _what_happened(step: dict[str, Any]) -> str:
    told = (": ".join(filter(None, (one["type"], one.get("reason")))) for one in (step, *_failed_on_the_way(step)))
    return "; but a step failed, ".join(told)


def _totals(summary: dict[str, Any]) -> str:
    heard, expected = len(summary["devices"]), summary.get("devices_expected", 0)
    counts = [f"{number:,} {outcome}" for outcome, number in summary["totals"].items()]
    counts += [f"{expected - heard:,} not heard of"] * (expected > heard)
    totals = f"{output.counted(max(heard, expected), 'device')}: {', '.join(counts)}."
    if partly := sum(bool(_failed_on_the_way(device)) for device in summary["devices"]):
        totals += f" A step failed for {partly:,} more."
    if not heard + expected:
        totals = "No device is named."
    if any(step["outcome"] == FAILED for step in summary["steps"]):
        totals = f"The request failed. {totals}"
    if not summary["complete"]:
        return f"{totals} It is not complete."
    closed = "the carrier has closed it" if summary["closed_by_carrier"] else "the carrier sent no closing message"
    return f"{totals} It is complete; {closed}."
