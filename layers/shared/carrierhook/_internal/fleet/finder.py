"""Finds the devices that typed text may stand for. The CLI, the console and the bus all ask here."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from carrierhook._internal.aws.state import State
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.fleet import placement
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.fleet.migration import lists_are_whole
from carrierhook._internal.fleet.records import DeviceRecord
from carrierhook._internal.fleet.seeking import Sought, seek
from carrierhook._internal.fleet.typed_devices import folded_name, iccid_ending, name_key, possible_names, split_kind

_READ_AT_ONCE = 3000


@dataclass(frozen=True)
class Finder:
    state: State

    def find(self, text: str) -> list[DeviceRecord]:
        return self.find_many([text])[text]

    def find_many(self, texts: Iterable[str]) -> dict[str, list[DeviceRecord]]:
        """For each text, every device that it fits as an identifier, a name or the end of an ICCID.

        None of the three outranks another. Only a `kind:value` that a device has is taken as nothing else.
        """
        identified = DeviceStore(self.state).find_many(texts)
        open_texts = [text for text, found in identified.items() if not (found and split_kind(text)[0])]
        names: dict[str, list[str]] = {}
        endings: dict[str, list[str]] = {}
        for text in open_texts:
            for name in possible_names(text):
                names.setdefault(name, []).append(text)
            if ending := iccid_ending(text):
                endings.setdefault(placement.iccid_position(ending), []).append(text)
        found = {text: {one.state["id"]: one for one in some} for text, some in identified.items()}
        for record in self._candidates(names, endings) if names else ():
            backwards = placement.iccid_position(record.state["identifiers"].get("iccid", ""))
            by_ending = (text for length in range(len(backwards)) for text in endings.get(backwards[: length + 1], ()))
            for text in (*names.get(folded_name(record.state.get("name", "")), ()), *by_ending):
                found[text].setdefault(record.state["id"], record)
        return {text: [by_id[key] for key in sorted(by_id)] for text, by_id in found.items()}

    def _candidates(self, names: Iterable[str], endings: Iterable[str]) -> Iterator[DeviceRecord]:
        devices = DeviceStore(self.state)
        if not lists_are_whole(self.state):  # only until the tracker has listed the devices of format 1
            yield from devices.all()
            return
        ids = seek(self.state, placement.NAME, Sought(map(name_key, names)))
        ids |= seek(self.state, placement.ICCID, Sought(endings, as_starts=True))
        for group in chunks(sorted(ids), _READ_AT_ONCE):
            yield from devices.get(group).values()
