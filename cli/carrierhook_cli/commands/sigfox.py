"""Commands for Sigfox: payload decoding, profiles and downlinks."""

import secrets
from dataclasses import asdict, replace
from typing import Annotated, Any

import typer

from carrierhook import times
from carrierhook.errors import InvalidError
from carrierhook.sigfox import payload
from carrierhook.sigfox.downlinks import Downlink, checked_device, new_downlink
from carrierhook.sigfox.profiles import Profile
from carrierhook.stores.downlinks import DownlinkStore
from carrierhook.stores.profiles import ProfileStore
from carrierhook.values import present
from carrierhook_cli import durations, output
from carrierhook_cli.commands.options import Json, stack_of

app = typer.Typer()
sigfox = typer.Typer(no_args_is_help=True, help="Sigfox payload configs and profiles.")
profile = typer.Typer(no_args_is_help=True, help="How to read your own callback templates.")
downlink = typer.Typer(no_args_is_help=True, help="Sigfox downlinks.")
app.add_typer(sigfox, name="sigfox")
app.add_typer(downlink, name="downlink")
sigfox.add_typer(profile, name="profile")

Decode = Annotated[str | None, typer.Option(metavar="CONFIG", help="A Sigfox payload config.")]
FieldMap = Annotated[
    list[str] | None,
    typer.Option("--field", metavar="VARIABLE=PLACE", help="Where a variable is: device=meta.id, time=header:X-Time."),
]
LinePattern = Annotated[str | None, typer.Option(metavar="PATTERN", help="A batch line: '{device};{time};{data}'.")]
DeviceId = Annotated[str, typer.Argument(help="The Sigfox device id.")]


def profile_from(name: str, config: str | None, places: list[str] | None, line_pattern: str | None) -> Profile:
    for place in places or ():
        if "=" not in place:
            raise InvalidError(f"--field {place!r}: expected VARIABLE=PLACE, such as device=assetName")
    fields = {place.partition("=")[0].strip(): place.partition("=")[2] for place in places or ()}
    return Profile(name, fields, line_pattern, config)


@sigfox.command()
def decode(
    config: Annotated[str, typer.Argument(help="The payload config.")],
    digits: Annotated[str, typer.Argument(metavar="HEX", help="The payload.")],
    _as_json: Annotated[bool, typer.Option("--json", hidden=True)] = False,
) -> None:
    """Print a payload's fields as JSON. Needs no AWS.

    Example: carrierhook sigfox decode 'level::uint:16 open::bool:7' 00c880
    """
    output.json_line(payload.decode(config, payload.parse_hex(digits)))


@profile.command("set")
def set_profile(
    context: typer.Context,
    name: Annotated[str, typer.Argument(help="The name for profile=NAME, or a device type's id.")],
    decode: Decode = None,
    field: FieldMap = None,
    line_pattern: LinePattern = None,
    device_type: Annotated[list[str] | None, typer.Option(metavar="ID", help="Use it for this deviceTypeId.")] = None,
    as_json: Json = False,
) -> None:
    """Create or replace a profile.

    Example: carrierhook sigfox profile set tank --decode 'level::uint:16' --field device=assetName
    """
    wanted = replace(profile_from(name, decode, field, line_pattern), device_types=device_type or []).checked()
    stored = ProfileStore(stack_of(context).resources.state).put(wanted)
    if as_json:
        output.as_json(asdict(stored))
    else:
        output.say(f"Stored. Add profile={stored.name} to the callback's URL to use it.")


@profile.command("list")
def list_profiles(context: typer.Context, as_json: Json = False) -> None:
    """Show the profiles."""
    profiles = [asdict(one) for one in ProfileStore(stack_of(context).resources.state).all().values()]
    if as_json:
        output.as_json(profiles)
        return
    rows = [(one["name"], key, value) for one in profiles for key, value in one.items() if value and key != "name"]
    rows += [(one["name"], "-", "") for one in profiles if sum(map(bool, one.values())) == 1]
    output.table(("profile", "setting", "value"), rows, "There are no profiles.")


@profile.command("delete")
def delete_profile(context: typer.Context, name: str) -> None:
    """Delete a profile."""
    ProfileStore(stack_of(context).resources.state).delete(name)
    output.say("Deleted.")


@downlink.command()
def queue(
    context: typer.Context,
    device: DeviceId,
    digits: Annotated[str, typer.Argument(metavar="HEX", help="Exactly 8 bytes.")],
    expires_in: Annotated[str, typer.Option(metavar="DURATION", help="How long it may wait.")] = "7d",
    downlink_id: Annotated[str | None, typer.Option("--id", help="Makes it safe to repeat the command.")] = None,
    as_json: Json = False,
) -> None:
    """Queue a downlink for the next time that the device asks.

    Example: carrierhook downlink queue 2C30E1 0100000000000e10 --expires-in 12h
    """
    device, now = checked_device(device), times.millis(times.now())
    wanted = new_downlink(downlink_id or secrets.token_hex(4), digits, now, durations.seconds(expires_in))
    queued = DownlinkStore(stack_of(context).resources.state).change(device, lambda found: found.add(wanted))
    if as_json:
        output.as_json(_shown(device, queued))
    else:
        output.say(f"Downlink {queued.id} for {device} is {queued.status_at(now)}.")


@downlink.command("list")
def list_downlinks(
    context: typer.Context,
    device: Annotated[str | None, typer.Argument(help="Only this device.")] = None,
    as_json: Json = False,
) -> None:
    """Show downlinks and what became of them."""
    store = DownlinkStore(stack_of(context).resources.state)
    queues = store.of([checked_device(device)]) if device else dict(store.all())
    shown = [_shown(name, one) for name in sorted(queues) for one in queues[name].downlinks]
    if as_json:
        output.as_json(shown)
        return
    rows = [
        (one["device"], one["id"], one["payload"], " ".join([one["status"], one.get("reason", "")])) for one in shown
    ]
    output.table(("device", "id", "payload", "status"), rows, "There are no downlinks.")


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
    device, now = checked_device(device), times.millis(times.now())
    cancelled = DownlinkStore(stack_of(context).resources.state).change(device, lambda q: q.cancel(downlink_id, now))
    if as_json:
        output.as_json([_shown(device, one) for one in cancelled])
    else:
        output.say(f"Cancelled {len(cancelled)}.")


def _shown(device: str, one: Downlink) -> dict[str, Any]:
    return present(
        device=device,
        id=one.id,
        payload=one.payload,
        status=one.status_at(times.millis(times.now())),
        reason=one.reason,
        queued_at=times.rfc3339(times.from_millis(one.queued_at)),
        expires_at=times.rfc3339(times.from_millis(one.expires_at)),
        message_id=one.uplink,
    )
