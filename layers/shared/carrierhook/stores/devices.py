"""Identifier cards in the State table."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from typing import Any

from carrierhook.identifiers import sigfox_id
from carrierhook.stores.state import Key, State, Stored, attempts
from carrierhook.text import dump_json
from carrierhook.threads import side_by_side
from carrierhook.tracking.cards import Card, Fact, Sighting
from carrierhook.tracking.devices import DeviceRecord, holder_of, records
from carrierhook.tracking.observations import KINDS, Observation, keys_of, tracked
from carrierhook.tracking.sequence import Sequence

_SHELF, _SHARDS = "cards", 64
# Enough for a number, its SIM, the SIM's devices and what else those have held.
_HOPS = 6


@dataclass(frozen=True)
class DeviceStore:
    state: State

    def change(self, observations: list[Observation], file: Callable[[dict[str, Card]], None]) -> None:
        """Lets `file` change the cards that these bear on. It runs again after a lost race."""
        for _ in attempts("device records kept changing"):
            if self._try_change(self._load_around(observations), file):
                break

    def all(self) -> list[DeviceRecord]:
        return records({key: _card(document) for key, document in self.state.shelf(_SHELF, _SHARDS)})

    def find(self, identifier: str) -> list[DeviceRecord]:
        """The devices that have, or last had, an identifier given as `value` or `kind:value`."""
        cards = {key: _card(stored.document) for key, stored in self._load(_spellings(identifier)).items()}
        named, asked = list(cards), set(cards)
        for _ in range(_HOPS):
            unseen = {key for card in cards.values() for key in card.neighbours()} - asked
            asked |= unseen
            cards |= {key: _card(stored.document) for key, stored in self._load(unseen).items()}
        found = records(cards)
        holders = (holder_of(key, found) for key in named)
        return list({holder.state["id"]: holder for holder in holders if holder}.values())

    def _load_around(self, observations: list[Observation]) -> dict[str, Stored]:
        """The named cards and their holders. Where a SIM may have moved, also what it takes along."""
        linked = {key for seen in observations if len(seen.together) > 1 for key in keys_of(seen.together)}
        asked = linked | {seen.key for seen in observations}
        stored = self._load(asked)
        holders = {key: set(_card(one.document).holders) for key, one in stored.items()}
        stored |= self._load(set().union(*holders.values()) - asked)
        rivals = {
            holder
            for seen in observations
            for key in linked.intersection(keys_of(seen.together))
            for holder in holders.get(key, ())
            if holder not in keys_of(seen.together) and holder in stored
        }
        carried = {key for rival in rivals for key in _card(stored[rival].document).neighbours()}
        return stored | self._load(carried - asked - stored.keys())

    def _try_change(self, stored: dict[str, Stored], file: Callable[[dict[str, Card]], None]) -> bool:
        cards = {key: _card(one.document) for key, one in stored.items()}
        file(cards)

        def write(key: str) -> bool:
            return self.state.swap(_key(key), _document(cards[key]), stored.get(key, Stored()).revision)

        before = {key: dump_json(one.document) for key, one in stored.items()}
        return all(side_by_side(write, [key for key in cards if dump_json(_document(cards[key])) != before.get(key)]))

    def _load(self, keys: Iterable[str]) -> dict[str, Stored]:
        return {key.sort: stored for key, stored in self.state.get_many(map(_key, keys)).items()}


def _spellings(identifier: str) -> list[str]:
    kind, colon, value = identifier.strip().partition(":")
    kinds, value = ((kind.lower(),), value.strip()) if colon else (KINDS, kind)
    digits = value.translate(dict.fromkeys(map(ord, " -()")))
    values = {value, value.upper(), digits, sigfox_id(value)} - {""}
    return [key for kind in kinds for one in values for key in keys_of(tracked({kind: one[:200]}))]


def _key(key: str) -> Key:
    return Key.sharded(_SHELF, key, _SHARDS)


def _document(card: Card) -> dict[str, Any]:
    sequence = asdict(card.sequence) if card.sequence.runs else None
    members = {
        "sightings": card.sightings,
        "holders": card.holders,
        "facts": card.facts,
        "sequence": sequence,
    }
    return {name: value for name, value in members.items() if value}


def _card(document: dict[str, Any]) -> Card:
    return Card(
        [Sighting(*sighting) for sighting in document.get("sightings", ())],
        list(document.get("holders", ())),
        {name: [Fact(*fact) for fact in facts] for name, facts in document.get("facts", {}).items()},
        Sequence(**document.get("sequence", {})),
    )
