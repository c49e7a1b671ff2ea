"""The command that follows the bus: tail."""

import json
import os
import sys
import time
from contextlib import redirect_stdout
from decimal import Decimal
from typing import Annotated, Any, TextIO

import typer

from carrierhook._internal.base.errors import CarrierhookError, InvalidError
from carrierhook._internal.fleet import operations as fleet
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.search.events import Filter
from carrierhook._internal.subscribing import live
from carrierhook_cli._internal import durations, output, views
from carrierhook_cli._internal.commands import options
from carrierhook_cli._internal.commands.options import Json, OnlyCarrier, Target, stack_of
from carrierhook_cli._internal.commands.where import picks_some, with_selector
from carrierhook_cli._internal.handlers import Handler

app = typer.Typer()
_SLOW_AFTER_TRIES = 5


@app.command()
def tail(
    context: typer.Context,
    types: options.Types = None,
    device: options.Device = None,
    request: options.Request = None,
    carrier: OnlyCarrier = None,
    run: Annotated[
        str | None, typer.Option(metavar="FILE.py:FUNCTION", help="Run your own handler on each event.")
    ] = None,
    count: Annotated[int | None, typer.Option(min=1, help="Stop after this many events.")] = None,
    timeout: Annotated[
        str | None, typer.Option(metavar="DURATION", help="Stop after listening this long: 30s, 5m.")
    ] = None,
    as_json: Json = False,
    where: options.Where = None,
) -> None:
    """Follow the events on the bus, until Ctrl-C.

    Example: carrierhook tail --type 'line.*' --device 2025550101
    """
    wanted = Filter(types=types or [], device=device, request=request)
    seconds = durations.seconds(timeout) if timeout else float("inf")
    handler = None if run is None else Handler(run)
    stack = stack_of(context)
    wanted = with_selector(stack, wanted, where)
    if handler:
        _prepare(handler, stack, context.ensure_object(Target))
    if device and not fleet.matches(stack, device):
        output.note(f"No device has the identifier or name {device!r} so far.")
    if not picks_some(stack, wanted.where):
        output.note("A device counts from the moment that it matches.")
    shown = failed = 0
    with live.follow(stack, wanted, carrier, _say_if_slow) as feed:
        output.note(f"{feed.subscription.doubt or 'Waiting for events.'} Ctrl-C stops.")
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline and shown != count:
            for event in feed.receive()[: count and count - shown]:
                shown += 1
                _show_live(event, as_json)
                failed += bool(handler and not _run(handler, event, as_json))
    if failed:
        raise CarrierhookError(f"the handler failed on {failed} of {output.counted(shown, 'event')}")


def _say_if_slow(tries: int) -> None:
    if tries == _SLOW_AFTER_TRIES:
        output.note("Connecting. AWS can take a minute to start a new rule, and events until then may be missed.")


def _prepare(handler: Handler, stack: Stack, target: Target) -> None:
    """Aims the handler's own AWS calls where this command's go, and loads it."""
    if target.local:
        from carrierhook_cli._internal.local.processes import isolated_environment

        isolated = isolated_environment(stack.aws.client("sqs").meta.endpoint_url)
        os.environ.clear()
        os.environ.update(isolated)
    else:
        os.environ.update(dict.fromkeys(("AWS_REGION", "AWS_DEFAULT_REGION"), stack.aws.session.region_name))
        os.environ.update({"AWS_PROFILE": target.profile} if target.profile else {})
    if failure := handler.check():
        _show_traceback(failure, "")
        raise InvalidError("the handler's file cannot be loaded")


def _show_live(event: dict[str, Any], as_json: bool) -> None:
    if as_json:
        output.json_line(event)
        return
    kind, device, data = views.event_cells(event)
    start = (
        f"{output.safe(event['detail'].get('received_at'))[11:19]} {output.safe(kind):<22} {output.safe(device):<20} "
    )
    start += "(replay) " if event["detail"].get("replay") else ""
    print(start + output.brief(data, max(output.width() - 1 - len(start), 12)), flush=True)


def _run(handler: Handler, event: dict[str, Any], as_json: bool) -> bool:
    """False if the handler failed. Under --json, standard output keeps to the events."""
    with redirect_stdout(sys.stderr if as_json else sys.stdout):
        result, failure = handler(event)
        if failure is None:
            try:
                print(f"  returned {output.safe(json.dumps(result, ensure_ascii=False, default=_number))}", flush=True)
            except (TypeError, ValueError) as error:
                failure = f"Lambda could not return this as JSON: {error}"
        if failure is not None:
            _show_traceback(failure, "  ", sys.stdout)
    return failure is None


def _number(value: Any) -> float:
    """Lambda returns a Decimal as a number, and refuses what else JSON lacks."""
    if not isinstance(value, Decimal):
        raise TypeError(f"it holds an object of type {type(value).__name__}")
    return float(value)


def _show_traceback(text: str, indent: str, stream: TextIO | None = None) -> None:
    for line in text.splitlines():
        print(indent + output.safe(line), file=stream or sys.stderr, flush=True)
