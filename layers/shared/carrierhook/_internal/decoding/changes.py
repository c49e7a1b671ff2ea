"""Changing a part of a profile, and saying what a change makes it stop doing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.values import present
from carrierhook._internal.decoding import operations as profiles
from carrierhook._internal.decoding.profiles import Profile, account_key, variable_named
from carrierhook._internal.decoding.store import ProfileStore
from carrierhook._internal.receiving.stack import Stack


@dataclass(frozen=True)
class Change:
    """What is None, False or empty leaves its setting as it is; only `position` is turned off by False."""

    decode: str | None = None
    codec: str | None = None
    port: int | None = None
    position: bool | None = None
    line_pattern: str | None = None
    fields: dict[str, str] = field(default_factory=dict)
    device_types: Sequence[str] = ()
    accounts: Sequence[str] = ()
    remove_decoder: bool = False
    remove_line_pattern: bool = False
    remove_fields: Sequence[str] = ()
    remove_device_types: Sequence[str] = ()
    remove_accounts: Sequence[str] = ()


def checked(change: Change) -> Change:
    """Refuses what no profile could take. Needs no AWS."""
    if change == Change():
        raise InvalidError("name what to change, such as --codec FILE.js or --device-type ID; --help lists the rest")
    if (change.decode is not None) + (change.codec is not None) + change.remove_decoder > 1:
        raise InvalidError("give only one of --decode, --codec and --remove-decoder")
    if change.line_pattern is not None and change.remove_line_pattern:
        raise InvalidError("give either --line-pattern or --remove-line-pattern")
    draft = profiles.check(Profile("draft", change.fields, change.line_pattern, change.decode, codec=change.codec))
    return replace(change, codec=draft.codec, fields=draft.fields)


def update(stack: Stack, name: str, change: Change) -> tuple[Profile, list[str]]:
    """The stored profile, and what it has stopped doing. `change` comes from `checked`."""
    seen: list[Profile] = []

    def changed(former: Profile) -> Profile:
        seen.append(former)
        return _applied(change, former)

    stored = ProfileStore(stack.resources.state).update(name, changed)
    return stored, losses(seen[-1], stored if change.port is None else replace(stored, port=seen[-1].port))


def losses(former: Profile | None, new: Profile) -> list[str]:
    """What a profile stops doing when another takes its place. Both are in their stored spelling."""
    if former is None:
        return []
    lost = []
    if (former.codec or former.decode) and not (new.codec or new.decode):
        lost.append(f"payloads are no longer decoded, because the {'codec' if former.codec else 'config'} is dropped")
    types, accounts = (new.name, *new.device_types), set(map(account_key, new.accounts))
    lost += [
        f"callbacks of device type {one} are no longer read or decoded with it"
        for one in former.device_types
        if one not in types
    ]
    lost += [
        f"the NIDD payloads of account {one} are no longer decoded"
        for one in former.accounts
        if account_key(one) not in accounts
    ]
    lost += [f"{name} is no longer read from {at}" for name, at in former.fields.items() if name not in new.fields]
    if former.line_pattern and not new.line_pattern:
        lost.append(f"lines are no longer read by the pattern {former.line_pattern}")
    if former.position and not new.position:
        lost.append("decoded positions no longer give location.fixed")
    if new.codec and former.port != new.port == 1:
        lost.append(f"the codec gets port 1, and no longer {former.port}")
    return lost


def _applied(change: Change, former: Profile) -> Profile:
    new = former
    if change.codec is not None:
        new = replace(new, codec=change.codec, decode=None)
    elif change.decode is not None or change.remove_decoder:
        new = replace(new, codec=None, decode=change.decode, port=1)
    if change.remove_line_pattern:
        new = replace(new, line_pattern=None)
    new = replace(new, **present(port=change.port, position=change.position, line_pattern=change.line_pattern))
    places = former.fields | change.fields
    variables = _edited("field", list(former.fields), list(change.fields), change.remove_fields, variable_named)
    return replace(
        new,
        fields={variable: places[variable] for variable in variables},
        device_types=_edited(
            "device type", former.device_types, change.device_types, change.remove_device_types, str.lower
        ),
        accounts=_edited("account", former.accounts, change.accounts, change.remove_accounts, account_key),
    )


def _edited(
    what: str, stored: Sequence[str], added: Sequence[str], removed: Sequence[str], key: Callable[[str], str]
) -> list[str]:
    kept, new = ({key(one.strip()): one for one in listed} for listed in (stored, added))
    for spelling, one in {key(one.strip()): one for one in removed}.items():
        if spelling in new:
            raise InvalidError(f"the {what} {one} is both given and removed; nothing was changed")
        if kept.pop(spelling, None) is None:
            raise InvalidError(
                f"the profile has no {what} {one} (it has {', '.join(stored) or 'none'}); nothing was changed"
            )
    return [*kept.values(), *(one for spelling, one in new.items() if spelling not in kept)]
