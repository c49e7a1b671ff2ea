"""The tracker's indexes of events: devices' timelines, and requests' steps."""

import heapq
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from carrierhook.events import Event, fit
from carrierhook.message import Message
from carrierhook.stores.dynamodb import expiry
from carrierhook.stores.state import Entry, Key, State, time_key
from carrierhook.times import from_millis, millis, parse_time, rfc3339
from carrierhook.tracking.identity import Tenure
from carrierhook.tracking.observations import Observation, can_change_hands
from carrierhook.tracking.requests import Step, step_of
from carrierhook.values import present

# Keeps a timeline entry within one write unit. `carrierhook message ID` shows the whole event.
_TIMELINE_DATA_BYTES = 400
# One request can cover a whole fleet, and its results then come all at once.
_REQUEST_SHARDS = 16


@dataclass(frozen=True)
class History:
    state: State
    retention_days: int

    def timeline_entry(self, message: Message, event: Event, seen: Observation) -> Entry:
        document = present(
            type=event.type,
            message_id=message.id,
            request_id=event.detail.get("request_id"),
            data=fit(event.detail["data"], _TIMELINE_DATA_BYTES),
            # Read again if it turns out that the identifier was another device's at the time.
            facts=seen.facts if can_change_hands(seen.key) else None,
        )
        return Entry(Key(f"timeline#{seen.key}", time_key(seen.at, seen.event_id)), document, self._expiry(message))

    def request_entry(self, message: Message, event: Event) -> Entry:
        sort = time_key(millis(parse_time(event.detail["occurred_at"])), event.detail["id"])
        key = Key.sharded(_request_shelf(event.detail["request_id"]), sort, _REQUEST_SHARDS)
        return Entry(key, step_of(event), self._expiry(message))

    def timeline(self, tenures: Iterable[Tenure]) -> Iterator[dict[str, Any]]:
        """A device's events, newest first, each once."""
        previous = None
        for at, event_id, document in heapq.merge(*map(self.filed, tenures), key=lambda e: e[:2], reverse=True):
            if event_id != previous:
                shown = {name: value for name, value in document.items() if name != "facts"}
                yield {"occurred_at": rfc3339(from_millis(at)), "id": event_id} | shown
            previous = event_id

    def filed(self, tenure: Tenure) -> Iterator[tuple[int, str, dict[str, Any]]]:
        """The time, event id and entry of what was filed under one identifier, newest first."""
        between = time_key(tenure.since), time_key(tenure.until)
        for sort, document in self.state.query(f"timeline#{tenure.key}", between, backwards=True, page=200):
            yield *_split(sort), document

    def steps(self, request_id: str) -> list[Step]:
        """A request's steps, oldest first."""
        found = dict(self.state.shelf(_request_shelf(request_id), _REQUEST_SHARDS))
        return [found[sort] for sort in sorted(found)]

    def _expiry(self, message: Message) -> int:
        return expiry(millis(message.received_at), self.retention_days)


def _request_shelf(request_id: str) -> str:
    return f"request#{request_id.strip().lower()}"


def _split(sort: str) -> tuple[int, str]:
    at, _, name = sort.partition("#")
    return int(at), name
