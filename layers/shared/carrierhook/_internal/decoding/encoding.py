"""Turns an application's data into a downlink's bytes, with the codec of the device's profile."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.decoding.javascript import encode_downlink
from carrierhook._internal.decoding.profiles import Profiles, named


def encode_data(
    profiles: Profiles, name: str | None, data: Any, now: datetime, variables: Mapping[str, str] | None = None
) -> tuple[str, list[str]]:
    """The payload in hex, and the codec's warnings. `name` is None where the device's profile is not known.

    `variables` are the device's tags.
    """
    if name is None:
        raise InvalidError(
            "no message of this device has been read with a profile, so its codec is not known; "
            "name the profile with --profile, or with `profile` in the event"
        )
    profile = named(profiles, name)
    if profile.codec is None:
        raise InvalidError(f"the profile {profile.name} has no codec to encode data; give the payload in hex")
    payload, warnings = encode_downlink(profile.codec, data, now, variables)
    if len(payload) != 8:
        raise InvalidError(f"a downlink is exactly 8 bytes; encodeDownlink gave {len(payload)}")
    return payload.hex(), warnings
