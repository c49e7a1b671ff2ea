"""Downlink queues in the State table: one document for each device, so every change is atomic."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass
from typing import Any, TypeVar

from carrierhook._internal.aws.state import Key, State
from carrierhook._internal.downlinks.queue import Downlink, Queue

R = TypeVar("R")
_SHELF, _SHARDS = "downlinks", 16


@dataclass(frozen=True)
class DownlinkStore:
    state: State

    def change(self, device: str, act: Callable[[Queue], R]) -> R:
        """Applies one of the queue's own methods, and gives its result."""
        results = []

        def changed(document: Any) -> Any:
            queue = _queue(document)
            results.append(act(queue))
            return _document(queue) or document

        self.state.change(_key(device), changed)
        return results[-1]

    def read(self, device: str) -> tuple[Queue, int]:
        """The queue and its revision, for a caller that must know how far a change got."""
        stored = self.state.get(_key(device))
        return _queue(stored.document), stored.revision

    def swap(self, device: str, queue: Queue, revision: int) -> bool:
        """Writes the queue unless it has changed since that revision."""
        return self.state.swap(_key(device), _document(queue), revision)

    def of(self, devices: Iterable[str]) -> dict[str, Queue]:
        found = self.state.get_many(map(_key, devices))
        return {key.sort: _queue(stored.document) for key, stored in found.items()}

    def all(self) -> Iterator[tuple[str, Queue]]:
        return ((device, _queue(document)) for device, document in self.state.shelf(_SHELF, _SHARDS))


def _key(device: str) -> Key:
    return Key.sharded(_SHELF, device, _SHARDS)


def _queue(document: Any) -> Queue:
    return Queue([Downlink(**downlink) for downlink in document or ()])


def _document(queue: Queue) -> list[dict[str, Any]]:
    members = map(asdict, queue.downlinks)
    return [{name: value for name, value in one.items() if value or name != "likeness"} for one in members]
