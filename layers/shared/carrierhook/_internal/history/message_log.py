"""The index of messages by time. One item lists a whole batch, since an item for each would cost a write each."""

import heapq
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

from carrierhook._internal.aws.dynamodb import expiry
from carrierhook._internal.aws.state import Entry, Key, State, time_key
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.ids import content_id
from carrierhook._internal.base.times import from_millis, millis, now, rfc3339
from carrierhook._internal.events.message import Message

_SHELF, _SHARDS = "log", 16
PARTITIONS = [f"{_SHELF}#{shard}" for shard in range(_SHARDS)]
_MINUTE = 60_000


class Line(NamedTuple):
    received: int
    id: str
    replayed: int
    """When it was read again, or 0. The latest reading's types are the ones that count."""
    route: str
    types: list[str]

    @classmethod
    def of(cls, message: Message, types: Iterable[str]) -> "Line":
        replayed = millis(now()) if message.replay else 0
        return cls(millis(message.received_at), message.id, replayed, message.route[:300], sorted(types))


def distinct(lines: Iterable[Line]) -> list[Line]:
    """One line for each message, oldest first. A large message has a line for each part, and all their types."""
    found: dict[str, Line] = {}
    for line in sorted(lines):
        earlier = found.get(line.id)
        same_reading = earlier and earlier.replayed == line.replayed
        found[line.id] = (
            line._replace(types=sorted({*earlier.types, *line.types})) if earlier and same_reading else line
        )
    return list(found.values())


@dataclass(frozen=True)
class MessageLog:
    state: State
    retention_days: int

    def entries(self, lines: Iterable[Line]) -> Iterator[Entry]:
        for minute, of_minute in groupby(sorted(lines), lambda line: line.received // _MINUTE * _MINUTE):
            for group in chunks(of_minute, 100):
                name = content_id(group)[:16]
                key = Key(Key.sharded(_SHELF, name, _SHARDS).partition, time_key(minute, name))
                yield Entry(key, group, expiry(minute, self.retention_days))

    def between(self, since: int, until: int) -> Iterator[dict[str, Any]]:
        """What was received in that time, newest first, each message once."""
        keys = time_key(since // _MINUTE * _MINUTE), time_key(until + 1)
        shards = (self.state.query(partition, keys, backwards=True, page=10, growing=True) for partition in PARTITIONS)
        items = heapq.merge(*shards, key=lambda item: item[0], reverse=True)
        for _, of_minute in groupby(items, lambda item: item[0].partition("#")[0]):
            for line in reversed(distinct(Line(*line) for _, group in of_minute for line in group)):
                if since <= line.received <= until:
                    received_at = rfc3339(from_millis(line.received), always_millis=True)
                    yield {"id": line.id, "received_at": received_at, "route": line.route, "types": line.types}
