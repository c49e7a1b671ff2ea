"""Reads a batch of the Messages stream, for the publisher and the tracker."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import chain, islice

from carrierhook import telemetry, times
from carrierhook.aws import may_pass
from carrierhook.chunks import chunks
from carrierhook.codecs.decoding import may_use_profiles
from carrierhook.errors import UnavailableError
from carrierhook.events import Event
from carrierhook.message import Message
from carrierhook.parsing import events_of
from carrierhook.stores.bookmarks import Bookmark
from carrierhook.stores.crashes import Crashes
from carrierhook.stores.messages import id_of, is_news
from carrierhook.stores.profiles import ProfileStore
from carrierhook.wiring import Context, Json, Resources

Parsed = Iterable[tuple[Message, Iterator[Event]]]
# A message with this many events is handled in parts of this size, and may take several invocations.
_PART = 2000
# Reading and decoding the largest message takes minutes, before its first part is handled.
_MESSAGE_MILLIS, _PART_MILLIS = 420_000, 90_000
_MOST_CRASHES = 3
# Counting crashes takes three calls, which a record that is on time is spared.
_LATE_SECONDS = 120


class StoppedAtError(UnavailableError):
    """A passing fault, before which every message was handled."""

    def __init__(self, message_id: str, cause: str) -> None:
        super().__init__(cause)
        self.message_id = message_id


def consume(event: Json, context: Context, resources: Resources, handle: Callable[[Parsed], None]) -> Json:
    """Handles the records in order, and tells Lambda the first one to send again.

    Lambda sends a record again for 12 hours, and the records behind it wait. So a message that would fail every time
    is set aside at once. So is one that keeps killing the function, once Lambda has halved its batch down to it.
    """
    records = [record for record in event["Records"] if is_news(record)]
    if len(records) != 1 or not _is_late(records[0]):
        return _in_order(records, context, resources, handle)
    crashes = Crashes(resources.state, _name_of(handle, records[0]))
    if _note_start(crashes) >= _MOST_CRASHES:
        telemetry.count("StreamFailures")
        cause = f"the function died on it {_MOST_CRASHES} times in a row"
        return {"batchItemFailures": []} if _set_aside(resources, records[0], cause) else _again_from(records[0])
    reply = _in_order(records, context, resources, handle)
    _note_return(crashes)
    return reply


def _is_late(record: Json) -> bool:
    created = record["dynamodb"].get("ApproximateCreationDateTime")
    return isinstance(created, int | float) and times.now().timestamp() - created > _LATE_SECONDS


def _name_of(handle: Callable[[Parsed], None], record: Json) -> str:
    """One for each reader. A replay is another record, so it starts afresh."""
    change = record["dynamodb"]
    return f"{getattr(handle, '__name__', '')}#{id_of(change['NewImage'])}#{change['SequenceNumber']}"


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


def _in_order(records: list[Json], context: Context, resources: Resources, handle: Callable[[Parsed], None]) -> Json:
    reader = _Reader(context, resources, handle)
    done = singly_until = 0
    while done < len(records):
        if done and context.get_remaining_time_in_millis() < _MESSAGE_MILLIS:
            return _again_from(records[done])
        try:
            if not reader.handle_some(records[done : done + 1 if done < singly_until else None]):
                return _again_from(records[done + reader.begun - 1])
        except Exception as error:
            if not may_pass(error) and reader.begun > 1:
                singly_until = done + reader.begun
                continue
            cause = telemetry.describe(error)
            telemetry.count("StreamFailures")
            if may_pass(error) or not _set_aside(resources, records[done], cause):
                telemetry.warn("stream batch interrupted", cause=cause)
                return _again_from(_first_unfinished(records[done:], error))
        done += max(reader.begun, 1)
    return {"batchItemFailures": []}


class _Reader:
    def __init__(self, context: Context, resources: Resources, handle: Callable[[Parsed], None]) -> None:
        self._context, self._resources, self._handle = context, resources, handle
        # Read anew for each batch, so a changed profile applies to the very next message.
        self._profiles = cache(lambda: ProfileStore(resources.state).all())
        self._large: tuple[Json, Message, Iterator[Event]] | None = None
        self.begun = 0
        """How many records the last call of `handle_some` has started on."""

    def handle_some(self, records: list[Json]) -> bool:
        """Handles records until time runs short, or up to a large one. False if the last of them is unfinished."""
        self.begun, self._large = 0, None
        self._handle(self._small(records))
        return self._large is None or self._handle_in_parts(*self._large)

    def _small(self, records: list[Json]) -> Parsed:
        for record in records:
            if self.begun and self._context.get_remaining_time_in_millis() < _MESSAGE_MILLIS:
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
        bookmark = Bookmark(self._resources.state, _name_of(self._handle, record))
        if (last := bookmark.read()) and not any(event.detail["id"] == last for event in events):
            events = self._events(message)  # a changed profile no longer gives that event
        for number, part in enumerate(chunks(events, _PART)):
            if number and self._context.get_remaining_time_in_millis() < _PART_MILLIS:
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
