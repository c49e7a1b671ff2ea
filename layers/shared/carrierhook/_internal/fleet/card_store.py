"""Cards in the State table, and the reading of those that belong together."""

from collections.abc import Iterable, Iterator
from typing import Any

from carrierhook._internal.aws.state import Key, State, Stored
from carrierhook._internal.fleet.cards import Card, Clock, Fact, Place, Placement, Sighting
from carrierhook._internal.fleet.observations import UsagePeriod
from carrierhook._internal.fleet.sequence import Sequence

SHELF, SHARDS = "cards", 64
# Enough for a number, its SIM, the SIM's devices and what else those have held.
_HOPS = 6


class CardLoader:
    """The cards that have been read for one piece of work. No card is read twice."""

    def __init__(self, state: State, *, consistent: bool = True) -> None:
        self._state, self._consistent = state, consistent
        self.asked: set[str] = set()
        self.stored: dict[str, Stored] = {}
        self.cards: dict[str, Card] = {}
        self.fringe: set[str] = set()
        """Cards at the end of so long a chain that some of what bears on them was not read."""

    def load(self, keys: Iterable[str]) -> None:
        new = set(keys) - self.asked
        self.asked |= new
        for key, stored in self._state.get_many(map(key_of, sorted(new)), consistent=self._consistent).items():
            self.stored[key.sort], self.cards[key.sort] = stored, card_of(stored.document)

    def load_devices(self, keys: Iterable[str]) -> None:
        """Reads what it takes to put together the devices that have these identifiers."""
        keys = list(keys)
        homes = self.load_homes(keys)
        self.load_linked(key for key in keys if key not in homes)

    def load_homes(self, keys: list[str]) -> dict[str, str]:
        """The short way, for devices whose identifiers never changed hands: the home card, and those that it names.

        Gives the home of each key for which that is enough.
        """
        self.load(keys)
        ways = {key: self._ways_home(key) for key in keys}
        self.load(near for way in ways.values() for near in way)
        homes = {key: home for key in keys for home in (key, *ways[key]) if self._near(home) is not None}
        self.load(near for home in homes.values() for near in self._near(home) or ())
        return homes

    def load_linked(self, keys: Iterable[str]) -> None:
        """The long way: follows every link."""
        rings = [set(keys)]
        reached = set(rings[0])
        while rings[-1] and len(rings) <= _HOPS + 1:
            self.load(rings[-1])
            rings.append({near for key in rings[-1] if key in self.cards for near in self.cards[key].neighbours()})
            rings[-1] -= reached
            reached |= rings[-1]
        if rings[-1]:
            self.fringe = self.fringe.union(*rings[_HOPS // 2 + 1 :])

    def groups(self) -> Iterator[dict[str, Card]]:
        """The cards, in groups that have no link between them."""
        links: dict[str, list[str]] = {key: [] for key in self.cards}
        for key, card in self.cards.items():
            for other in (*card.neighbours(), *(self._near(key) or ())):
                if other in links and other != key:
                    links[key].append(other)
                    links[other].append(key)
        for first in self.cards:
            group, waiting = {}, [first]
            while waiting:
                if (key := waiting.pop()) in links:
                    group[key] = self.cards[key]
                    waiting += links.pop(key)
            if group:
                yield dict(sorted(group.items()))

    def _ways_home(self, key: str) -> list[str]:
        card = self.cards.get(key)
        if card is None:
            return []
        return (self._near(key) or []) if card.placement else card.holders

    def _near(self, key: str) -> list[str] | None:
        card = self.cards.get(key)
        return card.placement.near if card and card.placement else None


def key_of(key: str) -> Key:
    return Key.sharded(SHELF, key, SHARDS)


def document_of(card: Card) -> dict[str, Any]:
    members = {
        "sightings": card.sightings,
        "holders": card.holders,
        "facts": card.facts,
        "sequence": vars(card.sequence) if card.sequence.runs else None,
        "listing": card.placement and _stored(card.placement),
        "clock": card.clock,
        "meters": card.meters,
    }
    return {name: value for name, value in members.items() if value}


def _stored(placement: Placement) -> list[Any]:
    """The release before this one reads places of three members only."""
    return [[place if place.carrier else place[:3] for place in placement.places], placement.near]


def card_of(document: dict[str, Any]) -> Card:
    listing = document.get("listing")
    return Card(
        [Sighting(*sighting) for sighting in document.get("sightings", ())],
        list(document.get("holders", ())),
        {name: [Fact(*fact) for fact in facts] for name, facts in document.get("facts", {}).items()},
        Sequence(**document.get("sequence", {})),
        Placement([Place(*place) for place in listing[0]], listing[1]) if listing else None,
        Clock(*document["clock"]) if "clock" in document else None,
        tuple(UsagePeriod(*meter) for meter in document.get("meters", ())),
    )
