"""Counts the Sigfox messages that never came, from the gaps between sequence numbers."""

from dataclasses import dataclass, field
from itertools import pairwise

MODULUS = 4096
_MAX_RUNS = 400
# Recovery reaches three days back. An older gap stays a gap, so only its size is kept.
_FILLABLE_MILLIS = 4 * 86_400_000
# Sigfox discards messages after a larger jump than this, so a larger gap is a reset.
_MAX_GAP_A_DAY = 300


@dataclass
class Sequence:
    runs: list[list[int]] = field(default_factory=list)
    """Unbroken runs in order of time: first time, last time, first number, length."""
    settled_until: int = 0
    lost_before: int = 0
    """The losses up to `settled_until`."""

    def add(self, at: int, number: int) -> None:
        if at < self.settled_until:
            return
        if any(first <= at <= last and (number - start) % MODULUS < length for first, last, start, length in self.runs):
            return
        merged: list[list[int]] = []
        for run in _in_order([*self.runs, [at, at, number % MODULUS, 1]]):
            if merged and _gap(merged[-1], run) == 0:
                merged[-1] = [merged[-1][0], run[1], merged[-1][2], merged[-1][3] + run[3]]
            else:
                merged.append(run)
        while len(merged) > _MAX_RUNS or (len(merged) > 1 and merged[1][0] < merged[-1][1] - _FILLABLE_MILLIS):
            self.lost_before += _lost(merged[:2])
            self.settled_until = merged[1][0]
            del merged[0]
        self.runs = merged

    @property
    def lost(self) -> int:
        return self.lost_before + _lost(self.runs)


def _in_order(runs: list[list[int]]) -> list[list[int]]:
    """By time. Within one second, by number, counted so that 4095 comes before 0."""
    pivot = runs[0][2] - MODULUS // 2
    return sorted(runs, key=lambda run: (run[0], run[1], (run[2] - pivot) % MODULUS))


def _gap(before: list[int], after: list[int]) -> int:
    return (after[2] - before[2] - before[3]) % MODULUS


def _lost(runs: list[list[int]]) -> int:
    return sum(
        gap
        for before, after in pairwise(runs)
        if (gap := _gap(before, after))
        <= min(_MAX_GAP_A_DAY * (1 + (after[0] - before[1]) // 86_400_000), MODULUS // 2)
    )
