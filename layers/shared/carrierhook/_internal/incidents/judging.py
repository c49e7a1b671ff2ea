"""When a device's readings open and close an incident. The tracker and `watch test` both judge by this. No I/O."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from carrierhook._internal.incidents.conditions import Condition, Verdict
from carrierhook._internal.incidents.readings import Rank, Reading

Judged = tuple[Reading, Verdict]


class Progress(NamedTuple):
    """How far a condition has come for one device. Most readings leave it as it is."""

    mark: Rank = (0, 0, 0, 0, "")
    """The rank of the last reading that changed it. That one and all before it are done with."""
    since: int | None = None
    """From when the condition has held."""
    is_open: bool = False

    @property
    def is_pending(self) -> bool:
        return self.since is not None and not self.is_open


class Turn(NamedTuple):
    opens: bool
    """Otherwise it closes."""
    since: int
    at: int
    values: dict[str, Any]
    rank: Rank


def timely(condition: Condition, tags: Mapping[str, str], readings: Sequence[Reading]) -> list[Judged]:
    """Of readings in order, those that tell something and are not late.

    One is late if a newer one that tells something had arrived before it. That goes by the stored times of arrival,
    so it is the same in whatever batches, and however often, the tracker gets them.
    """
    kept, first_arrival = list[Judged](), float("inf")
    for reading in reversed(readings):
        if reading.received <= first_arrival and (verdict := condition.verdict(reading.values, tags)).tells:
            kept.append((reading, verdict))
            first_arrival = reading.received
    return kept[::-1]


def judge(condition: Condition, progress: Progress, judged: Sequence[Judged]) -> tuple[Progress, list[Turn]]:
    turns = []
    for reading, (holds, clears) in judged:
        if reading.rank <= progress.mark:
            continue
        since = reading.at if progress.since is None else progress.since
        if progress.is_open:
            if clears:
                progress = Progress(reading.rank)
                turns.append(Turn(False, since, reading.at, condition.named(reading.values), reading.rank))
        elif holds and reading.at - since >= 1000 * condition.for_seconds:
            progress = Progress(reading.rank, since, is_open=True)
            turns.append(Turn(True, since, reading.at, condition.named(reading.values), reading.rank))
        elif holds and not progress.is_pending:
            progress = Progress(reading.rank, since)
        elif progress.is_pending and (holds is False or clears):
            progress = Progress(reading.rank)
    return progress, turns
