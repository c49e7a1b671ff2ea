"""Publishes stored messages again, or sends chosen events to one subscriber. A plan comes first."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from carrierhook._internal.base import times
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.plain import counted
from carrierhook._internal.base.threads import parallel_map
from carrierhook._internal.events.envelope import Event
from carrierhook._internal.events.message import Message
from carrierhook._internal.receiving.messages import id_of
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.search import events
from carrierhook._internal.search.events import Filter, Found, Reader
from carrierhook._internal.subscribing.subscribers import Subscriber, subscriber_at

Json = dict[str, Any]
_AT_ONCE = 20


@dataclass
class Plan:
    wanted: Filter
    to: Subscriber | None = None
    messages: list[Json] = field(default_factory=list)
    """The `id` of each, oldest first, with the `types` and the number of `events` that it will give."""
    types: Counter[str] = field(default_factory=Counter)
    matching: int = 0
    """How many of the events the filter asks for. The others share a message with one of those."""
    unreadable: list[Json] = field(default_factory=list)
    """The `id` and `reason` of each message that today's parser and profiles cannot read."""
    missing: list[str] = field(default_factory=list)
    found: dict[str, Found] = field(default_factory=dict, repr=False)
    failures: list[str] = field(default_factory=list, repr=False)
    """The objects in the failures bucket."""

    @property
    def events(self) -> int:
        return self.types.total()

    @property
    def summary(self) -> str:
        where = f"to {self.to.name} alone" if self.to else "to every subscriber"
        return f"{counted(self.events, 'event')} from {counted(len(self.messages), 'message')} will go {where}."


def plan(
    stack: Stack,
    wanted: Filter | None = None,
    message_ids: Sequence[str] = (),
    failed: bool = False,
    to: str | None = None,
    watch: events.Progress = iter,
) -> Plan:
    """Reads what would be replayed, and changes nothing. `failed` adds what the stream's readers gave up on."""
    if to is not None and failed:
        raise InvalidError("--failed goes to every subscriber and the tracker, so it cannot be given with --to")
    made, reader = Plan(wanted or Filter(), None if to is None else subscriber_at(stack, to)), Reader(stack)
    chosen = [Found("", one, []) for one in dict.fromkeys(one.strip().lower() for one in message_ids)]
    if not all(events.could_be_id(one.id) for one in chosen):
        raise InvalidError("a message id has 32 hex digits; `carrierhook messages` lists them")
    chosen += reversed(list(events.find(stack, wanted))) if wanted else ()
    for found, message in reader.with_messages(watch(chosen)):
        if message:
            _add(made, found, list(reader.events(message)))
        elif not found.received_at:  # an index may outlast a message by some days, which is no mistake
            made.missing.append(found.id)
    made.failures = list(stack.resources.failures.objects()) if failed else []
    counted_already = set(made.found)
    for key in made.failures:
        for item in stack.resources.failures.items(key):
            if id_of(item) not in counted_already:
                counted_already.add(id_of(item))
                _add_failed(made, id_of(item), stack, item, reader)
    return made


def carry_out(stack: Stack, planned: Plan) -> Iterator[Json]:
    """Gives each of the plan's messages with its `status`, once it is on its way."""
    rows = {row["id"]: row for row in planned.messages}
    steps = _send(stack, planned, planned.to) if planned.to else _publish(stack, planned)
    for message_id, done in steps:
        if row := rows.pop(message_id, None):
            yield row | {"status": "replayed" if done else "not found"}


def _add(made: Plan, found: Found, given: list[Event]) -> None:
    matching = [event for event in given if found.picks(event, made.wanted)]
    if going := matching if made.to else given:
        made.found[found.id] = found
        made.matching += len(matching)
        _count(made, found.id, going)


def _add_failed(made: Plan, message_id: str, stack: Stack, item: Any, reader: Reader) -> None:
    try:
        message: Message = stack.resources.messages.unpack(item)
    except Exception:
        # Whatever made a reader give up may stop us too. The replay is still worth trying, with events uncounted.
        made.messages.append({"id": message_id, "types": [], "events": 0})
        return
    given = list(reader.events(message))
    made.matching += len(given)
    _count(made, message_id, given)


def _count(made: Plan, message_id: str, going: list[Event]) -> None:
    made.messages.append({"id": message_id, "types": sorted({event.type for event in going}), "events": len(going)})
    made.types.update(event.type for event in going)
    if reason := events.why_unreadable(going):
        made.unreadable.append({"id": message_id, "reason": reason})
        made.messages[-1]["reason"] = reason


def _publish(stack: Stack, planned: Plan) -> Iterator[tuple[str, bool]]:
    """Sends the messages down the stream that first carried them."""
    failures, messages = stack.resources.failures, stack.resources.messages
    done: set[str] = set()
    for group in chunks(planned.found, _AT_ONCE):
        for message_id, stored in zip(group, parallel_map(messages.replay, group), strict=True):
            done.update([message_id] if stored else [])
            yield message_id, stored
    for key in planned.failures:
        for item in failures.items(key):
            if id_of(item) not in done:
                done.add(id_of(item))
                messages.restore(item, times.now())
                yield id_of(item), True
        failures.delete(key)  # only now that all of its messages are on their way


def _send(stack: Stack, planned: Plan, to: Subscriber) -> Iterator[tuple[str, bool]]:
    reader = Reader(stack)
    for found, message in reader.with_messages(planned.found.values()):
        if message:
            given = reader.events(replace(message, replay=True))
            to.send([reader.on_the_bus(event) for event in given if found.picks(event, planned.wanted)])
        yield found.id, message is not None
