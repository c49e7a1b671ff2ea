"""How many callbacks came in each hour, from the message log. It costs the tracker no write."""

from collections import Counter
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from carrierhook._internal.aws.state import State, time_key
from carrierhook._internal.base.threads import parallel_map
from carrierhook._internal.fleet.placement import CARRIERS
from carrierhook._internal.history.message_log import PARTITIONS, Line, distinct

_HOUR = 3_600_000
# From each partition.
_MOST_ITEMS = 1500
_MOST_LINES = 15_000
_SAMPLE_ITEMS = 40


class Hour(NamedTuple):
    start: int
    callbacks: dict[str, int]
    """By carrier. What carrierhook writes itself, such as a sync's findings, is left out."""
    unreadable: int
    exact: bool


@dataclass(frozen=True)
class Activity:
    state: State

    def hours(self, since: int, until: int) -> list[Hour]:
        """Every hour that the time touches, oldest first. Those before the newest 240,000 messages are estimated."""
        starts = range(since // _HOUR * _HOUR, until + 1, _HOUR)
        if not starts:
            return []
        between = time_key(starts[0]), time_key(starts[-1] + _HOUR)
        shards = parallel_map(lambda partition: self._newest(partition, between), PARTITIONS)
        whole_after = max(cut for _, cut in shards)
        by_hour: dict[int, list[Line]] = {start: [] for start in starts}
        for line in distinct(line for lines, _ in shards for line in lines):
            by_hour[line.received // _HOUR * _HOUR].append(line)
        estimated = parallel_map(self._estimate, [start for start in starts if start <= whole_after])
        return estimated + [_hour(start, by_hour[start]) for start in starts if start > whole_after]

    def _newest(self, partition: str, between: tuple[str, str]) -> tuple[list[Line], int]:
        """The lines, and the minute at which the reading was cut short, or -1."""
        lines: list[Line] = []
        for count, (sort, group) in enumerate(self.state.query(partition, between, backwards=True, page=200)):
            if count == _MOST_ITEMS or len(lines) >= _MOST_LINES:
                return lines, int(sort.partition("#")[0])
            lines += (Line(*line) for line in group)
        return lines, -1

    def _estimate(self, start: int) -> Hour:
        """Items fall on the partitions at random, so one partition's count and a few of its items stand for all."""
        partition, between = PARTITIONS[0], (time_key(start), time_key(start + _HOUR))
        sample = [group for _, group in islice(self.state.query(partition, between, page=_SAMPLE_ITEMS), _SAMPLE_ITEMS)]
        scale = len(PARTITIONS) * self.state.count(partition, between) / max(len(sample), 1)
        return _hour(start, [Line(*line) for group in sample for line in group], scale)._replace(exact=False)


def _hour(start: int, lines: list[Line], scale: float = 1) -> Hour:
    origins = Counter(line.route.partition("/")[0] for line in lines)
    unreadable = sum("callback.unreadable" in line.types for line in lines)
    return Hour(start, {name: round(origins[name] * scale) for name in CARRIERS}, round(unreadable * scale), True)
