"""Profiles: how to read a callback template that the user already has."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from carrierhook.errors import InvalidError
from carrierhook.redaction import is_credential
from carrierhook.sigfox.kinds import VARIABLES
from carrierhook.sigfox.lines import parse_pattern
from carrierhook.sigfox.payload import parse_config
from carrierhook.text import fold
from carrierhook.values import Fields, as_name

USUAL_NAMES = {
    "device": ("device", "deviceId", "id"),
    "data": ("data", "payload"),
    "time": ("time", "timestamp"),
    "seqNumber": ("seqNumber", "seq", "seqNum", "sequence"),
}
_OPTIONAL = (
    "deviceTypeId",
    "duplicate",
    "snr",
    "avgSnr",
    "signal",
    "rssi",
    "station",
    "longPolling",
    "customData",
)
_ADVANCED = ("computedLocation", "duplicates", "linkQuality", "fixedLat", "fixedLng", "groupId", "deviceInfo")
_TARGETS = {fold(name): name for names in (*VARIABLES.values(), _OPTIONAL, _ADVANCED) for name in names}
_TARGETS |= {fold(name): variable for variable, names in USUAL_NAMES.items() for name in names}


@dataclass(frozen=True)
class Profile:
    name: str
    fields: dict[str, str] = field(default_factory=dict)
    """Sigfox's variable to its place in the request: `key`, `nested.key` or `header:Name`."""
    line_pattern: str | None = None
    decode: str | None = None
    device_types: list[str] = field(default_factory=list)

    def checked(self) -> "Profile":
        """The profile in its stored spelling. Raises InvalidError for anything that could not work."""
        if not re.fullmatch(r"[A-Za-z0-9._-]{1,64}", self.name):
            raise InvalidError("a profile's name is 1 to 64 letters, digits, dots, dashes and underscores")
        for variable, place in self.fields.items():
            if fold(variable) not in _TARGETS:
                known = ", ".join(sorted(set(_TARGETS.values())))
                raise InvalidError(f"{variable!r} is no Sigfox variable; choose from {known}")
            if not place.strip() or is_credential(place):
                raise InvalidError(f"{variable} cannot be read from {place!r}: it is empty or names a credential")
        if self.line_pattern is not None:
            parse_pattern(self.line_pattern)
        if self.decode is not None:
            parse_config(self.decode)
        fields = {_TARGETS[fold(variable)]: place.strip() for variable, place in self.fields.items()}
        device_types = [device_type.strip().lower() for device_type in self.device_types]
        return Profile(self.name.lower(), fields, self.line_pattern, self.decode, device_types)


Profiles = Mapping[str, Profile]
NO_PROFILE = Profile("")


def choose(profiles: Profiles, sent: Fields) -> tuple[Profile, str | None]:
    """The profile that a request names, else its device type's. Also a name that matches none."""
    name = as_name(sent.get("profile"))
    if name and name.lower() in profiles:
        return profiles[name.lower()], None
    device_type = (as_name(sent.get("deviceTypeId")) or "").lower()
    for profile in profiles.values():
        if device_type in (profile.name, *profile.device_types):
            return profile, name
    return NO_PROFILE, name
