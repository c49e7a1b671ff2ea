"""What each carrier listing said about each device at the last sync."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass

from carrierhook._internal.aws.state import Entry, Key, State
from carrierhook._internal.carriers.listings import Known

_SHARDS = 8


@dataclass(frozen=True)
class Inventory:
    state: State
    listing: str

    def get_many(self, keys: Iterable[str]) -> dict[str, Known]:
        found = self.state.get_many(map(self._key, keys))
        return {key.sort: Known(**stored.document) for key, stored in found.items()}

    def put_many(self, devices: Mapping[str, Known]) -> None:
        self.state.put_many(Entry(self._key(key), asdict(known)) for key, known in devices.items())

    def present(self) -> Iterator[tuple[str, Known]]:
        shelf = self.state.shelf(f"inventory#{self.listing}", _SHARDS)
        return ((key, Known(**document)) for key, document in shelf if not document["removed"])

    def _key(self, key: str) -> Key:
        return Key.sharded(f"inventory#{self.listing}", key, _SHARDS)
