"""What each carrier listing said about each device at the last sync."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from carrierhook._internal.aws.state import Entry, Key, State
from carrierhook._internal.carriers.listings import Known, ListedDevice

_SHARDS = 8
_FIELDS = "custom_fields"


@dataclass(frozen=True)
class Inventory:
    """Custom fields have items of their own, since 4cb3b05 would announce any new member of `data` as a change."""

    state: State
    listing: str
    has_custom_fields: bool = False

    def get_many(self, keys: Iterable[str]) -> dict[str, Known]:
        found = self.state.get_many(map(self._key, keys))
        return {key.sort: Known(**stored.document) for key, stored in found.items()}

    def baseline(self, listed: Mapping[str, ListedDevice]) -> dict[str, Known]:
        """What to compare these rows with. Where the earlier custom fields are unknown, today's are stored as such."""
        known = self.get_many(listed)
        if not self.has_custom_fields:
            return known
        stored = self.state.get_many(map(self._fields_key, known))
        noted = {key.sort: item.document for key, item in stored.items()}
        unknown = {}
        for key, old in known.items():
            # A note is void once its line has been written without it, by an earlier release or a run that died.
            is_noted = key in noted and noted[key]["message_id"] == old.message_id
            if fields := (noted[key] if is_noted else listed[key].data).get(_FIELDS):
                known[key] = replace(old, data=old.data | {_FIELDS: fields})
            if not is_noted:
                unknown[key] = known[key]
        self._note_fields(unknown)
        return known

    def put_many(self, devices: Mapping[str, Known]) -> None:
        self.state.put_many(Entry(self._key(key), _without_fields(known)) for key, known in devices.items())
        if self.has_custom_fields:
            self._note_fields(devices)

    def present(self) -> Iterator[tuple[str, Known]]:
        shelf = self.state.shelf(f"inventory#{self.listing}", _SHARDS)
        return ((key, Known(**document)) for key, document in shelf if not document["removed"])

    def _note_fields(self, devices: Mapping[str, Known]) -> None:
        self.state.put_many(
            Entry(self._fields_key(key), {"message_id": known.message_id, _FIELDS: known.data.get(_FIELDS, {})})
            for key, known in devices.items()
        )

    def _key(self, key: str) -> Key:
        return Key.sharded(f"inventory#{self.listing}", key, _SHARDS)

    def _fields_key(self, key: str) -> Key:
        return Key.sharded(f"inventory#fields/{self.listing}", key, _SHARDS)


def _without_fields(known: Known) -> dict[str, Any]:
    return asdict(known) | {"data": {name: value for name, value in known.data.items() if name != _FIELDS}}
