"""The fleet's lists in the State table. An entry only points to a home card, which says whether it still holds."""

import heapq
import zlib
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any

from carrierhook._internal.aws.state import Key, State
from carrierhook._internal.base.threads import parallel_map
from carrierhook._internal.fleet.cards import Place
from carrierhook._internal.fleet.records import inferred_carrier

LAST = "\U0010ffff"
"""Sorts after every other character."""
# Ten partitions take 10,000 writes a second.
_SHARDS = 10
_MAX_ID = 150


def order_of(device_id: str, position: str) -> str:
    """The sort key, up to the revision. The tab puts a name before the longer ones that start with it."""
    short = device_id if len(device_id) <= _MAX_ID else f"{device_id[:_MAX_ID]}{zlib.crc32(device_id.encode()):08x}"
    return f"{position}\t{short} " if position else f"{short} "


def entry_key(device_id: str, place: Place) -> Key:
    shard = zlib.crc32(device_id.encode()) % _SHARDS
    sort = f"{order_of(device_id, place.position)}{place.revision}"
    return Key(f"fleet#{place.list}#{place.carrier or inferred_carrier(device_id)}#{shard}", sort)


def partitions_of(name: str, carriers: Iterable[str]) -> list[str]:
    return [f"fleet#{name}#{carrier}#{shard}" for carrier in carriers for shard in range(_SHARDS)]


def entries(
    state: State, name: str, carriers: Iterable[str], between: tuple[str, str], expected: int
) -> Iterator[tuple[str, str]]:
    """The sort keys and device ids of one list, in order. It reads ahead about as many as are `expected`."""
    return merged(state, partitions_of(name, carriers), between, expected)


def merged(state: State, partitions: list[str], between: tuple[str, str], expected: int) -> Iterator[tuple[str, Any]]:
    """The sort keys and documents of several partitions, in one order."""
    if between[0] > between[1]:
        return iter(())

    def begin(partition: str) -> Iterator[tuple[str, Any]]:
        found = state.query(partition, between, page=expected // len(partitions) + 3, growing=True)
        return chain(list(islice(found, 1)), found)

    return heapq.merge(*parallel_map(begin, partitions))
