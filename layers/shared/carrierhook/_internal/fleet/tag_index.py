"""The index of tags in the State table. An entry points to the card that holds a tag, which has the last word.

The entries follow a card's facts, not its device. So the tracker never has to touch them, whatever it learns of which
cards make a device, and a release that knows no tags leaves them whole.
"""

import heapq
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from carrierhook._internal.aws.state import Entry, Key, State
from carrierhook._internal.base.threads import parallel_map
from carrierhook._internal.fleet import tags
from carrierhook._internal.fleet.card_store import CardLoader
from carrierhook._internal.fleet.cards import Card
from carrierhook._internal.fleet.conditional_writes import TAG_COUNT, ConditionalWrites
from carrierhook._internal.fleet.list_store import LAST, merged, order_of
from carrierhook._internal.fleet.records import DeviceRecord, records, tag_facts

_SHARDS = 10
_MAX_POSITION, _MOST_AT_ONCE, _VALUES_A_PAGE = 60, 500, 50


class Pointer(NamedTuple):
    """An entry's document."""

    card: str
    at: int
    """When the tag was set. It ends the sort key, so a late delete never hits the entry of a tag that was set again."""
    value: str


def entries_of(card_key: str, card: Card) -> dict[Key, Entry]:
    shard, found = zlib.crc32(card_key.encode()) % _SHARDS, {}
    for name, facts in card.facts.items():
        for at, _, value in facts if name.startswith(tags.FACT) else ():
            partition = f"tagged#{name.removeprefix(tags.FACT)}#{shard}"
            key = Key(partition, f"{order_of(card_key, _position(value))}{at}")
            found[key] = Entry(key, Pointer(card_key, at, value))
    return found


def tallies(entries: Iterable[Key]) -> Counter[str]:
    """What these entries add to the counts."""
    return Counter(TAG_COUNT + key.partition.split("#")[1] for key in entries)


@dataclass(frozen=True)
class TagIndex:
    state: State

    def counts(self) -> dict[str, int]:
        """For each key that is in use, how many times it is set.

        That is the number of its devices, but for those that were each tagged before they turned out to be one.
        """
        counted = ConditionalWrites(self.state).counts(of_tags=True)
        return {name.removeprefix(TAG_COUNT): count for name, count in sorted(counted.items())}

    def devices(self, key: str, values: Iterable[str], after: str, expected: int) -> Iterator[tuple[str, DeviceRecord]]:
        """The devices that have one of these values, each after what it is ordered by. `after` is such an order."""
        positions = sorted(set(map(_position, values)))
        share = expected // len(positions) + 1
        pointers = heapq.merge(*(self._of_value(key, position, after, share) for position in positions))
        while group := list(islice(pointers, min(expected, _MOST_AT_ONCE))):
            yield from self._confirmed(key, group)
            expected *= 2

    def pointers(self, key: str) -> Iterator[Pointer]:
        """Every entry of a key, in order of value. An entry may linger after a write that was cut short."""
        return (Pointer(*one) for _, one in merged(self.state, _partitions(key), ("\x00", LAST), _MOST_AT_ONCE))

    def values(self, key: str, most: int) -> list[str]:
        """The first of a key's values, in order. It skips over the devices of each."""
        found = parallel_map(lambda partition: list(islice(self._distinct(partition), most)), _partitions(key))
        by_position = dict(one for of_partition in found for one in of_partition)
        return [by_position[position] for position in sorted(by_position)[:most]]

    def _distinct(self, partition: str) -> Iterator[tuple[str, str]]:
        start = "\x00"
        while page := list(islice(self.state.query(partition, (start, LAST), page=_VALUES_A_PAGE), _VALUES_A_PAGE)):
            by_position = {sort.partition("\t")[0]: Pointer(*document).value for sort, document in page}
            yield from by_position.items()
            if len(page) < _VALUES_A_PAGE:
                return
            start = page[-1][0].partition("\t")[0] + "\n"

    def _of_value(self, key: str, position: str, after: str, expected: int) -> Iterator[tuple[str, Pointer]]:
        start = f"{position}\t"
        found = merged(self.state, _partitions(key), (start + after, start + LAST), expected)
        return ((sort.removeprefix(start), Pointer(*document)) for sort, document in found)

    def _confirmed(self, key: str, group: list[tuple[str, Pointer]]) -> Iterator[tuple[str, DeviceRecord]]:
        loader = CardLoader(self.state)
        loader.load_devices(pointer.card for _, pointer in group)
        holders: dict[Pointer, DeviceRecord] = {}
        for cards in loader.groups():
            for record in records(cards):
                if held := tag_facts(record.tenures, cards).get(key):
                    holders[Pointer(held[0], held[1].at, held[1].value)] = record
        # The space makes the order sort just after its entry, so that the next page begins there.
        yield from ((f"{sort} ", holders[pointer]) for sort, pointer in group if pointer in holders)


def _partitions(key: str) -> list[str]:
    return [f"tagged#{key}#{shard}" for shard in range(_SHARDS)]


def _position(value: str) -> str:
    whole = tags.folded(value)
    return whole if len(whole) <= _MAX_POSITION else f"{whole[:_MAX_POSITION]}{zlib.crc32(whole.encode()):08x}"
