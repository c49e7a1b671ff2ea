"""Profiles: how to read a callback template that the user already has, and how to decode its payloads."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.text import fold
from carrierhook._internal.base.values import Fields, as_name
from carrierhook._internal.decoding.payload_config import parse_config
from carrierhook._internal.events import registry

LATITUDE, LONGITUDE = ("latitude", "lat"), ("longitude", "lng", "lon")


@dataclass(frozen=True)
class Profile:
    name: str
    fields: dict[str, str] = field(default_factory=dict)
    """Sigfox's variable to its place in the request: `key`, `nested.key` or `header:Name`."""
    line_pattern: str | None = None
    decode: str | None = None
    device_types: list[str] = field(default_factory=list)
    codec: str | None = field(default=None, repr=False)
    """JavaScript source, which decodes in place of the payload config in `decode`."""
    port: int = 1
    """What the codec gets as `fPort`."""
    position: bool = False
    """Whether the decoded latitude and longitude are the device's position."""
    accounts: list[str] = field(default_factory=list)
    """The ThingSpace accounts whose NIDD payloads it decodes."""

    def checked(self) -> "Profile":
        """The profile in its stored spelling. Raises InvalidError for what could not work. It runs no codec."""
        if not re.fullmatch(r"[A-Za-z0-9._-]{1,64}", self.name):
            raise InvalidError("a profile's name is 1 to 64 letters, digits, dots, dashes and underscores")
        fields = self.fields
        for carrier in registry.all_facts():
            fields = carrier.checked_template(fields, self.line_pattern)
        self._check_decoding()
        device_types = [device_type.strip().lower() for device_type in self.device_types]
        accounts = [account.strip() for account in self.accounts]
        if not all((*device_types, *accounts)):
            raise InvalidError("a device type or an account is empty")
        return replace(self, name=self.name.lower(), fields=fields, device_types=device_types, accounts=accounts)

    def _check_decoding(self) -> None:
        if self.decode is not None and self.codec is not None:
            raise InvalidError("a profile decodes with a payload config or with a codec, not with both")
        if (self.position or self.accounts) and self.decode is None and self.codec is None:
            raise InvalidError("a position or an account needs a payload config (--decode) or a codec (--codec)")
        if not 0 <= self.port <= 255 or (self.port != 1 and self.codec is None):
            raise InvalidError("the port is a number from 0 to 255, and only a codec has one")
        if self.decode is not None:
            names = {fold(one.name) for one in parse_config(self.decode)}
            if self.position and not (names & {*LATITUDE} and names & {*LONGITUDE}):
                raise InvalidError("a position needs fields named latitude and longitude")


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


def variable_named(spelling: str) -> str:
    """The name under which a profile stores a variable's place. An unknown one stays as it is."""
    for carrier in registry.all_facts():
        spelling = carrier.variable_named(spelling)
    return spelling


def named(profiles: Profiles, name: str) -> Profile:
    if name.strip().lower() not in profiles:
        raise InvalidError(f"there is no profile {name!r}; `carrierhook sigfox profile list` shows them")
    return profiles[name.strip().lower()]


def of_account(profiles: Profiles, account: str) -> Profile | None:
    wanted = account_key(account)
    return next((profile for profile in profiles.values() if wanted in map(account_key, profile.accounts)), None)


def account_key(account: str) -> str:
    """One spelling for a ThingSpace account, which is written with and without its leading zeros."""
    return re.sub(r"\b0+(?=\d)", "", account.strip().lower())
