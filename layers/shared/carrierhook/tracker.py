"""Keeps device records, timelines, requests and downlink statuses up to date. Safe to repeat."""

from collections.abc import Iterator
from itertools import islice

from carrierhook import telemetry
from carrierhook.chunks import chunks
from carrierhook.events import Event
from carrierhook.message import Message
from carrierhook.stores.downlinks import DownlinkStore
from carrierhook.stores.filing import Filing
from carrierhook.stores.history import History
from carrierhook.stores.message_log import Line, MessageLog
from carrierhook.stores.migration import Migration
from carrierhook.stream import Parsed
from carrierhook.tracking.cards import Card, Fact, file_facts, file_ranked, file_sighting
from carrierhook.tracking.identity import Tenure
from carrierhook.tracking.observations import Observation, observe, occurred, tracked
from carrierhook.tracking.signs_of_life import file_relisting, file_sign_of_life
from carrierhook.watching import filing as watching
from carrierhook.wiring import Resources

_EVENTS_AT_ONCE = 1000
_REREAD_ENTRIES = 200
_MIGRATION_SECONDS = 10


class Tracker:
    def __init__(self, resources: Resources) -> None:
        self._resources, self._state = resources, resources.state
        self._history = History(self._state, resources.retention_days)
        self._log = MessageLog(self._state, resources.retention_days)
        self._filing, self._downlinks = Filing(self._state), DownlinkStore(self._state)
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
        entries, observations = [], []
        for message, event in group:
            for seen in observe(event, message):
                observations.append(seen)
                entries.append(self._history.timeline_entry(message, event, seen))
            if "request_id" in event.detail:
                entries.append(self._history.request_entry(message, event))
            if event.type == "downlink.reported" and "device" in event.detail:
                self._acknowledge(event)
        self._state.put_many(entries)
        watching.note(self._resources, self._filing.file(observations, self._file))

    def _file(self, cards: dict[str, Card], observations: list[Observation]) -> None:
        for seen in observations:
            for key, until in file_sighting(cards, seen):
                # The card kept only its latest facts, and those may now be another device's.
                file_ranked(cards, key, self._facts_before(key, until))
            if seen.listing:
                file_relisting(cards, seen)
            if seen.sign:
                file_sign_of_life(cards, seen)
            file_facts(cards, seen.key, seen.at, seen.tiebreak, seen.facts)
            if seen.sequence is not None:
                cards[seen.key].sequence.add(seen.at, seen.sequence)

    def _facts_before(self, key: str, until: int) -> Iterator[tuple[str, Fact]]:
        for at, event_id, entry in islice(self._history.filed(Tenure(key, 0, until)), _REREAD_ENTRIES):
            yield from ((name, Fact(at, event_id[:8], value)) for name, value in entry.get("facts", {}).items())

    def _acknowledge(self, event: Event) -> None:
        data = event.detail["data"]
        status = data.get("status")
        if status == "PENDING" or (status is None and "downlink_ack" not in data):
            return
        transmitted = status in (None, "ACKED") and data.get("downlink_ack", True)
        reason = ": ".join(filter(None, (status, data.get("info_message", "")[:200]))) or "not transmitted"
        at, device = occurred(event), tracked(event.detail["device"])["sigfox"]
        self._downlinks.change(device, lambda queue: queue.acknowledge(at, transmitted, reason))
