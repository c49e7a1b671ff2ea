"""The command that sends a callback to a stack."""

from pathlib import Path
from typing import Annotated

import typer

from carrierhook._internal.base import times
from carrierhook._internal.base.errors import CarrierhookError, InvalidError
from carrierhook_cli._internal import callbacks, durations, output
from carrierhook_cli._internal.commands.options import Encoding, Json, stack_of

app = typer.Typer()


@app.command()
def send(
    context: typer.Context,
    sample: Annotated[str | None, typer.Argument(help="A sample's name or path. Leave out to list them.")] = None,
    route: Annotated[str | None, typer.Option(help="The route for --file.")] = None,
    file: Annotated[Path | None, typer.Option(help="A body of your own.")] = None,
    edits: Annotated[list[str] | None, typer.Option("--set", metavar="PATH=VALUE", help="Edit a field.")] = None,
    at: Annotated[str | None, typer.Option(help="Date the callback: now, 2h (ago), or a time.")] = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Send a callback to the stack, with the right credential.

    Example: carrierhook --local send sigfox-uplink --set data=01ff --set seqNumber=7 --at now
    """
    if sample and not (route or file):
        callback = callbacks.from_sample(sample)
    elif route and file and not sample:
        callback = callbacks.from_file(route, file, encoding)
    elif sample or route or file:
        raise InvalidError("give either a sample, or both --route and --file")
    else:
        _list_samples(as_json)
        return
    if at is not None:
        callback = callbacks.dated(callback, times.from_millis(durations.moment(at) // 1000 * 1000))
    reply = callbacks.send(stack_of(context), callbacks.edited(callback, edits or []))
    body = reply.json() if reply.text.startswith("{") else reply.text
    if as_json:
        output.as_json({"status": reply.status_code, "body": body})
    else:
        output.say(f"{reply.status_code} {reply.text}".strip())
        if isinstance(body, dict) and body.get("status") == "duplicate":
            output.note("It is a copy, so no event follows. Change a field with --set, or its time with --at.")
    if reply.status_code == 403:
        raise CarrierhookError("your address is not allowed; deploy with the parameter TrialAddresses set to it")
    if not reply.ok:
        raise typer.Exit(1)


def _list_samples(as_json: bool) -> None:
    events = {name: callbacks.events_from(callbacks.from_sample(name), {}) for name in callbacks.sample_names()}
    types = {name: list(dict.fromkeys(event.type for event in found)) for name, found in events.items()}
    if as_json:
        output.as_json(types)
    else:
        output.table(("sample", "events"), ((name, ", ".join(found)) for name, found in types.items()))
