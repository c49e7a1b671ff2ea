"""Reads a batch of the Messages stream, for the publisher and the tracker."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import chain, islice

from carrierhook._internal.aws.clients import is_transient
from carrierhook._internal.base import telemetry, times
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.errors import UnavailableError
from carrierhook._internal.decoding.store import ProfileStore
from carrierhook._internal.events.envelope import Event
from carrierhook._internal.events.message import Message
from carrierhook._internal.pipeline.bookmarks import Bookmark
from carrierhook._internal.pipeline.crashes import Crashes
from carrierhook._internal.pipeline.parsing import events_of, may_use_profiles
from carrierhook._internal.receiving.messages import id_of, is_news
from carrierhook._internal.receiving.resources import Context, Json, Resources

Parsed = Iterable[tuple[Message, Iterator[Event]]]
# A message with this many events is handled in parts of this size, and may take several invocations.
_PART = 2000
# Reading and decoding the largest message takes minutes, before its first part is handled.
LARGEST_MESSAGE_MILLIS = 420_000
_PART_MILLIS = 90_000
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
) -> Json:
    """Handles the records in order, and tells Lambda the first one to send again.

    Lambda sends a record again for 12 hours, and the records behind it wait. So a message that would fail every time
    is set aside at once. So is one that keeps killing the function, once Lambda has halved its batch down to it.

    `name` keeps this reader's bookmarks apart from the other's, and is by default that of `handle`. No further message
    is begun with less than `reserve_millis` left, so it must be well under the function's timeout.
    """
    records = [record for record in event["Records"] if is_news(record)]
    reader = _Reader(context, resources, handle, name or getattr(handle, "__name__", ""), reserve_millis)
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
        self, context: Context, resources: Resources, handle: Callable[[Parsed], None], name: str, reserve_millis: int
    ) -> None:
        self._context, self._resources, self._handle = context, resources, handle
        self._name, self._reserve_millis = name, reserve_millis
        # Read anew for each batch, so a changed profile applies to the very next message.
        self._profiles = cache(lambda: ProfileStore(resources.state).all())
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
        for record in records:
            if self.begun and self.is_short_of_time():
                return
            self.begun += 1
            message = self._resources.messages.unpack(record["dynamodb"]["NewImage"])
            events = self._events(message)
            first = list(islice(events, _PART))
            if len(first) == _PART:
                self._large = record, message, chain(first, events)
                return
            yield message, iter(first)

    def _events(self, message: Message) -> Iterator[Event]:
        return events_of(message, self._profiles() if may_use_profiles(message) else {})

    def _handle_in_parts(self, record: Json, message: Message, events: Iterator[Event]) -> bool:
        bookmark = Bookmark(self._resources.state, self.key_for(record))
        if (last := bookmark.read()) and not any(event.detail["id"] == last for event in events):
            events = self._events(message)  # a changed profile no longer gives that event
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
