"""The commands that search the stored messages, and show one."""

from collections.abc import Iterator
from itertools import islice
from typing import Annotated, Any

import typer

from carrierhook._internal.base import times
from carrierhook._internal.search import events as stored
from carrierhook_cli._internal import output
from carrierhook_cli._internal.commands import options
from carrierhook_cli._internal.commands.options import Json, Limit, message_filter, stack_of
from carrierhook_cli._internal.commands.where import picks_some, with_selector

app = typer.Typer()
_SHOWN_ABOVE = ("version", "message_id", "received_at")
_MORE = "There are more; raise --limit or narrow the search."


@app.command()
def messages(
    context: typer.Context,
    since: options.Since = None,
    until: options.Until = None,
    types: options.Types = None,
    device: options.Device = None,
    request: options.Request = None,
    limit: Limit = 20,
    as_json: Json = False,
    where: options.Where = None,
) -> None:
    """Search the stored messages, the last received first.

    Example: carrierhook messages --since 2h --type callback.unreadable
    """
    wanted = message_filter(since, until, types, device, request)
    stack = stack_of(context)
    wanted = with_selector(stack, wanted, where)
    any_device = picks_some(stack, wanted.where)
    found = stored.messages(stack, wanted) if any_device else iter(())
    if as_json:
        output.json_list(islice(found, limit))
    elif any_device:
        rows = [(output.short_time(one["received_at"]), one["id"], _gave(one)) for one in islice(found, limit)]
        output.table(("received (UTC)", "message", "events"), rows, why_none("messages", wanted))
    say_if_more(found)


def _gave(message: dict[str, Any]) -> str:
    return " ".join(message["types"]) + (f": {message['reason']}" if "reason" in message else "")


def why_none(what: str, wanted: stored.Filter) -> str:
    if wanted.since > times.millis(times.now()):
        return f"No {what} match: --since is in the future. It is now {times.now():%Y-%m-%d %H:%M} UTC."
    if wanted.until != stored.END:
        return f"No {what} match. --since and --until are times of receipt, in UTC."
    return f"No {what} match. A callback can be found about 15 seconds after it comes."


def say_if_more(rest: Iterator[Any]) -> None:
    if next(rest, None):
        output.note(_MORE)


@app.command()
def message(
    context: typer.Context, message_id: Annotated[str, typer.Argument(metavar="ID")], as_json: Json = False
) -> None:
    """Show a stored message and its events.

    Example: carrierhook message 5eebbac0724aba8d49caf40e7b3dbca8
    """
    found = stored.message(stack_of(context), message_id)
    if as_json:
        output.as_json(found)
        return
    output.fields({name: value for name, value in found.items() if name not in ("body", "events")})
    for line in ("", *found["body"].splitlines()):
        print(output.safe(line))
    for event in found["events"]:
        output.say()
        detail = {name: value for name, value in event["detail"].items() if name not in _SHOWN_ABOVE}
        output.fields({"event": event["detail-type"]} | detail)
