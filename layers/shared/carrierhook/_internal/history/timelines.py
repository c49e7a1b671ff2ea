"""The tracker's indexes of events: devices' timelines, and requests' steps."""

import heapq
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

from carrierhook._internal.aws.dynamodb import expiry
from carrierhook._internal.aws.state import Entry, Key, State, time_key
from carrierhook._internal.base.threads import parallel_map
from carrierhook._internal.base.times import from_millis, millis, rfc3339
from carrierhook._internal.base.values import present
from carrierhook._internal.events.envelope import Event, fit
from carrierhook._internal.events.message import Message
from carrierhook._internal.fleet.observations import Observation, can_change_hands, occurred
from carrierhook._internal.fleet.tenures import FOREVER, Tenure
from carrierhook._internal.history.request_steps import Step, step_of
from carrierhook._internal.receiving.resources import Resources

# Keeps a usual timeline entry within one write unit. `carrierhook message ID` shows the whole event.
_TIMELINE_DATA_BYTES = 400
_READINGS = ("decoded", "custom_data")
# One request can cover a whole fleet, and its results then come all at once.
_REQUEST_SHARDS = 16


@dataclass(frozen=True)
class History:
    state: State
    retention_days: int

    @classmethod
    def of(cls, resources: Resources) -> "History":
        return cls(resources.state, resources.retention_days)

    def timeline_entry(self, message: Message, event: Event, seen: Observation) -> Entry:
        at = seen.at if seen.stated is None else seen.stated
        document = present(
            type=event.type,
            message_id=message.id,
            request_id=event.detail.get("request_id"),
            data=_cut(event.detail["data"]),
            delay=millis(message.received_at) - at,
            # Read again if it turns out that the identifier was another device's at the time.
            facts=seen.facts if can_change_hands(seen.key) and seen.stated is None else None,
        )
        return Entry(Key(f"timeline#{seen.key}", time_key(at, seen.event_id)), document, self._expiry(message))

    def request_entry(self, message: Message, event: Event) -> Entry:
        sort = time_key(occurred(event), event.detail["id"])
        key = Key.sharded(_request_shelf(event.detail["request_id"]), sort, _REQUEST_SHARDS)
        return Entry(key, step_of(event), self._expiry(message))

    def timeline(self, tenures: Iterable[Tenure], since: int = 0, until: int = FOREVER) -> Iterator[dict[str, Any]]:
        """A device's events from `since` up to and including `until`, newest first, each once."""
        clipped = (Tenure(one.key, max(one.since, since), min(one.until, until + 1)) for one in tenures)
        filed = [self.filed(tenure) for tenure in clipped if tenure.since < tenure.until]
        previous = None
        for at, event_id, document in heapq.merge(*filed, key=lambda entry: entry[:2], reverse=True):
            if event_id != previous:
                shown = {name: value for name, value in document.items() if name not in ("facts", "delay")}
                if "delay" in document:
                    shown["received_at"] = rfc3339(from_millis(at + document["delay"]), always_millis=True)
                yield {"occurred_at": rfc3339(from_millis(at)), "id": event_id} | shown
            previous = event_id

    def filed(self, tenure: Tenure) -> Iterator[tuple[int, str, dict[str, Any]]]:
        """The time, event id and entry of what was filed under one identifier, newest first."""
        between = time_key(tenure.since), time_key(tenure.until)
        for sort, document in self.state.query(
            f"timeline#{tenure.key}", between, backwards=True, page=50, growing=True
        ):
            yield *_split(sort), document

    def steps(self, request_id: str) -> list[Step]:
        """A request's steps, oldest first."""
        partitions = [f"{_request_shelf(request_id)}#{shard}" for shard in range(_REQUEST_SHARDS)]
        found = dict(chain.from_iterable(parallel_map(lambda one: list(self.state.query(one)), partitions)))
        return [found[sort] for sort in sorted(found)]

    def _expiry(self, message: Message) -> int:
        return expiry(millis(message.received_at), self.retention_days)


def _cut(data: dict[str, Any]) -> dict[str, Any]:
    """Readings and numbers stay whole. Of the rest, the largest members go."""
    whole = {name: value for name, value in data.items() if name in _READINGS or isinstance(value, int | float)}
    rest = fit({name: value for name, value in data.items() if name not in whole}, _TIMELINE_DATA_BYTES)
    return {name: value for name, value in data.items() if name in whole or name in rest} | rest


def _request_shelf(request_id: str) -> str:
    return f"request#{request_id.strip().lower()}"


def _split(sort: str) -> tuple[int, str]:
    at, _, name = sort.partition("#")
    return int(at), name
