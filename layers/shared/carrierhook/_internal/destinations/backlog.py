"""What the State table holds for one destination: parked and given-up deliveries, its upkeep, and its log."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from itertools import count, islice
from typing import Any, NamedTuple

from carrierhook._internal.aws.dynamodb import expiry
from carrierhook._internal.aws.state import Entry, Key, time_key
from carrierhook._internal.base import telemetry, times
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.ids import unique_id
from carrierhook._internal.destinations.deliveries import Delivery
from carrierhook._internal.destinations.destination import Destination
from carrierhook._internal.destinations.upkeep import Health, Upkeep
from carrierhook._internal.receiving.resources import Json, Resources

_PARKED, _GIVEN_UP, _LOG, _TOLD, _STANDING = "parked", "given_up", "log", "told", "upkeep"
# As long as a queue keeps a message, so that a parked delivery outlasts any outage that a queued one would.
_LEAST_DAYS_PARKED = 14
_DAYS_TOLD = 2
_LINES_IN_AN_ITEM = 100
# Keeps the order of what one process logs within a millisecond.
_ITEMS_LOGGED = count()


class Parked(NamedTuple):
    due: int
    delivery: Delivery


@dataclass(frozen=True)
class Backlog:
    resources: Resources
    destination: Destination

    def park(self, parked: Iterable[Parked]) -> None:
        expires = self._expiry(max(self.resources.retention_days, _LEAST_DAYS_PARKED))
        self.resources.state.put_many(Entry(self._key_of(one), one.delivery.as_document(), expires) for one in parked)

    def parked(self, most: int, due_by: int | None = None, *, latest_first: bool = False) -> list[Parked]:
        between = None if due_by is None else (time_key(0), time_key(due_by, "~"))
        return list(islice(self._parked(between, latest_first, min(most, 1000)), most))

    def due_after(self, moment: int) -> Iterator[Parked]:
        return self._parked((time_key(moment + 1), "~"), False, 100)

    def remove(self, parked: Iterable[Parked]) -> None:
        self.resources.state.delete_many(map(self._key_of, parked))

    def keep_given_up(self, deliveries: Sequence[Delivery]) -> None:
        if deliveries:
            expires = self._expiry(self.resources.retention_days)
            telemetry.count("DeliveriesGivenUp", len(deliveries))
            telemetry.warn("deliveries given up", destination=self.destination.name, deliveries=len(deliveries))
            self.resources.state.put_many(
                Entry(self._given_up_key(one), one.as_document(), expires) for one in deliveries
            )

    def given_up(self) -> Iterator[Delivery]:
        return (
            Delivery.of(document) for _, document in self.resources.state.query(self._partition(_GIVEN_UP), page=100)
        )

    def remove_given_up(self, deliveries: Iterable[Delivery]) -> None:
        self.resources.state.delete_many(self._given_up_key(one) for one in deliveries)

    def counts(self) -> tuple[int, int]:
        """How many are parked, and how many were given up."""
        state = self.resources.state
        return state.count(self._partition(_PARKED)), state.count(self._partition(_GIVEN_UP))

    def note_told(self, event_ids: Iterable[str]) -> None:
        """People cannot drop a copy by its id, as a webhook can."""
        self.resources.state.put_many(Entry(self._key(_TOLD, one), {}, self._expiry(_DAYS_TOLD)) for one in event_ids)

    def told(self, event_ids: Iterable[str]) -> set[str]:
        return {key.sort for key in self.resources.state.get_many(self._key(_TOLD, one) for one in event_ids)}

    def upkeep(self) -> Upkeep:
        return self._upkeep_of(self.resources.state.get(self._key(_STANDING, _STANDING)).document)

    def change_upkeep(self, changed: Callable[[Upkeep], Upkeep]) -> Upkeep:
        """`changed` may run more than once."""
        key = self._key(_STANDING, _STANDING)
        return self._upkeep_of(self.resources.state.change(key, lambda old: asdict(changed(self._upkeep_of(old)))))

    def write_log(self, lines: Sequence[Json]) -> None:
        """Never raises: a line that is lost is better than an event that is sent again."""
        now, expires = times.millis(times.now()), self._expiry(self.resources.retention_days)
        items = chunks(lines, _LINES_IN_AN_ITEM)
        keys = (self._key(_LOG, time_key(now, f"{number:09}{unique_id()[:8]}")) for number in _ITEMS_LOGGED)
        try:
            self.resources.state.put_many(Entry(key, item, expires) for item, key in zip(items, keys, strict=False))
        except Exception as error:
            telemetry.warn("attempts not logged", destination=self.destination.name, cause=telemetry.describe(error))

    def log(self) -> Iterator[Json]:
        """The latest first."""
        items = self.resources.state.query(self._partition(_LOG), backwards=True, page=25, growing=True)
        return (line for _, lines in items for line in reversed(lines))

    def clear(self) -> None:
        """The log and the notes of what was told are left to expire."""
        for part in (_PARKED, _GIVEN_UP, _STANDING):
            for group in chunks((sort for sort, _ in self.resources.state.query(self._partition(part))), 1000):
                self.resources.state.delete_many(self._key(part, sort) for sort in group)

    def _parked(self, between: tuple[str, str] | None, backwards: bool, page: int) -> Iterator[Parked]:
        items = self.resources.state.query(self._partition(_PARKED), between, backwards=backwards, page=page)
        return (Parked(int(sort.partition("#")[0]), Delivery.of(document)) for sort, document in items)

    def _upkeep_of(self, document: dict[str, Any] | None) -> Upkeep:
        blank = Health(self.destination.version)
        if not document:
            return Upkeep(blank)
        known = {name: value for name, value in document["health"].items() if name in vars(blank)}
        health = Health(**known) if known["version"] == blank.version else blank
        return Upkeep(health, document["keeper"], document["turn"], document["until"])

    def _expiry(self, days: int) -> int:
        return expiry(times.millis(times.now()), days)

    def _key_of(self, parked: Parked) -> Key:
        return self._key(_PARKED, time_key(parked.due, parked.delivery.id))

    def _given_up_key(self, delivery: Delivery) -> Key:
        """`retry` changes `since`, so it cannot clear away what has been given up again meanwhile."""
        return self._key(_GIVEN_UP, time_key(delivery.since, delivery.id))

    def _key(self, part: str, sort: str) -> Key:
        return Key(self._partition(part), sort)

    def _partition(self, part: str) -> str:
        return f"deliveries#{self.destination.id}#{part}"
