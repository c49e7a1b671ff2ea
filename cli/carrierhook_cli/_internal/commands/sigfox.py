"""Commands for Sigfox: payload decoding and downlinks."""

from pathlib import Path
from typing import Annotated

import typer

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.decoding import operations as profiles
from carrierhook._internal.decoding.profiles import Profile
from carrierhook._internal.fleet.tags import from_pairs
from carrierhook_cli._internal import output
from carrierhook_cli._internal.commands.options import stack_of
from carrierhook_cli._internal.commands.sigfox_add import add_devices
from carrierhook_cli._internal.commands.sigfox_profile import (
    Codec,
    Port,
    profile,
    with_codec,
)
from carrierhook_cli._internal.output import warn

app = typer.Typer()
sigfox = typer.Typer(no_args_is_help=True, help="Payload configs, codecs and profiles.")
app.add_typer(sigfox, name="sigfox")
sigfox.add_typer(profile, name="profile")
sigfox.command("add")(add_devices)


@sigfox.command("decode")
def decode_payload(
    context: typer.Context,
    config: Annotated[str, typer.Argument(metavar="[CONFIG|PROFILE]", help="Leave out with --codec.")],
    digits: Annotated[str | None, typer.Argument(metavar="HEX", help="The payload.")] = None,
    codec: Codec = None,
    port: Port = None,
    _as_json: Annotated[bool, typer.Option("--json", hidden=True)] = False,
    variables: Annotated[
        list[str] | None, typer.Option("--var", metavar="KEY=VALUE", help="A tag for the codec's input.variables.")
    ] = None,
) -> None:
    """Print a payload's fields as JSON. Needs no AWS, except to read a stored profile.

    Example: carrierhook sigfox decode 'level::uint:16:/10 open::bool:7' 00c880

    Example: carrierhook sigfox decode --codec examples/codecs/tank.js 01007b00e1b400
    """
    if (codec is None) == (digits is None):
        raise InvalidError("give the payload in hex, after one of: a payload config, a profile's name, --codec FILE.js")
    tags = from_pairs(variables or ())
    if digits is None:
        draft, digits = Profile("trial"), config
    elif ":" in config or not config.strip():
        draft = Profile("trial", decode=config)
    elif config.lower().endswith(".js") and Path(config).is_file():
        raise InvalidError(f"to try a file, write --codec {config}")
    else:
        draft = profiles.get(stack_of(context), config)
    found = profiles.try_payload(with_codec(draft, codec, port), digits, tags)
    if found.decoded is not None or not found.error:
        output.json_line(found.decoded or {})
    warn(found.warnings)
    if found.error:
        raise InvalidError(found.error)
