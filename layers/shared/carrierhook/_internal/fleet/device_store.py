"""Device records, put together from the cards in the State table."""

from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass

from carrierhook._internal.aws.state import State
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.identifiers import Device
from carrierhook._internal.fleet.card_store import SHARDS, SHELF, CardLoader, card_of
from carrierhook._internal.fleet.cards import Card
from carrierhook._internal.fleet.filing import Filing
from carrierhook._internal.fleet.observations import Observation, main_key
from carrierhook._internal.fleet.records import DeviceRecord, holder_of, records
from carrierhook._internal.fleet.typed_devices import closest, compact, identifier_keys, likely_keys, split_kind

# Looking under every kind takes some twenty reads, and a list that needs many such looks is hardly one of identifiers.
_MOST_UNUSUAL = 50
_READ_AT_ONCE = 10_000


@dataclass(frozen=True)
class DeviceStore:
    state: State

    def change(self, observations: list[Observation], file: Callable[[dict[str, Card]], None]) -> None:
        """Lets `file` change the cards that these bear on. It runs again after a lost race."""
        Filing(self.state).file(observations, lambda cards, some: file(cards) if some else None)

    def all(self) -> list[DeviceRecord]:
        """Reads every card. `Fleet` lists devices without that."""
        return records({key: card_of(document) for key, document in self.state.shelf(SHELF, SHARDS)})

    def find(self, identifier: str) -> list[DeviceRecord]:
        """The devices that have, or last had, an identifier given as `value` or `kind:value`."""
        return self.find_many([identifier])[identifier]

    def find_many(self, identifiers: Iterable[str]) -> dict[str, list[DeviceRecord]]:
        """A long list is first tried as it is spelled, since that finds nearly all of it."""
        texts = list(dict.fromkeys(identifiers))
        held: dict[str, dict[str, DeviceRecord]] = {text: {} for text in texts}
        if len(texts) > _MOST_UNUSUAL:
            likely = {text: likely_keys(text) for text in texts}
            first = {text: _as_spelled(text, keys) for text, keys in likely.items()}
            self._add_holders(held, first)
            self._add_holders(held, {text: _of_other_kinds(likely[text] - first[text], held[text]) for text in texts})
            texts = [text for text in texts if not held[text]][:_MOST_UNUSUAL]
        self._add_holders(held, {text: identifier_keys(text) for text in texts})
        return {
            text: list({holders[key].state["id"]: holders[key] for key in closest(text, holders)}.values())
            for text, holders in held.items()
        }

    def get(self, ids: Iterable[str]) -> dict[str, DeviceRecord]:
        """The devices that have these ids."""
        return {key: record for key, record in self._holders(ids).items() if record.state["id"] == key}

    def of(self, devices: Sequence[Device]) -> list[DeviceRecord | None]:
        """For each set of identifiers, the device that has the most lasting of them."""
        keys = [main_key(device) or "" for device in devices]
        holders = self._holders(filter(None, keys))
        return [holders.get(key) for key in keys]

    def _add_holders(self, held: dict[str, dict[str, DeviceRecord]], asked: Mapping[str, Set[str]]) -> None:
        holders: dict[str, DeviceRecord] = {}
        for group in chunks(dict.fromkeys(key for keys in asked.values() for key in keys), _READ_AT_ONCE):
            holders |= self._holders(group)
        for text, keys in asked.items():
            held[text] |= {key: holders[key] for key in keys if key in holders}

    def _holders(self, keys: Iterable[str]) -> dict[str, DeviceRecord]:
        wanted, loader = set(keys), CardLoader(self.state)
        loader.load_devices(wanted)
        holders: dict[str, DeviceRecord] = {}
        for group in loader.groups():
            found = records(group)
            holders |= {key: holder for key in wanted.intersection(group) if (holder := holder_of(key, found))}
        return holders


def _as_spelled(text: str, keys: Set[str]) -> set[str]:
    kind, value = split_kind(text)
    value = compact(value, kind)
    return {key for key in keys if key.partition(":")[2] == value}


def _of_other_kinds(keys: Set[str], found: Iterable[str]) -> set[str]:
    kinds = {key.partition(":")[0] for key in found}
    return {key for key in keys if key.partition(":")[0] not in kinds}
