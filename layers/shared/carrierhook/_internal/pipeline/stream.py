"""Reads a batch of the Messages stream, for the publisher and the tracker."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice

from carrierhook._internal.aws.clients import is_transient
from carrierhook._internal.base import telemetry, times
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.errors import UnavailableError
from carrierhook._internal.decoding.profiles import Profiles
from carrierhook._internal.decoding.readings import goes_to_a_codec
from carrierhook._internal.decoding.store import ProfileStore
from carrierhook._internal.events.envelope import Draft, Event
from carrierhook._internal.events.message import Message
from carrierhook._internal.pipeline.bookmarks import Bookmark
from carrierhook._internal.pipeline.crashes import Crashes
from carrierhook._internal.pipeline.identifying import Identifier
from carrierhook._internal.pipeline.parsing import (
    DRAFTS_AT_ONCE,
    drafts_of,
    events_of,
    events_of_each,
    may_use_profiles,
)
from carrierhook._internal.receiving.messages import id_of, is_news
from carrierhook._internal.receiving.resources import Context, Json, Resources

Parsed = Iterable[tuple[Message, Iterator[Event]]]
# A message with this many events is handled in parts of this size, and may take several invocations.
_PART = 2000
# Reading and decoding the largest message takes minutes, before its first part is handled.
LARGEST_MESSAGE_MILLIS = 420_000
_PART_MILLIS = 90_000
# Records are read ahead so that their devices are looked up together, but only while they are small.
_READ_AHEAD_CHARACTERS = 2_000_000
_MOST_CRASHES = 3
# Counting crashes takes three calls, which a record that is on time is spared.
_LATE_SECONDS = 120


class StoppedAtError(UnavailableError):
    """A passing fault, before which every message was handled."""

    def __init__(self, message_id: str, cause: str) -> None:
        super().__init__(cause)
        self.message_id = message_id


def consume(
    event: Json,
    context: Context,
    resources: Resources,
    handle: Callable[[Parsed], None],
    *,
    name: str | None = None,
    reserve_millis: int = LARGEST_MESSAGE_MILLIS,
    needs_tags: bool = True,
) -> Json:
    """Handles the records in order, and tells Lambda the first one to send again.

    Lambda sends a record again for 12 hours, and the records behind it wait. So a message that would fail every time
    is set aside at once. So is one that keeps killing the function, once Lambda has halved its batch down to it.

    `name` keeps this reader's bookmarks apart from the other's, and is by default that of `handle`. No further message
    is begun with less than `reserve_millis` left, so it must be well under the function's timeout. Without
    `needs_tags`, devices are looked up only for a codec's sake, and events may lack `device_id` and `tags`.
    """
    records = [record for record in event["Records"] if is_news(record)]
    reader = _Reader(context, resources, handle, name or getattr(handle, "__name__", ""), reserve_millis, needs_tags)
    if len(records) != 1 or not _is_late(records[0]):
        return _in_order(records, resources, reader)
    crashes = Crashes(resources.state, reader.key_for(records[0]))
    if _note_start(crashes) >= _MOST_CRASHES:
        telemetry.count("StreamFailures")
        cause = f"the function died on it {_MOST_CRASHES} times in a row"
        return {"batchItemFailures": []} if _set_aside(resources, records[0], cause) else _again_from(records[0])
    reply = _in_order(records, resources, reader)
    _note_return(crashes)
    return reply


def _is_late(record: Json) -> bool:
    created = record["dynamodb"].get("ApproximateCreationDateTime")
    return isinstance(created, int | float) and times.now().timestamp() - created > _LATE_SECONDS


def _note_start(crashes: Crashes) -> int:
    """Counts this attempt as a crash until it returns, and gives the number of those before it."""
    try:
        before = crashes.read()
        crashes.write(before + 1)
    except Exception as error:
        telemetry.warn("crashes not counted", cause=telemetry.describe(error))
        return 0
    return before


def _note_return(crashes: Crashes) -> None:
    try:
        crashes.write(0)
    except Exception as error:
        telemetry.warn("crashes not counted", cause=telemetry.describe(error))


def _in_order(records: list[Json], resources: Resources, reader: "_Reader") -> Json:
    done = singly_until = 0
    while done < len(records):
        if done and reader.is_short_of_time():
            return _again_from(records[done])
        try:
            if not reader.handle_some(records[done : done + 1 if done < singly_until else None]):
                return _again_from(records[done + reader.begun - 1])
        except Exception as error:
            if not is_transient(error) and reader.begun > 1:
                singly_until = done + reader.begun
                continue
            cause = telemetry.describe(error)
            telemetry.count("StreamFailures")
            if is_transient(error) or not _set_aside(resources, records[done], cause):
                telemetry.warn("stream batch interrupted", cause=cause)
                return _again_from(_first_unfinished(records[done:], error))
        done += max(reader.begun, 1)
    return {"batchItemFailures": []}


class _Reader:
    def __init__(
        self,
        context: Context,
        resources: Resources,
        handle: Callable[[Parsed], None],
        name: str,
        reserve_millis: int,
        needs_tags: bool,
    ) -> None:
        self._context, self._resources, self._handle = context, resources, handle
        self._name, self._reserve_millis, self._needs_tags = name, reserve_millis, needs_tags
        self._identifier = Identifier(resources, files_links=True)
        # Read anew for each batch, so a changed profile applies to the very next message.
        self._profiles: Profiles | None = None
        self._large: tuple[Json, Message, Iterator[Event]] | None = None
        self.begun = 0
        """How many records the last call of `handle_some` has started on."""

    def is_short_of_time(self) -> bool:
        return self._context.get_remaining_time_in_millis() < self._reserve_millis

    def key_for(self, record: Json) -> str:
        """One for each reader. A replay is another record, so it starts afresh."""
        change = record["dynamodb"]
        return f"{self._name}#{id_of(change['NewImage'])}#{change['SequenceNumber']}"

    def handle_some(self, records: list[Json]) -> bool:
        """Handles records until time runs short, or up to a large one. False if the last of them is unfinished."""
        self.begun, self._large = 0, None
        self._handle(self._small(records))
        return self._large is None or self._handle_in_parts(*self._large)

    def _small(self, records: list[Json]) -> Parsed:
        while self.begun < len(records) and not (self.begun and self.is_short_of_time()):
            for message, events in self._read_ahead(records):
                if self.begun and self.is_short_of_time():
                    return
                self.begun += 1
                first = list(islice(events, _PART))
                if len(first) == _PART:
                    self._large = records[self.begun - 1], message, chain(first, events)
                    return
                yield message, iter(first)

    def _read_ahead(self, records: list[Json]) -> list[tuple[Message, Iterator[Event]]]:
        """The next records' messages and events. If that fails, all that it has touched count as begun."""
        start, drafts, characters = self.begun, 0, 0
        drafted: list[tuple[Message, list[Draft]]] = []
        while self.begun < len(records) and drafts < DRAFTS_AT_ONCE and characters < _READ_AHEAD_CHARACTERS:
            self.begun += 1
            message = self._resources.messages.unpack(records[self.begun - 1]["dynamodb"]["NewImage"])
            if self._profiles is None and may_use_profiles(message):
                self._profiles = ProfileStore(self._resources.state).all()
            drafted.append((message, drafts_of(message, self._profiles or {})))
            drafts, characters = drafts + len(drafted[-1][1]), characters + len(message.body)
        events = list(events_of_each(drafted, self._profiles or {}, self._identify))
        self.begun = start
        return [(message, of_message) for (message, _), of_message in zip(drafted, events, strict=True)]

    def _identify(self, drafted: Sequence[tuple[Message, Draft]]) -> list[Draft]:
        profiles = self._profiles
        if self._needs_tags or (profiles and any(goes_to_a_codec(draft, profiles) for _, draft in drafted)):
            return self._identifier.identify(drafted)
        return [draft for _, draft in drafted]

    def _handle_in_parts(self, record: Json, message: Message, events: Iterator[Event]) -> bool:
        bookmark = Bookmark(self._resources.state, self.key_for(record))
        if (last := bookmark.read()) and not any(event.detail["id"] == last for event in events):
            # A changed profile no longer gives that event.
            events = events_of(message, self._profiles or {}, self._identify)
        for number, part in enumerate(chunks(events, _PART)):
            if number and self._context.get_remaining_time_in_millis() < min(_PART_MILLIS, self._reserve_millis):
                return False
            self._handle([(message, iter(part))])
            bookmark.write(part[-1].detail["id"])
        return True


def _first_unfinished(group: list[Json], error: Exception) -> Json:
    if isinstance(error, StoppedAtError):
        for record in group:
            if id_of(record["dynamodb"]["NewImage"]) == error.message_id:
                return record
    return group[0]


def _set_aside(resources: Resources, record: Json, cause: str) -> bool:
    try:
        resources.failures.set_aside(record, cause)
    except Exception as error:
        telemetry.warn("message not set aside", cause=telemetry.describe(error))
        return False
    telemetry.warn("message set aside", cause=cause, key=record["dynamodb"].get("Keys"))
    return True


def _again_from(record: Json) -> Json:
    return {"batchItemFailures": [{"itemIdentifier": record["dynamodb"]["SequenceNumber"]}]}
