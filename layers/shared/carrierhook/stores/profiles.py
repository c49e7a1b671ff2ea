"""Sigfox profiles in the State table."""

from dataclasses import asdict, dataclass

from carrierhook.errors import InvalidError
from carrierhook.sigfox.profiles import Profile, Profiles
from carrierhook.stores.state import Entry, Key, State

_PARTITION = "profiles"


@dataclass(frozen=True)
class ProfileStore:
    state: State

    def all(self) -> Profiles:
        return {name: Profile(**document) for name, document in self.state.query(_PARTITION)}

    def put(self, profile: Profile) -> Profile:
        profile = profile.checked()
        for other in self.all().values():
            if other.name != profile.name and (taken := set(other.device_types) & set(profile.device_types)):
                raise InvalidError(f"device type {min(taken)} already belongs to the profile {other.name}")
        self.state.put_many([Entry(Key(_PARTITION, profile.name), asdict(profile))])
        return profile

    def delete(self, name: str) -> None:
        if name.lower() not in self.all():
            raise InvalidError(f"there is no profile {name!r}; `carrierhook sigfox profile list` shows them")
        self.state.delete(Key(_PARTITION, name.lower()))
