"""Profiles in the State table. A codec's source is an item of its own, which receivers never read."""

import hashlib
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any

from carrierhook._internal.aws.retries import attempts
from carrierhook._internal.aws.state import Key, State
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.decoding.profiles import Profile, Profiles, named, of_account

_PARTITION, _CODECS = "profiles", "codecs"
# Each write that binds a device type or an account changes this count, so two profiles cannot take the same one.
_BINDINGS = Key("profiles#bindings", "count")
# Written only where they are set, so a profile that uses none of them is stored as format 1 has it.
_DEFAULTS: dict[str, Any] = {"codec": None, "port": 1, "position": False, "accounts": []}
_BUSY = "the profiles kept changing, so nothing was stored; try again"
_sources: dict[str, str] = {}
"""The codecs in use, by their digest. Profiles are read for each batch, but a source only when it has changed."""


@dataclass(frozen=True)
class ProfileStore:
    state: State

    def all(self) -> Profiles:
        global _sources
        stored, known = self._stored(), _sources
        missing = [Key(_CODECS, name) for name, one in stored.items() if one.codec and one.codec not in known]
        read = {key.sort: found.document for key, found in self.state.get_many(missing).items()} if missing else {}
        # A source that was replaced since the query is used, but not kept under the old one's digest.
        sources = {name: read.get(name) or known.get(one.codec) for name, one in stored.items() if one.codec}
        in_use = {one.codec for one in stored.values()}
        _sources = {digest: source for digest, source in known.items() if digest in in_use}
        _sources |= {_digest(source): source for source in read.values()}
        return {name: replace(one, codec=sources.get(name)) for name, one in stored.items()}

    def without_codecs(self) -> Profiles:
        """Enough to find a callback's variables, in one small read."""
        return {name: replace(one, codec=None) for name, one in self._stored().items()}

    def put(self, profile: Profile) -> Profile:
        profile = profile.checked()
        return self._write(profile.name, lambda _stored: profile)

    def update(self, name: str, changed: Callable[[Profile], Profile]) -> Profile:
        """Changes a stored profile atomically. `changed` may run more than once."""

        def draft(stored: Profiles) -> Profile:
            former = named(stored, name)
            source = former.codec and self.state.get(Key(_CODECS, former.name)).document
            return changed(replace(former, codec=source)).checked()

        return self._write(named(self._stored(), name).name, draft)

    def delete(self, name: str) -> None:
        name = named(self._stored(), name).name
        for _ in attempts(_BUSY):
            if self.state.write_together({Key(_PARTITION, name): None, Key(_CODECS, name): None}, {}):
                break

    def _write(self, name: str, draft: Callable[[Profiles], Profile]) -> Profile:
        key = Key(_PARTITION, name)
        for _ in attempts(_BUSY):
            # Taken before the reads, so that whatever is written after them makes this attempt fail.
            before = self.state.snapshot([key, _BINDINGS])
            stored = self._stored()
            profile = draft(stored)
            _check_bindings(profile, {other: one for other, one in stored.items() if other != name})
            members = asdict(replace(profile, codec=profile.codec and _digest(profile.codec)))
            document = {member: value for member, value in members.items() if (member, value) not in _DEFAULTS.items()}
            documents: dict[Key, Any] = {key: document, Key(_CODECS, name): profile.codec or None}
            if profile.device_types or profile.accounts:
                documents[_BINDINGS] = (self.state.get(_BINDINGS).document or 0) + 1
            if self.state.write_together(documents, before):
                break
        return profile

    def _stored(self) -> Profiles:
        """Here `codec` is the source's digest."""
        return {name: Profile(**document) for name, document in self.state.query(_PARTITION)}


def _check_bindings(profile: Profile, others: Profiles) -> None:
    for other in others.values():
        if taken := set(other.device_types) & set(profile.device_types):
            raise InvalidError(f"device type {min(taken)} already belongs to the profile {other.name}")
    for account in profile.accounts:
        if owner := of_account(others, account):
            raise InvalidError(f"account {account} already belongs to the profile {owner.name}")


def _digest(source: str) -> str:
    return hashlib.sha256(source.encode()).hexdigest()[:32]
