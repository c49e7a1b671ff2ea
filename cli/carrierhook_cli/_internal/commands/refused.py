"""The command that lists what the stack turned away."""

from typing import Any

import typer

from carrierhook._internal.health import refusals
from carrierhook_cli._internal import durations, output
from carrierhook_cli._internal.commands.options import Json, Limit, SinceAlways, stack_of

app = typer.Typer()


@app.command()
def refused(context: typer.Context, since: SinceAlways = "24h", limit: Limit = 50, as_json: Json = False) -> None:
    """List what the stack turned away, and why.

    Verizon's support can resend a callback by its requestId for 30 days.

    Example: carrierhook refused --since 2h
    """
    first = durations.moment(since)
    stack = stack_of(context)
    found = refusals.find_refusals(stack, first, limit + 1)
    if as_json:
        output.as_json(found[:limit])
        return
    rows = [(output.short_time(one["at"])[5:], one.get("address"), _refusal(one)) for one in found[:limit]]
    output.table(("time (UTC)", "address", "refusal"), rows, "Nothing was refused.")
    if found[limit:]:
        output.note(f"These are the latest {limit}. Raise --limit for more.")
    if not refusals.has_access_log(stack):
        output.note("What API Gateway refuses by itself is listed only on a stack with AccessLog=on.")


def _refusal(refusal: dict[str, Any]) -> str:
    request = f"; requestId {refusal['request_id']}" if "request_id" in refusal else ""
    return f"{refusal.get('status')} {refusal.get('reason')}; {refusal.get('route', 'by API Gateway')}{request}"
