"""The command that prints the events which a body would give."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from carrierhook._internal.base.errors import CarrierhookError, InvalidError
from carrierhook._internal.decoding.operations import check
from carrierhook._internal.decoding.profiles import Profiles
from carrierhook._internal.pipeline.entry.samples import SAMPLE_PROFILE
from carrierhook_cli._internal import callbacks, output
from carrierhook_cli._internal.commands.options import Encoding
from carrierhook_cli._internal.commands.sigfox_profile import (
    Codec,
    Decode,
    FieldMap,
    IsPosition,
    LinePattern,
    Port,
    profile_from,
    with_codec,
)

app = typer.Typer()


@app.command()
def parse(
    route: Annotated[
        str, typer.Argument(metavar="SAMPLE|ROUTE", help="A sample's name, or a route such as sigfox/uplink.")
    ],
    file: Annotated[Path | None, typer.Argument(help="For a route: a body or a sample; - for standard input.")] = None,
    full: Annotated[bool, typer.Option("--full", help="Print complete EventBridge events, for fixtures.")] = False,
    encoding: Encoding = None,
    decode: Decode = None,
    codec: Codec = None,
    port: Port = None,
    position: IsPosition = False,
    field: FieldMap = None,
    line_pattern: LinePattern = None,
    _as_json: Annotated[bool, typer.Option("--json", hidden=True)] = False,
) -> None:
    """Print the events that a sample or a body would give, one on each line. Needs no AWS.

    Example: carrierhook parse connectivity-throttled --full > event.json

    Example: carrierhook parse sigfox/uplink body.json --decode 'level::uint:8'

    Example: carrierhook parse sigfox-uplink --codec examples/codecs/tank.js
    """
    if file is None and "/" in route and not Path(route).is_file() and not route.endswith(".json"):
        raise InvalidError(f"name a file with the body after the route {route}, or - for standard input")
    callback = callbacks.from_sample(route) if file is None else callbacks.from_file(route, file, encoding)
    profiles: Profiles = {SAMPLE_PROFILE.name: SAMPLE_PROFILE} if file is None else {}
    if decode or codec or field or line_pattern or position or port is not None:
        draft = with_codec(profile_from("trial", decode, field, line_pattern), codec, port)
        accounts = {event.detail.get("account", "") for event in callbacks.events_from(callback, {})}
        profiles = {"trial": replace(check(replace(draft, position=position)), accounts=[*accounts])}
        callback = callbacks.with_parameter(callback, "profile", "trial")
    events = callbacks.events_from(callback, profiles)
    for event in events:
        output.json_line(event.as_on_the_bus() if full else event.as_delivered())
    if callback.request.warning:
        output.note(f"warning: {callback.request.warning}. If that is wrong, use --encoding.")
    if reasons := [event.detail["data"]["reason"] for event in events if event.type == "callback.unreadable"]:
        raise CarrierhookError(f"{file or route}: {reasons[0]}")
