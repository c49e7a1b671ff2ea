"""The requests for usage that the stack has made, and how much of each one's answer has come."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from carrierhook._internal.aws.state import Entry, Key, State
from carrierhook._internal.usage.cycles import DAY
from carrierhook._internal.usage.store import KEPT_MILLIS, Total

SAMPLES = 3
_ANSWER_MILLIS = 7 * DAY


class Ask(NamedTuple):
    request_id: str
    account: str
    start: int
    until: int
    asked: int
    lines: int
    """How many lines have this cycle."""


class Sample(NamedTuple):
    """A row by which to check the unit."""

    line: str
    total: Total


class Answer(NamedTuple):
    rows: int = 0
    passed_over: int = 0
    """Rows with no usable number or line, or for a period that is not their line's cycle."""
    samples: tuple[Sample, ...] = ()
    failure: str | None = None
    callbacks: int = 0

    @property
    def is_spoilt(self) -> bool:
        """It has rows, and none is usable. One with no rows at all is about idle lines."""
        return bool(self.passed_over) and not self.rows


def largest(samples: Iterable[Sample]) -> tuple[Sample, ...]:
    """Each for another line. Rounding tells least on a large number."""
    by_line = {one.line: one for one in sorted(samples, key=lambda one: one.total.amount) if one.total.amount}
    return tuple(sorted(by_line.values(), key=lambda one: -one.total.amount)[:SAMPLES])


@dataclass(frozen=True)
class AskStore:
    state: State

    def add(self, ask: Ask) -> None:
        self.state.put_many([Entry(_key(ask.request_id), ask, (ask.asked + KEPT_MILLIS) // 1000)])

    def get_many(self, request_ids: Iterable[str]) -> dict[str, Ask]:
        keys = {request_id: _key(request_id) for request_id in request_ids}
        found = self.state.get_many(keys.values())
        return {request_id: Ask(*found[key].document) for request_id, key in keys.items() if key in found}

    def note_answers(self, parts: Mapping[tuple[str, str], Answer], now: int) -> None:
        """By request id and the name of the part, so that a part that is tracked twice counts once."""
        expires = (now + _ANSWER_MILLIS) // 1000
        self.state.put_many(Entry(Key(_answers(one), name), part, expires) for (one, name), part in parts.items())

    def answer(self, request_id: str) -> Answer:
        parts = [Answer(*document) for _, document in self.state.query(_answers(request_id))]
        return Answer(
            sum(part.rows for part in parts),
            sum(part.passed_over for part in parts),
            largest(Sample(line, Total(*total)) for part in parts for line, total in part.samples),
            next((part.failure for part in parts if part.failure), None),
            len(parts),
        )


def _key(request_id: str) -> Key:
    return Key("usage#asks", request_id.strip().lower()[:200])


def _answers(request_id: str) -> str:
    return f"usage#answers#{_key(request_id).sort}"
