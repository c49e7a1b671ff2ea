"""Checks that messages can reach each profile."""

import json
import re
from collections.abc import Callable

from carrierhook._internal.base.findings import Finding, Findings
from carrierhook._internal.carriers.sigfox.client import Row
from carrierhook._internal.carriers.sigfox.registration import DeviceType, callback_kind, is_set
from carrierhook._internal.decoding.profiles import Profile
from carrierhook._internal.decoding.store import ProfileStore
from carrierhook._internal.receiving.stack import Stack

IsUsed = Callable[[str], bool]
"""Whether a recent message names the profile."""
_WITH_PAYLOAD = ("uplink", "bidir", "data-advanced")
_DEVICE_TYPE_ID = re.compile(r"[0-9a-f]{24}")
_DEVICE_TYPE = re.compile(r"device[_-]?type[_-]?id", re.IGNORECASE)
_NAMING = re.compile(r"""\bprofile["']?\s*[=:]\s*["']?([\w.{}#-]+)""", re.IGNORECASE)


def bindings(stack: Stack, device_types: list[DeviceType] | None, is_used: IsUsed | None) -> Findings:
    """`device_types` is None if Sigfox was not asked. Without `is_used`, no message is searched."""
    stored = ProfileStore(stack.resources.state).without_codecs().values()
    findings = [finding for profile in stored for finding in _profile(profile, device_types, is_used)]
    if stored and not findings:
        yield Finding("ok", "each profile is bound to something")
    yield from findings


def _profile(profile: Profile, device_types: list[DeviceType] | None, is_used: IsUsed | None) -> Findings:
    known = {one.id.lower(): one for one in device_types or ()}
    # A profile that has a device type's id as its name is that type's.
    named_so = profile.name in known or _DEVICE_TYPE_ID.fullmatch(profile.name)
    bound = dict.fromkeys([*profile.device_types, *([profile.name] if named_so else [])])
    for name in bound if device_types is not None else ():
        yield from _device_type(profile, name, known.get(name))
    if bound or profile.accounts:
        return
    if any(_named_in(callback) == profile.name for one in known.values() for callback in _with_payload(one)):
        return
    step = f"Run `carrierhook sigfox profile update {profile.name} --device-type ID`, or delete the profile."
    about = f"the profile {profile.name} has no device type or account"
    if is_used is None:
        yield Finding("note", f"{about}, so it applies only to callbacks with profile={profile.name}", step)
    elif not is_used(profile.name):
        yield Finding("problem", f"{about}, and no recent callback names it, so it decodes nothing", step)


def _device_type(profile: Profile, name: str, found: DeviceType | None) -> Findings:
    about = f"sigfox {name} has the profile {profile.name}, but"
    if found is None:
        command = f"carrierhook sigfox profile update {profile.name} --remove-device-type {name} --device-type ID"
        mend = f"correct the id with `{command}`" if name in profile.device_types else "delete the profile"
        step = f"Give the API user access to it, or {mend}."
        yield Finding("problem", f"{about} Sigfox lists no such device type", step)
    elif not (callbacks := _with_payload(found)):
        step = f"Run `carrierhook register --carrier sigfox --device-type {found.id}`."
        yield Finding("problem", f"{about} no callback brings its uplinks to this stack", step)
    elif not any(_named_in(one) or _DEVICE_TYPE.search(_template(one)) for one in callbacks):
        step = f"In Sigfox's backend, add deviceTypeId={found.id} to the query of the callback's URL."
        yield Finding("problem", f"{about} its callbacks name neither the device type nor a profile", step)


def _with_payload(found: DeviceType) -> list[Row]:
    return [one for one in found.ours if is_set(one, "enabled") and callback_kind(one) in _WITH_PAYLOAD]


def _named_in(callback: Row) -> str | None:
    named = _NAMING.search(_template(callback))
    return named[1].lower() if named else None


def _template(callback: Row) -> str:
    """All that the callback sends. It holds the credential, so none of it is shown."""
    parts = [callback.get(name) or "" for name in ("url", "bodyTemplate", "linePattern")]
    return " ".join([*map(str, parts), json.dumps(callback.get("headers"))])
