"""Profiles: storing them, and trying a draft on a typed payload or on real messages first."""

import re
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from carrierhook._internal.base import text, times
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.decoding import javascript
from carrierhook._internal.decoding.javascript import Decoding
from carrierhook._internal.decoding.payload_config import parse_hex
from carrierhook._internal.decoding.profiles import Profile, named
from carrierhook._internal.decoding.readings import decode_payload
from carrierhook._internal.decoding.store import ProfileStore
from carrierhook._internal.receiving.stack import Stack


def listed(stack: Stack) -> list[Profile]:
    return list(_store(stack).all().values())


def get(stack: Stack, name: str) -> Profile:
    return named(_store(stack).all(), name)


def find(stack: Stack, name: str) -> Profile | None:
    return _store(stack).all().get(name.strip().lower())


def view(profile: Profile) -> dict[str, Any]:
    return asdict(profile)


def source_of(raw: bytes) -> str:
    """A codec's text, however its file was saved."""
    return text.decode(raw)[0].replace("\r\n", "\n").replace("\r", "\n")


def check(draft: Profile) -> Profile:
    """The draft as it would be stored. Raises InvalidError."""
    if draft.codec is not None:
        draft = replace(draft, codec=source_of(text.encodable(draft.codec).encode()))
        javascript.check(draft.codec or "")
    return draft.checked()


def save(stack: Stack, draft: Profile) -> Profile:
    return _store(stack).put(check(draft))


def delete(stack: Stack, name: str) -> None:
    _store(stack).delete(name)


def try_payload(draft: Profile, digits: str, variables: Mapping[str, str] | None = None) -> Decoding:
    """`variables` stand for a device's tags."""
    profile = check(draft)
    if profile.codec is None and profile.decode is None:
        raise InvalidError(f"the profile {profile.name} has neither a payload config nor a codec")
    payload = parse_hex(digits)
    found = decode_payload(profile, payload, times.now(), variables)
    if variables and profile.codec is None:
        unused = "only a codec reads variables, and this is a payload config, so --var changes nothing"
        return replace(found, warnings=[*found.warnings, unused])
    said = " ".join([found.error or "", *found.warnings])
    may_be_the_port = not found.error or re.search(r"(?i)\bf?_?port", said)
    if profile.codec and payload and not found.decoded and may_be_the_port and "--port" not in said:
        advice = f"the codec gave no readings; {javascript.port_advice(profile.port)}"
        return replace(found, warnings=[*found.warnings, advice])
    return found


def _store(stack: Stack) -> ProfileStore:
    return ProfileStore(stack.resources.state)
