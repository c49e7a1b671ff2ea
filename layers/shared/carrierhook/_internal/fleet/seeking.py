"""Finds many names, or ends of ICCIDs, in one of the fleet's lists, and skips the stretches that can hold none.

The list by name is in order of the names with their accents and spaces, so one folded name has many possible places.
After each page, the reader works out the next place at which a wanted name can stand, and goes on from there.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import islice

from carrierhook._internal.aws.state import State
from carrierhook._internal.base.threads import parallel_map
from carrierhook._internal.fleet.list_store import LAST, partitions_of
from carrierhook._internal.fleet.placement import CARRIERS, name_position
from carrierhook._internal.fleet.typed_devices import name_key

_SMALLEST_PAGE, _LARGEST_PAGE = 20, 1000
# More devices of one name than this are of no use to anyone who has to choose.
_MOST_ALIKE = 50
_CUT_AT = len(name_position("x" * 1000))
_SURROGATES, _PAST_THE_TABLE = range(0xD800, 0xE000), 0x10000


class Sought:
    """The keys of whole names, or with `as_starts` the starts of positions."""

    def __init__(self, keys: Iterable[str], *, as_starts: bool = False) -> None:
        self._keys, self._as_starts = set(keys), as_starts
        self._sorted = sorted(self._keys)

    def __bool__(self) -> bool:
        return bool(self._keys)

    def has(self, position: str) -> bool:
        key = name_key(position)
        if self._as_starts:
            return any(key[:length] in self._keys for length in range(1, len(key) + 1))
        return key in self._keys or (len(position) == _CUT_AT and self._one_starts_with(key))

    def rank(self, position: str) -> int:
        return bisect_left(self._sorted, name_key(position))

    def after(self, sort: str) -> str:
        """The first sort key after this one at which a wanted entry can stand."""
        position = sort.partition("\t")[0]
        if self.has(position):
            return sort + "\x00"
        done = ""
        for place, char in enumerate(position):
            if not self._one_starts_with(done + name_key(char)):
                return position[:place] + self._next_char(done, char)
            done += name_key(char)
        return position + self._next_char(done, "\t") if "\t" in sort else sort + "\x00"

    def _one_starts_with(self, start: str) -> bool:
        place = bisect_left(self._sorted, start)
        return place < len(self._sorted) and self._sorted[place].startswith(start)

    def _next_char(self, done: str, char: str) -> str:
        """The first character after this one with which a position may go on."""
        code = ord(char) + 1
        if code > _PAST_THE_TABLE:
            return chr(code) if char < LAST else LAST * 2
        if char < " ":  # the tab that ends a position, and the space, come before every letter
            return chr(code)
        lowest = chr(_SURROGATES.stop if code in _SURROGATES else code)
        place = bisect_left(self._sorted, done + lowest)
        following = self._sorted[place] if place < len(self._sorted) else ""
        own = following[len(done)] if following and following.startswith(done) else LAST
        if self._as_starts:
            return own
        if char < "\x80":
            return min(own, "\x80")
        others = islice(_folding_chars(), bisect_right(_folding_chars(), char), None)
        other = next((one for one in others if self._one_starts_with(done + name_key(one))), chr(_PAST_THE_TABLE))
        return min(own, other)


def seek(state: State, name: str, sought: Sought) -> set[str]:
    """The ids in the wanted entries of a list. An entry may be out of date, so the records have the last word."""
    partitions = partitions_of(name, CARRIERS) if sought else []
    return set().union(*parallel_map(lambda partition: set(_walk(state, partition, sought)), partitions))


def _walk(state: State, partition: str, sought: Sought) -> Iterator[str]:
    start, size, alike, previous = "\x00", _SMALLEST_PAGE, 0, ""
    while start < LAST:
        page = list(islice(state.query(partition, (start, LAST), page=size), size))
        positions = [sort.partition("\t")[0] for sort, _ in page]
        for position, (_, device_id) in zip(positions, page, strict=True):
            alike, previous = alike + 1 if position == previous else 1, position
            if sought.has(position):
                yield device_id
        if len(page) < size:
            return
        enough = alike >= _MOST_ALIKE and len(previous) < _CUT_AT
        start = f"{previous}\n" if enough else sought.after(page[-1][0])
        # Pages grow only while they pass many wanted keys, so that reading keeps in step with the job, not the fleet.
        dense = abs(sought.rank(positions[-1]) - sought.rank(positions[0])) * 10 >= size
        size = min(size * 2, _LARGEST_PAGE) if dense else _SMALLEST_PAGE


@cache
def _folding_chars() -> list[str]:
    """The characters past ASCII that a name's key spells differently, in order."""
    chars = (chr(code) for code in range(0x80, _PAST_THE_TABLE) if code not in _SURROGATES)
    return [char for char in chars if name_key(char) != char]
