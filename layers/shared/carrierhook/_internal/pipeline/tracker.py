"""Keeps device records, timelines and requests up to date, and tells its observers. Safe to repeat."""

from collections.abc import Iterator, Sequence

from carrierhook._internal.base import telemetry
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.events.envelope import Event
from carrierhook._internal.events.message import Message
from carrierhook._internal.fleet.cards import Card, file_facts
from carrierhook._internal.fleet.filing import Filing
from carrierhook._internal.fleet.migration import Migration
from carrierhook._internal.fleet.observations import Observation, observe
from carrierhook._internal.fleet.signs_of_life import file_relisting, file_sign_of_life
from carrierhook._internal.history.message_log import Line, MessageLog
from carrierhook._internal.history.timelines import History
from carrierhook._internal.pipeline.links import file_links
from carrierhook._internal.pipeline.observers import OBSERVERS, Observer
from carrierhook._internal.pipeline.stream import Parsed
from carrierhook._internal.receiving.resources import Resources
from carrierhook._internal.usage.observer import without_steps

_EVENTS_AT_ONCE = 1000
_MIGRATION_SECONDS = 10


class Tracker:
    def __init__(self, resources: Resources, observers: Sequence[Observer] = OBSERVERS) -> None:
        self._resources, self._state, self._observers = resources, resources.state, observers
        self._history = History(self._state, resources.retention_days)
        self._log = MessageLog(self._state, resources.retention_days)
        self._filing = Filing(self._state)
        self._migration = Migration(self._state, self._filing)

    def track(self, parsed: Parsed) -> None:
        self._migrate()
        lines: list[Line] = []

        def events() -> Iterator[tuple[Message, Event]]:
            for message, of_message in parsed:
                types = set()
                for event in of_message:
                    types.add(event.type)
                    yield message, event
                lines.append(Line.of(message, types))

        for group in chunks(events(), _EVENTS_AT_ONCE):
            self._track(group)
        self._state.put_many(self._log.entries(lines))

    def _migrate(self) -> None:
        try:
            self._migration.advance(_MIGRATION_SECONDS)
        except Exception as error:
            # No message is at fault, and the lists are right meanwhile, so tracking goes on.
            telemetry.warn("migration interrupted", cause=telemetry.describe(error))

    def _track(self, group: list[tuple[Message, Event]]) -> None:
        entries, observations, events = [], [], [event for _, event in group]
        stepless = without_steps(self._resources, events)
        for message, event in group:
            for seen in observe(event, message):
                observations.append(seen)
                entries.append(self._history.timeline_entry(message, event, seen))
            if "request_id" in event.detail and event.detail["id"] not in stepless:
                entries.append(self._history.request_entry(message, event))
        self._state.put_many(entries)
        records = self._filing.file(observations, self._file)
        for observer in self._observers:
            observer(self._resources, events, records)

    def _file(self, cards: dict[str, Card], observations: list[Observation]) -> None:
        for seen in observations:
            file_links(cards, seen, self._history)
            if seen.listing:
                file_relisting(cards, seen)
            if seen.sign:
                file_sign_of_life(cards, seen)
            file_facts(cards, seen.key, seen.at, seen.tiebreak, seen.facts)
            if seen.sequence is not None:
                cards[seen.key].sequence.add(seen.at, seen.sequence)
