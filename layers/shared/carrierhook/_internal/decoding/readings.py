"""Adds to an uplink's event what its profile makes of the payload, for both carriers."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import datetime
from typing import Any

from carrierhook._internal.base.values import Fields, present
from carrierhook._internal.decoding.javascript import Decoding, decode_uplink
from carrierhook._internal.decoding.payload_config import decode_what_fits
from carrierhook._internal.decoding.profiles import LATITUDE, LONGITUDE, Profile, Profiles, of_account
from carrierhook._internal.events.envelope import Draft
from carrierhook._internal.events.message import Message
from carrierhook._internal.events.models import Position

UPLINKS = ("uplink.received", "uplink.enriched", "nidd.received")


def decode_payload(
    profile: Profile, payload: bytes, at: datetime, variables: Mapping[str, str] | None = None
) -> Decoding:
    if profile.codec is not None:
        return decode_uplink(profile.codec, payload, profile.port, at, variables)
    if profile.decode:
        fields, error = decode_what_fits(profile.decode, payload)
        return Decoding(fields or None, error)
    return Decoding()


def with_readings(message: Message, drafts: Iterable[Draft], profiles: Profiles, start: int = 0) -> Iterator[Draft]:
    """`start` is the place of the first of these among the message's drafts."""
    for place, draft in enumerate(drafts, start):
        profile = _profile_of(draft, profiles)
        if draft.type == "nidd.received" and "message" in draft.data and "payload" not in draft.data:
            draft = replace(
                draft, data=draft.data | {"decode_error": "the message is not base64, so it has no payload"}
            )
        if profile is None or "payload" not in draft.data:
            yield draft
            continue
        at = draft.occurred_at or message.received_at
        found = decode_payload(profile, bytes.fromhex(draft.data["payload"]), at, draft.tags)
        draft = replace(draft, data=_with(draft.data, found), profile=profile.name)
        yield draft
        if profile.position and not found.error and (position := _position(found.decoded or {})):
            # Its id comes from its uplink's place, so no id depends on which other payloads hold a position.
            data = position | present(sequence=draft.data.get("sequence"))
            yield replace(draft, type="location.fixed", data=data, place=f"payload-{place}")


def goes_to_a_codec(draft: Draft, profiles: Profiles) -> bool:
    profile = _profile_of(draft, profiles)
    return profile is not None and profile.codec is not None


def _profile_of(draft: Draft, profiles: Profiles) -> Profile | None:
    if draft.type == "nidd.received":
        return of_account(profiles, draft.account or "")
    return profiles.get(draft.profile or "") if draft.type in UPLINKS else None


def _with(data: dict[str, Any], found: Decoding) -> dict[str, Any]:
    """The readings follow the payload. Where a profile decodes, an unknown profile in the URL is no error."""
    readings = present(decoded=found.decoded, decode_error=found.error, decode_warnings=found.warnings or None)
    merged = {}
    for name, value in data.items():
        if not (readings and name == "decode_error"):
            merged[name] = value
        if name == "payload":
            merged |= readings
    return merged


def _position(decoded: dict[str, Any]) -> dict[str, Any] | None:
    fields = Fields(decoded)
    known = {"latitude": fields.get(*LATITUDE), "longitude": fields.get(*LONGITUDE), "radius_m": fields.get("radius_m")}
    position = Position.read({}, method="payload", **known)
    point = position.get("latitude"), position.get("longitude")
    # Trackers without a fix send zeros.
    return None if None in point or point == (0, 0) else position
