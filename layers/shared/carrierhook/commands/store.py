"""Commands in the State table. Every change is conditional, so turns may overlap, repeat or die."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from itertools import islice
from typing import Any

from carrierhook.chunks import chunks
from carrierhook.commands.orders import MAX_DAYS
from carrierhook.commands.progress import Command, Part
from carrierhook.commands.targets import Target
from carrierhook.identifiers import Device
from carrierhook.stores.dynamodb import expiry
from carrierhook.stores.state import Entry, Key, State, Stored, attempts, time_key
from carrierhook.tracking.observations import keys_of, main_key

_LIST, _PACE = "commands", Key("commands#pace", "thingspace")
# Verizon allows 100 activations a minute, and publishes no rate for the other calls.
SPACING_MILLIS = 650
_FOREVER = 10**15 - 1


@dataclass(frozen=True)
class CommandStore:
    state: State
    retention_days: int

    def prepare(self, command: Command, parts: list[Part]) -> None:
        """Stores all but the command itself. Until `save` does that, none of it counts."""
        entries = [Entry(_part_key(command, part.number), _document(part), self._expiry(command)) for part in parts]
        listed = Entry(Key(_LIST, time_key(command.created_at, command.token)), command.id, self._expiry(command))
        self.state.put_many([*entries, listed])

    def get(self, command_id: str) -> Command | None:
        stored = self.state.get(_key(command_id))
        return _command(stored) if stored.document else None

    def save(self, command: Command) -> bool:
        """False if someone else has written it since it was read."""
        return self._swap(_key(command.id), command, self._expiry(command))

    def parts(self, command: Command) -> Iterator[Part]:
        """In order, read ten at a time."""
        for numbers in chunks(range(command.parts), 10):
            found = self.state.get_many(_part_key(command, number) for number in numbers)
            yield from sorted(map(_part, found.values()), key=lambda part: part.number)

    def part(self, command: Command, number: int) -> Part:
        return _part(self.state.get(_part_key(command, number)))

    def save_part(self, command: Command, part: Part) -> bool:
        return self._swap(_part_key(command, part.number), part, self._expiry(command))

    def recent(self, before: int = _FOREVER, page: int = 20) -> Iterator[Command]:
        """Newest first."""
        listed = self.state.query(_LIST, (time_key(0), time_key(before)), backwards=True, page=page)
        for group in chunks(listed, page):
            found = self.state.get_many(_key(command_id) for _, command_id in group)
            for sort, command_id in group:
                if (stored := found.get(_key(command_id))) and sort.endswith(stored.document["token"]):
                    yield _command(stored)

    def note_devices(self, command: Command, part: Part) -> None:
        sort, place = time_key(command.created_at, command.token), {"command": command.id, "part": part.number}
        self.state.put_many(
            Entry(Key(f"commands#device#{main_key(target.device)}", sort), place, self._expiry(command))
            for target in part.targets
        )

    def of_device(self, device: Device, most: int) -> list[tuple[Command, int]]:
        """The latest commands that named a device, newest first, each with the number of the device's part."""
        places: dict[str, Any] = {}
        for key in keys_of(device):
            listed = self.state.query(f"commands#device#{key}", backwards=True, page=most)
            places.update(islice(listed, most))
        latest = sorted(places.items(), reverse=True)[:most]
        found = self.state.get_many(_key(place["command"]) for _, place in latest)
        return [
            (_command(stored), place["part"])
            for sort, place in latest
            if (stored := found.get(_key(place["command"]))) and sort.endswith(stored.document["token"])
        ]

    def next_slot(self, now: int, within: int) -> tuple[int, bool]:
        """When ThingSpace may next be called, and whether that moment is now the caller's. All commands share this."""
        for _ in attempts("too many commands are being sent at once"):
            stored = self.state.get(_PACE)
            slot = max(now, stored.document or 0)
            if slot > now + within or self.state.swap(_PACE, slot + SPACING_MILLIS, stored.revision):
                break
        return slot, slot <= now + within

    def hold_back(self, until: int) -> None:
        self.state.change(_PACE, lambda slot: max(slot or 0, until))

    def _swap(self, key: Key, record: Command | Part, expires: int) -> bool:
        if written := self.state.swap(key, _document(record), record.revision, expires):
            record.revision += 1
        return written

    def _expiry(self, command: Command) -> int:
        """The same for all of its items, and past the longest that a command can stay open."""
        return expiry(command.created_at, self.retention_days + MAX_DAYS + 3)


def _key(command_id: str) -> Key:
    return Key(f"command#{command_id}", "command")


def _part_key(command: Command, number: int) -> Key:
    return Key(f"command#{command.id}", f"{command.token}#{number:04d}")


def _document(record: Command | Part) -> dict[str, Any]:
    document = {name: value for name, value in asdict(record).items() if name != "revision"}
    for target in document.get("targets", ()):
        if not target["fields"]:
            del target["fields"]  # the release before this one cannot load a target that has the member
    return document


def _command(stored: Stored) -> Command:
    return Command(**stored.document, revision=stored.revision)


def _part(stored: Stored) -> Part:
    targets = [Target(**one) for one in stored.document["targets"]]
    return Part(**stored.document | {"targets": targets}, revision=stored.revision)
