"""Works out which device each identifier belonged to, and when, by going through sightings in order."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from carrierhook._internal.base.identifiers import Device, agree
from carrierhook._internal.fleet.observations import CLOSES, HARDWARE, KINDS, NUMBERS, OPENS, keys_of

FOREVER = 10**15 - 1
# What goes along when a SIM or a number leaves a device.
_CARRIES = {
    "eid": ("iccid", "imsi", *NUMBERS),
    "iccid": ("imsi", *NUMBERS),
    "imsi": NUMBERS,
    "mdn": NUMBERS[1:],
}
_LESS_LASTING = {kind: KINDS[index + 1 :] for index, kind in enumerate(KINDS)}


class Sighting(NamedTuple):
    """Identifiers that were seen together at two times, with nothing known against it in between."""

    first: int
    last: int
    together: Device
    boundary: str


class _Card(Protocol):
    sightings: list[Sighting]


class Tenure(NamedTuple):
    """An identifier belonged to one device from `since` until just before `until`."""

    key: str
    since: int
    until: int


@dataclass(eq=False)
class Owner:
    """One device, or a line that is in no known device."""

    identifiers: Device = field(default_factory=dict)
    tenures: list[Tenure] = field(default_factory=list)
    deactivated: bool = False


def owners(cards: Mapping[str, _Card]) -> list[Owner]:
    history = _History()
    for at, sighting in _moments(sighting for card in cards.values() for sighting in card.sightings):
        history.see(at, sighting)
    for key in cards:
        history.owner_of(key)
    return list(history.owners)


def news_in(sightings: Iterable[Sighting], together: Device) -> set[int]:
    """The times at which these identifiers were seen together, and had not been together just before."""
    history = _History()
    return {at for at, sighting in _moments(sightings) if history.see(at, sighting) and sighting.together == together}


def _moments(sightings: Iterable[Sighting]) -> list[tuple[int, Sighting]]:
    moments = [(at, sighting) for sighting in sightings for at in set(sighting[:2])]
    return sorted(moments, key=lambda moment: (moment[0], keys_of(moment[1].together), moment[1].boundary))


@dataclass
class _History:
    owners: dict[Owner, None] = field(default_factory=dict)
    current: dict[str, Owner] = field(default_factory=dict)

    def owner_of(self, key: str) -> Owner:
        if key not in self.current:
            self._give(self._new_owner(), key, 0)
        return self.current[key]

    def see(self, at: int, sighting: Sighting) -> bool:
        """True if the identifiers were not together yet."""
        together = sighting.together
        target = self.owner_of(keys_of(together)[0])
        if is_news := not together.items() <= target.identifiers.items():
            self._bring_together(target, at, sighting)
        if sighting.boundary:
            target.deactivated = sighting.boundary == CLOSES
        return is_news

    def _bring_together(self, target: Owner, at: int, sighting: Sighting) -> None:
        together = sighting.together
        for kind, value in together.items():
            owner = self.owner_of(f"{kind}:{value}")
            if owner is not target and not _is_same(owner, target, kind, sighting):
                self._move(owner, kind, target, at, together)
                continue
            # What this identifier was with before, and is now seen without, has left.
            for other in _after(kind):
                if other in together and owner.identifiers.get(other, together[other]) != together[other]:
                    self._move(owner, other, self._new_owner(), at, {}, staying=together)
            if owner is not target:
                self._merge(owner, target, at)

    def _new_owner(self) -> Owner:
        owner = Owner()
        self.owners[owner] = None
        return owner

    def _give(self, owner: Owner, key: str, at: int) -> None:
        kind, _, value = key.partition(":")
        owner.identifiers[kind] = value
        owner.tenures.append(Tenure(key, at, FOREVER))
        self.current[key] = owner

    def _take(self, owner: Owner, kind: str, at: int) -> str:
        key = f"{kind}:{owner.identifiers.pop(kind)}"
        owner.tenures = [t._replace(until=at) if (t.key, t.until) == (key, FOREVER) else t for t in owner.tenures]
        return key

    def _move(
        self, source: Owner, kind: str, target: Owner, at: int, named: Device, staying: Device | None = None
    ) -> None:
        """From now on the identifier, and what it carries, belongs to the target. Its past stays behind."""
        for moving in (kind, *_CARRIES.get(kind, ())):
            value = source.identifiers.get(moving)
            if value is None or (staying or {}).get(moving) == value:
                continue
            displaced = moving in target.identifiers or named.get(moving, value) != value
            self._give(self._new_owner() if displaced else target, self._take(source, moving, at), at)

    def _merge(self, source: Owner, target: Owner, at: int) -> None:
        """The two were one device all along."""
        for kind in [kind for kind in source.identifiers if kind in target.identifiers]:
            self._give(self._new_owner(), self._take(source, kind, at), at)
        target.identifiers |= source.identifiers
        target.tenures += source.tenures
        target.deactivated |= source.deactivated
        self.current |= dict.fromkeys(keys_of(source.identifiers), target)
        del self.owners[source]


def _after(kind: str) -> tuple[str, ...]:
    return _LESS_LASTING.get(kind, ())


def _is_same(owner: Owner, target: Owner, shared_kind: str, sighting: Sighting) -> bool:
    """Whether the owner of a shared identifier is the sighted device itself, or its previous holder."""
    if shared_kind in NUMBERS and owner.deactivated and sighting.boundary == OPENS:
        return False
    lasting = {kind: value for kind, value in owner.identifiers.items() if kind not in _after(shared_kind)}
    both_have_hardware = all(any(kind in HARDWARE for kind in one.identifiers) for one in (owner, target))
    if both_have_hardware and shared_kind not in HARDWARE:
        return False
    return agree(lasting, target.identifiers | sighting.together)
