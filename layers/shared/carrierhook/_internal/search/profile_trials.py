"""Tries a draft profile on the messages that have really come."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from carrierhook._internal.base import text, times
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.threads import parallel_map
from carrierhook._internal.base.values import present
from carrierhook._internal.decoding.operations import check
from carrierhook._internal.decoding.profiles import Profile, Profiles
from carrierhook._internal.decoding.readings import UPLINKS, decode_payload
from carrierhook._internal.decoding.store import ProfileStore
from carrierhook._internal.events.envelope import Event
from carrierhook._internal.events.message import Message
from carrierhook._internal.fleet.observations import main_key
from carrierhook._internal.history.message_log import MessageLog
from carrierhook._internal.pipeline.identifying import Identifier, as_strangers
from carrierhook._internal.pipeline.parsing import Identify, drafts_of, events_of, events_of_each
from carrierhook._internal.receiving.stack import Stack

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
    identify: Identify = as_strangers
    """Asked at each comparison, so that an editor that stays open sees a changed tag."""


def recent(stack: Stack, name: str, limit: int = 20) -> Recent:
    """Also for a profile that is not stored yet, if callbacks already name it."""
    name, profiles = name.strip().lower(), ProfileStore(stack.resources.state).all()
    plain = {one.name: replace(one, codec=None, decode=None) for one in profiles.values()}
    plain.setdefault(name, Profile(name))
    log = MessageLog(stack.resources.state, stack.resources.retention_days)
    # The log is in order of arrival, and a sender's clock may be ahead of ours.
    uplinks = (row["id"] for row in log.between(0, 2**47) if not set(UPLINKS).isdisjoint(row["types"]))
    stored = (
        message
        for group in chunks(islice(uplinks, MAX_SEARCHED), 50)
        for message in parallel_map(stack.resources.messages.get, group)
    )
    own = (message for message in stored if message and any(_uplinks(events_of(message, plain), name)))
    return Recent(
        name, profiles, list(islice(own, limit)), limit, Identifier(stack.resources, files_links=False).identify
    )


def compare(found: Recent, draft: Profile) -> list[dict[str, Any]]:
    """For each recent payload, newest first: what it decodes to today, and what the draft makes of it."""
    draft = check(draft)
    profiles = {found.name: Profile(found.name), **found.profiles}
    drafted = [(message, drafts_of(message, profiles)) for message in found.messages]
    each = events_of_each(drafted, profiles, found.identify)
    uplinks = (uplink for given in each for uplink in _uplinks(given, found.name))
    rows = []
    for uplink in islice(uplinks, found.limit):
        data, at = uplink["data"], times.parse_time(uplink["occurred_at"])
        new = decode_payload(draft, bytes.fromhex(data["payload"]), at, uplink.get("tags"))
        before = {name: data[name] for name in _READINGS if name in data}
        after = present(decoded=new.decoded, decode_error=new.error, decode_warnings=new.warnings or None)
        changes = _changes(before, after)
        rows.append(
            {name: uplink[name] for name in ("message_id", "occurred_at")}
            | {"device": main_key(uplink.get("device", {})), "payload": data["payload"]}
            | {"before": before, "after": after, "changed": bool(changes), "changes": changes}
        )
    return rows


def _uplinks(given: Iterable[Event], name: str) -> Iterator[dict[str, Any]]:
    for event in given:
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
