"""The `sigfox profile` commands, and the flags that describe a profile."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.decoding import changes
from carrierhook._internal.decoding import operations as profiles
from carrierhook._internal.decoding.profiles import Profile
from carrierhook._internal.search import profile_trials
from carrierhook_cli._internal import output
from carrierhook_cli._internal.commands.options import Json, Limit, Yes, stack_of

profile = typer.Typer(no_args_is_help=True, help="How to read your callbacks and decode their payloads.")

Decode = Annotated[str | None, typer.Option(metavar="CONFIG", help="A Sigfox payload config.")]
Codec = Annotated[Path | None, typer.Option(metavar="FILE.js", help="A JavaScript codec, such as a maker's decoder.")]
Port = Annotated[int | None, typer.Option(metavar="N", help="The fPort that the codec gets. 1 unless given.")]
IsPosition = Annotated[bool, typer.Option("--position", help="Give location.fixed for latitude and longitude.")]
FieldMap = Annotated[
    list[str] | None,
    typer.Option("--field", metavar="VARIABLE=PLACE", help="Where a variable is: device=meta.id, time=header:X-Time."),
]
LinePattern = Annotated[str | None, typer.Option(metavar="PATTERN", help="A batch line: '{device};{time};{data}'.")]
DeviceTypes = Annotated[list[str] | None, typer.Option(metavar="ID", help="Use it for this deviceTypeId.")]
Accounts = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="Decode this ThingSpace account's NIDD payloads.")
]


def profile_from(name: str, config: str | None, places: list[str] | None, line_pattern: str | None) -> Profile:
    for place in places or ():
        if "=" not in place:
            raise InvalidError(f"--field {place!r}: expected VARIABLE=PLACE, such as device=assetName")
    fields = {place.partition("=")[0].strip(): place.partition("=")[2] for place in places or ()}
    return Profile(name, fields, line_pattern, config)


def with_codec(draft: Profile, file: Path | None, port: int | None) -> Profile:
    """The draft with the codec and port that are given. Others stay as they are."""
    if file is not None:
        try:
            raw = sys.stdin.buffer.read() if str(file) == "-" else file.read_bytes()
        except OSError as error:
            raise InvalidError(f"the codec {file} cannot be read: {error.strerror}") from None
        draft = replace(draft, codec=profiles.source_of(raw))
    return draft if port is None else replace(draft, port=port)


@profile.command("set")
def set_profile(
    context: typer.Context,
    name: Annotated[str, typer.Argument(help="The name for profile=NAME, or a device type's id.")],
    decode: Decode = None,
    codec: Codec = None,
    port: Port = None,
    position: IsPosition = False,
    field: FieldMap = None,
    line_pattern: LinePattern = None,
    device_type: DeviceTypes = None,
    account: Accounts = None,
    as_json: Json = False,
    yes: Yes = False,
) -> None:
    """Create a profile, or replace all of its settings. To change only some, use `update`.

    Example: carrierhook sigfox profile set tank --codec examples/codecs/tank.js --field device=assetName
    """
    draft = with_codec(profile_from(name, decode, field, line_pattern), codec, port)
    draft = profiles.check(replace(draft, device_types=device_type or [], accounts=account or [], position=position))
    stack = stack_of(context)
    former = profiles.find(stack, draft.name)
    if former and port is not None:
        former = replace(former, port=port)
    if lost := changes.losses(former, draft):
        _warn_of(lost)
        output.note(f"`set` replaces every setting. `carrierhook sigfox profile update {draft.name}` keeps the others.")
        output.confirm(f"Replace the profile {draft.name}?", yes=yes, scripts_need_yes=False)
    _show_stored(profiles.save(stack, draft), as_json)


@profile.command("update")
def update_profile(
    context: typer.Context,
    name: Annotated[str, typer.Argument(help="A stored profile.")],
    decode: Decode = None,
    codec: Codec = None,
    port: Annotated[int | None, typer.Option(metavar="N", help="The fPort that the codec gets.")] = None,
    position: Annotated[
        bool | None, typer.Option("--position/--no-position", help="Give location.fixed for latitude and longitude.")
    ] = None,
    field: FieldMap = None,
    line_pattern: LinePattern = None,
    device_type: Annotated[list[str] | None, typer.Option(metavar="ID", help="Add this deviceTypeId.")] = None,
    account: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Add this ThingSpace account.")] = None,
    remove_device_type: Annotated[list[str] | None, typer.Option(metavar="ID", help="Stop using it for this.")] = None,
    remove_account: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Stop using it for this.")] = None,
    remove_field: Annotated[
        list[str] | None, typer.Option(metavar="VARIABLE", help="Look for it under its usual names again.")
    ] = None,
    remove_line_pattern: Annotated[bool, typer.Option("--remove-line-pattern", help="Use the usual one.")] = False,
    remove_decoder: Annotated[bool, typer.Option("--remove-decoder", help="Drop the codec or payload config.")] = False,
    as_json: Json = False,
) -> None:
    """Change the settings that you name, and keep the others.

    Example: carrierhook sigfox profile update tank --codec examples/codecs/tank.js
    """
    given = with_codec(profile_from(name, decode, field, line_pattern), codec, None)
    change = changes.Change(
        decode=decode,
        codec=given.codec,
        port=port,
        position=position,
        line_pattern=line_pattern,
        fields=given.fields,
        device_types=device_type or (),
        accounts=account or (),
        remove_decoder=remove_decoder,
        remove_line_pattern=remove_line_pattern,
        remove_fields=remove_field or (),
        remove_device_types=remove_device_type or (),
        remove_accounts=remove_account or (),
    )
    change = changes.checked(change)
    stored, lost = changes.update(stack_of(context), name, change)
    _warn_of(lost)
    _show_stored(stored, as_json)


def _warn_of(losses: list[str]) -> None:
    for loss in losses:
        output.note(f"warning: {loss}")


def _show_stored(stored: Profile, as_json: bool) -> None:
    if as_json:
        output.as_json(profiles.view(stored))
        return
    uses = [f"callbacks whose deviceTypeId is {one}" for one in stored.device_types]
    uses += [f"the NIDD payloads of account {one}" for one in stored.accounts]
    if uses:
        output.say(f"Stored. It reads {', and '.join(uses)}.")
    else:
        output.say(f"Stored. Add profile={stored.name} to the callback's URL to use it.")


@profile.command("test")
def try_profile(
    context: typer.Context,
    name: Annotated[str, typer.Argument(help="The profile whose recent messages to use.")],
    codec: Codec = None,
    decode: Decode = None,
    port: Port = None,
    limit: Limit = 20,
    as_json: Json = False,
) -> None:
    """Show what a new codec or payload config would change on recent real messages. Saves nothing.

    Example: carrierhook sigfox profile test tank --codec new.js
    """
    if (codec is None) == (decode is None):
        raise InvalidError("give what to try: either --codec FILE.js or --decode CONFIG")
    draft = profiles.check(with_codec(Profile(name, decode=decode), codec, port))
    found = profile_trials.recent(stack_of(context), name, limit)
    stored = found.profiles.get(found.name)
    if stored is None and not found.messages:
        profiles.get(stack_of(context), name)
    if stored and codec and port is None:
        draft = replace(draft, port=stored.port)
    compared = profile_trials.compare(found, draft)
    if as_json:
        output.as_json(compared)
        return
    rows = []
    for one in compared:
        first, *others = one["changes"] or ["no change"]
        rows.append((output.short_time(one["occurred_at"]), one["device"], one["payload"], first))
        rows += [("", "", "", change) for change in others]
    nothing = f"None of the newest uplinks (up to {profile_trials.MAX_SEARCHED:,}) was read with {found.name}."
    output.table(("time (UTC)", "device", "payload", "change"), rows, nothing)
    if compared:
        changed = sum(one["changed"] for one in compared)
        failing = sum("decode_error" in one["after"] for one in compared)
        output.say(f"{changed} of {len(compared)} would change, and {failing} would have an error. Nothing was saved.")


@profile.command("list")
def list_profiles(context: typer.Context, as_json: Json = False) -> None:
    """Show the profiles. With --json, each codec's source too."""
    stored = profiles.listed(stack_of(context))
    if as_json:
        output.as_json([profiles.view(one) for one in stored])
        return
    rows = [(one.name, *setting) for one in stored for setting in _settings(one).items() or [("-", "")]]
    output.table(("profile", "setting", "value"), rows, "There are no profiles.")


def _settings(one: Profile) -> dict[str, Any]:
    codec = one.codec and f"{len(one.codec.encode()):,} bytes of JavaScript, port {one.port}"
    settings = profiles.view(one) | {"name": None, "port": None, "codec": codec}
    return {name: value for name, value in settings.items() if value}


@profile.command("delete")
def delete_profile(context: typer.Context, name: str) -> None:
    """Delete a profile."""
    stack = stack_of(context)
    former = profiles.get(stack, name)
    profiles.delete(stack, name)
    _warn_of(changes.losses(former, Profile("")))
    output.say("Deleted.")
