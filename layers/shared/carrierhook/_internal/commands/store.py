"""Commands in the State table. Every change is conditional, so turns may overlap, repeat or die."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from itertools import islice
from typing import Any

from carrierhook._internal.aws.dynamodb import expiry
from carrierhook._internal.aws.retries import attempts
from carrierhook._internal.aws.state import Entry, Key, State, Stored, time_key
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.identifiers import Device
from carrierhook._internal.commands.line_index import LineIndex
from carrierhook._internal.commands.orders import MAX_DAYS
from carrierhook._internal.commands.progress import Command, Part
from carrierhook._internal.commands.targets import Target
from carrierhook._internal.fleet.observations import keys_of, main_key

_LIST, _PACE = "commands", Key("commands#pace", "thingspace")
_PROBED, _BETWEEN_PROBES_MILLIS = Key("commands#pace", "probes"), 60_000
# Verizon allows 100 activations a minute, and publishes no rate for the other calls.
SPACING_MILLIS = 650
_FOREVER = 10**15 - 1
# In the list's sort key, this tells our commands from those of the release before, which keeps no index of lines.
_INDEXED = "indexed#"
_MOST_UNINDEXED = 1000


@dataclass(frozen=True)
class CommandStore:
    state: State
    retention_days: int

    @property
    def lines(self) -> LineIndex:
        return LineIndex(self.state)

    def prepare(self, command: Command, parts: list[Part], now: int | None = None) -> None:
        """Stores all but the command itself. Until `save` does that, none of it counts."""
        entries = [Entry(_part_key(command, part.number), _document(part), self._expiry(command)) for part in parts]
        sort = time_key(command.created_at, _INDEXED + command.token)
        if command.changes_lines:
            self.lines.enter(command, parts, now or command.created_at, self._expiry(command))
        self.state.put_many([*entries, Entry(Key(_LIST, sort), command.id, self._expiry(command))])

    def get(self, command_id: str) -> Command | None:
        stored = self.state.get(_key(command_id))
        return _command(stored) if stored.document else None

    def save(self, command: Command) -> bool:
        """False if someone else has written it since it was read."""
        return self._swap(_key(command.id), command, self._expiry(command))

    def parts(self, command: Command) -> Iterator[Part]:
        """In order, read about 2,000 devices at a time."""
        for numbers in chunks(range(command.parts), max(2000 * command.parts // max(command.devices, 1), 10)):
            found = self.state.get_many(_part_key(command, number) for number in numbers)
            yield from sorted(map(_part, found.values()), key=lambda part: part.number)

    def part(self, command: Command, number: int) -> Part:
        return _part(self.state.get(_part_key(command, number)))

    def save_part(self, command: Command, part: Part) -> bool:
        return self._swap(_part_key(command, part.number), part, self._expiry(command))

    def recent(self, before: int = _FOREVER, page: int = 20) -> Iterator[Command]:
        """Newest first."""
        listed = self.state.query(_LIST, (time_key(0), time_key(before)), backwards=True, page=page)
        return self._listed(listed, page)

    def unindexed(self, since: int) -> Iterator[Command]:
        """The commands from that time on that the release before this one stored."""
        listed = self.state.query(_LIST, (time_key(since), time_key(_FOREVER)), backwards=True)
        return self._listed((entry for entry in islice(listed, _MOST_UNINDEXED) if _INDEXED not in entry[0]), 100)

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

    def free_at(self) -> int:
        """When ThingSpace may next be called. It takes no slot."""
        return int(self.state.get(_PACE).document or 0)

    def hold_back(self, until: int) -> None:
        self.state.change(_PACE, lambda slot: max(slot or 0, until))

    def may_probe(self, deadline: int, now: int) -> bool:
        """All commands share the tracker's probes, so that a tracker that is behind is not given still more to do."""
        stored = self.state.get(_PROBED)
        is_fresh = (stored.document or 0) >= max(deadline, now - _BETWEEN_PROBES_MILLIS)
        return not is_fresh and self.state.swap(_PROBED, now, stored.revision)

    def _listed(self, listed: Iterable[tuple[str, str]], page: int) -> Iterator[Command]:
        for group in chunks(listed, page):
            found = self.state.get_many(_key(command_id) for _, command_id in group)
            for sort, command_id in group:
                if (stored := found.get(_key(command_id))) and sort.endswith(stored.document["token"]):
                    yield _command(stored)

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
