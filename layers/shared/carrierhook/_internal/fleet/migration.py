"""Puts the devices that format 1 stored into the fleet's lists, a little at a time, while tracking goes on."""

import time
from collections.abc import Iterator
from itertools import islice
from typing import Any

from carrierhook._internal.aws.state import Key, State
from carrierhook._internal.base.times import millis, now
from carrierhook._internal.fleet.card_store import SHARDS, SHELF
from carrierhook._internal.fleet.cards import Card, forget_future
from carrierhook._internal.fleet.filing import Filing, look_at
from carrierhook._internal.fleet.list_store import LAST

_PROGRESS = Key("fleet#migration", "cards")
_CARDS_AT_ONCE = 200
# A tracker of the old version can go on for its timeout after the update, and store devices that no list has.
_SECOND_PASS_MILLIS = 16 * 60_000
_LEASE_MILLIS = 120_000
_YEAR_MILLIS = 365 * 86_400_000


def lists_are_whole(state: State) -> bool:
    return bool((state.get(_PROGRESS).document or {}).get("passes"))


class Migration:
    def __init__(self, state: State, filing: Filing) -> None:
        self._state, self._filing = state, filing
        self._idle_until = 0.0

    def advance(self, seconds: float) -> None:
        """Works for about this long, unless there is nothing to do or another tracker is at it."""
        moment = millis(now())
        if moment < self._idle_until:
            return
        stored, revision = self._state.get(_PROGRESS)
        progress: dict[str, Any] = stored or self._begin()
        if progress["passes"] >= 2 or moment < progress["not_before"]:
            self._idle_until = float("inf") if progress["passes"] >= 2 else 0
        elif self._state.swap(_PROGRESS, progress | {"not_before": moment + _LEASE_MILLIS}, revision):
            progress["not_before"] = 0
            try:
                self._work(progress, time.monotonic() + seconds)
            finally:
                self._state.swap(_PROGRESS, progress, revision + 1)

    def spare_a_new_stack(self) -> None:
        """For whoever may write many cards before the tracker has ever run."""
        if self._state.get(_PROGRESS).document is None:
            self._begin()

    def _begin(self) -> dict[str, Any]:
        progress = {"passes": 0, "shard": 0, "after": "", "not_before": 0}
        if self._has_no_cards():
            progress["passes"] = 2
            self._state.swap(_PROGRESS, progress, 0)
        return progress

    def _work(self, progress: dict[str, Any], deadline: float) -> None:
        cards = self._cards(progress["shard"], progress["after"])
        while group := list(islice(cards, _CARDS_AT_ONCE)):
            self._filing.file([look_at(key) for _, key, card in group if _needs_work(card)], _mend)
            progress["shard"], progress["after"], _ = group[-1]
            if len(group) == _CARDS_AT_ONCE and time.monotonic() > deadline:
                return
        progress.update(passes=progress["passes"] + 1, shard=0, after="")
        progress["not_before"] = millis(now()) + _SECOND_PASS_MILLIS

    def _cards(self, first: int, after: str) -> Iterator[tuple[int, str, dict[str, Any]]]:
        for shard in range(first, SHARDS):
            between = (after, LAST) if after and shard == first else None
            for key, document in self._state.query(f"{SHELF}#{shard}", between, page=_CARDS_AT_ONCE):
                yield shard, key, document

    def _has_no_cards(self) -> bool:
        """Spares a new stack the walk through every partition."""
        reply = self._state.aws.client("dynamodb").scan(
            TableName=self._state.table,
            Select="SPECIFIC_ATTRIBUTES",
            ProjectionExpression="pk, sk",
            ConsistentRead=True,
            Limit=500,
        )
        return "LastEvaluatedKey" not in reply and not any(one["pk"]["S"].startswith(SHELF) for one in reply["Items"])


def _needs_work(card: dict[str, Any]) -> bool:
    latest = max((at for facts in card.get("facts", {}).values() for at, *_ in facts), default=0)
    return latest > millis(now()) + _YEAR_MILLIS or ("listing" not in card and bool(card.keys() - {"holders"}))


def _mend(cards: dict[str, Card], _observations: object) -> None:
    moment = millis(now())
    for card in cards.values():
        forget_future(card, moment + _YEAR_MILLIS, moment)
