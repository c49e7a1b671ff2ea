"""Commands for Sigfox: payload decoding and downlinks."""

from pathlib import Path
from typing import Annotated

import typer

from carrierhook.errors import InvalidError
from carrierhook.sigfox.profiles import Profile
from carrierhook_cli import durations, output
from carrierhook_cli.commands.options import Json, stack_of
from carrierhook_cli.commands.profiles import (
    Codec,
    Decode,
    FieldMap,
    IsPosition,
    LinePattern,
    Port,
    delete_profile,
    list_profiles,
    profile,
    profile_from,
    set_profile,
    try_profile,
    with_codec,
)
from carrierhook_cli.operations import downlinks, profiles

__all__ = [
    "Codec",
    "Decode",
    "DeviceId",
    "FieldMap",
    "IsPosition",
    "LinePattern",
    "Port",
    "app",
    "cancel",
    "decode",
    "delete_profile",
    "downlink",
    "list_downlinks",
    "list_profiles",
    "profile",
    "profile_from",
    "queue",
    "set_profile",
    "sigfox",
    "try_profile",
    "with_codec",
]

app = typer.Typer()
sigfox = typer.Typer(no_args_is_help=True, help="Payload configs, codecs and profiles.")
downlink = typer.Typer(no_args_is_help=True, help="Sigfox downlinks.")
app.add_typer(sigfox, name="sigfox")
app.add_typer(downlink, name="downlink")
sigfox.add_typer(profile, name="profile")

DeviceId = Annotated[str, typer.Argument(help="A Sigfox device's id or name.")]


@sigfox.command()
def decode(
    context: typer.Context,
    config: Annotated[str, typer.Argument(metavar="[CONFIG|PROFILE]", help="Leave out with --codec.")],
    digits: Annotated[str | None, typer.Argument(metavar="HEX", help="The payload.")] = None,
    codec: Codec = None,
    port: Port = None,
    _as_json: Annotated[bool, typer.Option("--json", hidden=True)] = False,
) -> None:
    """Print a payload's fields as JSON. Needs no AWS, except to read a stored profile.

    Example: carrierhook sigfox decode 'level::uint:16:/10 open::bool:7' 00c880

    Example: carrierhook sigfox decode --codec examples/codecs/tank.js 01007b00e1b400
    """
    if (codec is None) == (digits is None):
        raise InvalidError("give the payload in hex, after one of: a payload config, a profile's name, --codec FILE.js")
    if digits is None:
        draft, digits = Profile("trial"), config
    elif ":" in config or not config.strip():
        draft = Profile("trial", decode=config)
    elif config.lower().endswith(".js") and Path(config).is_file():
        raise InvalidError(f"to try a file, write --codec {config}")
    else:
        draft = profiles.get(stack_of(context), config)
    found = profiles.try_payload(with_codec(draft, codec, port), digits)
    if found.decoded is not None or not found.error:
        output.json_line(found.decoded or {})
    _warn(found.warnings)
    if found.error:
        raise InvalidError(found.error)


@downlink.command()
def queue(
    context: typer.Context,
    device: DeviceId,
    digits: Annotated[str | None, typer.Argument(metavar="[HEX]", help="Exactly 8 bytes.")] = None,
    data: Annotated[str | None, typer.Option(metavar="JSON", help="In place of HEX: data for encodeDownlink.")] = None,
    codec_of: Annotated[
        str | None, typer.Option("--profile", metavar="NAME", help="The profile for --data, if not the device's own.")
    ] = None,
    expires_in: Annotated[
        str, typer.Option(metavar="DURATION", help="How long it may wait. A bare number is seconds.")
    ] = "7d",
    downlink_id: Annotated[str | None, typer.Option("--id", help="Makes it safe to repeat the command.")] = None,
    as_json: Json = False,
) -> None:
    """Queue a downlink for the next time that the device asks.

    Example: carrierhook downlink queue 2C30E1 0100000000000e10 --expires-in 12h

    Example: carrierhook downlink queue 2C30E1 --data '{"interval_min": 30}'
    """
    lifetime = int(expires_in) if expires_in.strip().isdecimal() else durations.seconds(expires_in)
    stack = stack_of(context)
    plan = downlinks.plan(stack, device, digits, data, profile=codec_of, lifetime=lifetime, downlink_id=downlink_id)
    queued = downlinks.queue(stack, plan)
    _warn(plan.warnings)
    if as_json:
        output.as_json(queued)
        return
    output.say(f"Downlink {queued['id']} for {plan.device} is {queued['status']}.")
    if data is not None:
        output.say(f"Its payload is {queued['payload']}.")
    if queued["status"] == "queued":
        bare = f", in {lifetime} seconds" if expires_in.strip().isdecimal() else ""
        output.say(f"It expires at {output.short_time(queued['expires_at'])} UTC{bare}.")


@downlink.command("list")
def list_downlinks(
    context: typer.Context,
    device: Annotated[str | None, typer.Argument(help="Only this device.")] = None,
    as_json: Json = False,
) -> None:
    """Show downlinks and what became of them."""
    found = downlinks.listed(stack_of(context), device)
    if as_json:
        output.as_json(found)
        return
    rows = [
        (one["device"], one["id"], one["payload"], output.short_time(one["queued_at"]), _fate(one)) for one in found
    ]
    output.table(("device", "id", "payload", "queued (UTC)", "status"), rows, "There are no downlinks.")


def _fate(one: downlinks.Row) -> str:
    if one["status"] in ("queued", "expired"):
        return f"{'queued until' if one['status'] == 'queued' else 'expired'} {output.short_time(one['expires_at'])}"
    when = f"(device asked {output.short_time(one['asked_at'])})" if "asked_at" in one else ""
    return " ".join(filter(None, (one["status"], one.get("reason"), when)))


@downlink.command()
def cancel(
    context: typer.Context,
    device: DeviceId,
    downlink_id: Annotated[str | None, typer.Argument(metavar="[ID]", help="Leave out for all that wait.")] = None,
    as_json: Json = False,
) -> None:
    """Cancel downlinks that still wait.

    Example: carrierhook downlink cancel 2C30E1
    """
    cancelled = downlinks.cancel(stack_of(context), device, downlink_id)
    if as_json:
        output.as_json(cancelled)
    else:
        output.say(f"Cancelled {len(cancelled)}.")


def _warn(warnings: list[str]) -> None:
    for warning in warnings:
        output.note(f"warning: {warning}")
