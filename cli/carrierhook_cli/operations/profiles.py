"""Profiles: storing them, and trying a draft on a typed payload or on real messages first."""

import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from itertools import islice
from typing import Any

from carrierhook import text, times
from carrierhook.chunks import chunks
from carrierhook.codecs import javascript
from carrierhook.codecs.decoding import UPLINKS, decode_payload
from carrierhook.codecs.javascript import Decoding
from carrierhook.errors import InvalidError
from carrierhook.message import Message
from carrierhook.parsing import events_of
from carrierhook.sigfox.payload import parse_hex
from carrierhook.sigfox.profiles import Profile, Profiles, named
from carrierhook.stores.message_log import MessageLog
from carrierhook.stores.profiles import ProfileStore
from carrierhook.threads import side_by_side
from carrierhook.tracking.observations import main_key
from carrierhook.values import present
from carrierhook_cli.stack import Stack

MAX_SEARCHED = 2000
"""Messages have no index by profile, so only this many of the newest uplinks are looked at."""
_READINGS = ("decoded", "decode_error", "decode_warnings")


@dataclass(frozen=True)
class Recent:
    """A profile's newest messages, with the stored profiles by which they are read today."""

    name: str
    profiles: Profiles
    messages: list[Message]
    limit: int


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


def try_payload(draft: Profile, digits: str) -> Decoding:
    profile = check(draft)
    if profile.codec is None and profile.decode is None:
        raise InvalidError(f"the profile {profile.name} has neither a payload config nor a codec")
    payload = parse_hex(digits)
    found = decode_payload(profile, payload, times.now())
    said = " ".join([found.error or "", *found.warnings])
    may_be_the_port = not found.error or re.search(r"(?i)\bf?_?port", said)
    if profile.codec and payload and not found.decoded and may_be_the_port and "--port" not in said:
        advice = f"the codec gave no readings; {javascript.port_advice(profile.port)}"
        return replace(found, warnings=[*found.warnings, advice])
    return found


def recent(stack: Stack, name: str, limit: int = 20) -> Recent:
    """Also for a profile that is not stored yet, if callbacks already name it."""
    name, profiles = name.strip().lower(), _store(stack).all()
    plain = {one.name: replace(one, codec=None, decode=None) for one in profiles.values()}
    plain.setdefault(name, Profile(name))
    log = MessageLog(stack.resources.state, stack.resources.retention_days)
    # The log is in order of arrival, and a sender's clock may be ahead of ours.
    uplinks = (row["id"] for row in log.between(0, 2**47) if not set(UPLINKS).isdisjoint(row["types"]))
    stored = (
        message
        for group in chunks(islice(uplinks, MAX_SEARCHED), 50)
        for message in side_by_side(stack.resources.messages.get, group)
    )
    own = (message for message in stored if message and any(_uplinks(message, plain, name)))
    return Recent(name, profiles, list(islice(own, limit)), limit)


def compare(found: Recent, draft: Profile) -> list[dict[str, Any]]:
    """For each recent payload, newest first: what it decodes to today, and what the draft makes of it."""
    draft = check(draft)
    profiles = {found.name: Profile(found.name), **found.profiles}
    uplinks = (uplink for message in found.messages for uplink in _uplinks(message, profiles, found.name))
    rows = []
    for uplink in islice(uplinks, found.limit):
        data, at = uplink["data"], times.parse_time(uplink["occurred_at"])
        new = decode_payload(draft, bytes.fromhex(data["payload"]), at)
        before = {name: data[name] for name in _READINGS if name in data}
        after = present(decoded=new.decoded, decode_error=new.error, decode_warnings=new.warnings or None)
        changes = _changes(before, after)
        rows.append(
            {name: uplink[name] for name in ("message_id", "occurred_at")}
            | {"device": main_key(uplink.get("device", {})), "payload": data["payload"]}
            | {"before": before, "after": after, "changed": bool(changes), "changes": changes}
        )
    return rows


def _store(stack: Stack) -> ProfileStore:
    return ProfileStore(stack.resources.state)


def _uplinks(message: Message, profiles: Profiles, name: str) -> Iterator[dict[str, Any]]:
    for event in events_of(message, profiles):
        if event.type in UPLINKS and event.profile == name and "payload" in event.detail["data"]:
            yield event.detail


def _changes(before: dict[str, Any], after: dict[str, Any]) -> list[str]:
    def shown(readings: dict[str, Any]) -> dict[tuple[bool, str], str]:
        """A reading may have the name of a remark, so the key tells the two apart."""
        members = {(True, name): value for name, value in readings.get("decoded", {}).items()}
        members |= {(False, name): readings[name] for name in _READINGS[1:] if name in readings}
        return {key: text.dump_json(value, sort_keys=True) for key, value in members.items()}

    old, new = shown(before), shown(after)
    return [
        f"{key[1]}: {old.get(key, '(none)')} -> {new.get(key, '(none)')}"
        for key in old | new
        if old.get(key) != new.get(key)
    ]
