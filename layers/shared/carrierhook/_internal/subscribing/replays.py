"""Publishes stored messages again, or sends chosen events to one subscriber. A plan comes first."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from typing import Any

from carrierhook._internal.base import times
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.plain import counted
from carrierhook._internal.base.threads import parallel_map
from carrierhook._internal.destinations.operations import is_supported
from carrierhook._internal.destinations.replaying import ReplayTarget
from carrierhook._internal.events.envelope import Event
from carrierhook._internal.events.message import Message
from carrierhook._internal.fleet import operations as fleet
from carrierhook._internal.fleet.selecting import mistyped, why_none
from carrierhook._internal.fleet.selector import Selector
from carrierhook._internal.receiving.messages import Item, id_of, is_quiet
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.search import events
from carrierhook._internal.search.events import UNREADABLE, Filter, Found, Reader
from carrierhook._internal.subscribing.subscribers import Subscriber, subscriber_at
from carrierhook._internal.watching.store import WatchStore

Json = dict[str, Any]
_AT_ONCE = 20


@dataclass
class Plan:
    wanted: Filter
    to: Subscriber | ReplayTarget | None = None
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
    quiet: bool = False
    """The tracker reads the messages again, and nothing is published."""
    never_published: int = 0
    """In a quiet replay: the messages that were unreadable and no longer are."""
    watched: bool = False
    """In a quiet replay: whether there is a watch, which goes by the mended records."""
    quiet_failures: set[str] = field(default_factory=set, repr=False)
    """The messages of which only a quiet replay was given up on. They stay quiet."""

    @property
    def events(self) -> int:
        return self.types.total()

    @property
    def summary(self) -> str:
        what = f"{counted(self.events, 'event')} from {counted(len(self.messages), 'message')}"
        if self.quiet:
            return f"{what} will mend timelines and readings. None will go to a subscriber."
        if self.quiet_failures:
            quiet = counted(len(self.quiet_failures), "message")
            return f"{what} will be replayed: {quiet} quietly again, and any other to every subscriber."
        return f"{what} will go {f'to {self.to.name} alone' if self.to else 'to every subscriber'}."


def plan(
    stack: Stack,
    wanted: Filter | None = None,
    message_ids: Sequence[str] = (),
    failed: bool = False,
    to: str | None = None,
    watch: events.Progress = iter,
    quiet: bool = False,
) -> Plan:
    """Reads what would be replayed, and changes nothing. `failed` adds what the stream's readers gave up on."""
    where = wanted.where if wanted else Selector()
    check_flags(where=bool(where), ids=bool(message_ids), failed=failed, to=to is not None, quiet=quiet)
    made, reader = (
        Plan(wanted or Filter(), None if to is None else _target(stack, to), quiet=quiet),
        Reader(stack),
    )
    named = [Found("", one, []) for one in dict.fromkeys(one.strip().lower() for one in message_ids)]
    if not all(events.could_be_id(one.id) for one in named):
        raise InvalidError("a message id has 32 hex digits; `carrierhook messages` lists them")
    if where:
        _check_selector(stack, where)
    searched = events.with_events(stack, reader, wanted) if wanted else ()
    # A search gives the newest first, so all is gathered backwards and then turned round.
    for found, message, given in watch(chain(searched, reader.with_events(reversed(named)))):
        if message:
            _add(made, found, list(given))
        elif not found.received_at:  # an index may outlast a message by some days, which is no mistake
            made.missing.append(found.id)
    for rows in (made.messages, made.unreadable, made.missing):
        rows.reverse()
    made.found = dict(reversed(made.found.items()))
    if failed:
        _add_failures(made, stack, reader)
    made.watched = quiet and bool(WatchStore(stack.resources.state).all())
    return made


def check_flags(*, where: bool, ids: bool, failed: bool, to: bool, quiet: bool) -> None:
    """Refuses what cannot go together. It needs no stack."""
    if to and failed:
        raise InvalidError("--failed goes to every subscriber and the tracker, so it cannot be given with --to")
    if quiet and to:
        raise InvalidError("--quiet sends nothing, and --to sends to one subscriber; give one of the two")
    if quiet and failed:
        raise InvalidError(
            "--failed may hold events that subscribers never got, and --quiet would drop them; run it without --quiet"
        )
    if where and (ids or failed):
        other = "--failed" if failed else "message ids"
        raise InvalidError(f"--where does not narrow {other}; give one of the two")


def carry_out(stack: Stack, planned: Plan) -> Iterator[Json]:
    """Gives each of the plan's messages with its `status`, once it is on its way."""
    rows = {row["id"]: row for row in planned.messages}
    steps = _send(stack, planned, planned.to) if planned.to else _publish(stack, planned)
    for message_id, done in steps:
        if row := rows.pop(message_id, None):
            yield row | {"status": "replayed" if done else "not found"}


def _target(stack: Stack, to: str) -> Subscriber | ReplayTarget:
    is_a_name = ":" not in to and is_supported(stack)
    return ReplayTarget(stack, to) if is_a_name else subscriber_at(stack, to)


def _check_selector(stack: Stack, where: Selector) -> None:
    if next(fleet.every(stack, fleet.Wanted(where=where)), None) is None:
        raise InvalidError(f"{why_none(stack, where)}; nothing was replayed")
    if doubts := mistyped(stack, where):
        raise InvalidError(f"{doubts[0]}; nothing was replayed")


def _add(made: Plan, found: Found, given: list[Event]) -> None:
    matching = [event for event in given if found.picks(event, made.wanted)]
    if isinstance(made.to, ReplayTarget):
        matching = made.to.taken(matching)
    if going := matching if made.to else given:
        # Tags and profiles may change before the plan is carried out, and then no other event may go.
        fixed = frozenset(event.detail["id"] for event in going) if made.to else None
        made.found[found.id] = found._replace(event_ids=fixed)
        made.never_published += made.quiet and UNREADABLE in found.types and not events.why_unreadable(given)
        made.matching += len(matching)
        _count(made, found.id, going)


def _add_failures(made: Plan, stack: Stack, reader: Reader) -> None:
    made.failures = list(stack.resources.failures.objects())
    counted_already, to_publish = set(made.found), set(made.found)
    for key in made.failures:
        items = stack.resources.failures.items(key)
        to_publish.update(id_of(item) for item in items if not is_quiet(item))
        new = {id_of(item): item for item in items if id_of(item) not in counted_already}
        counted_already.update(new)
        for group in chunks(new.values(), _AT_ONCE):
            unpacked = {id_of(item): _unpacked(stack, item) for item in group}
            each = reader.events_of_each([message for message in unpacked.values() if message])
            for message_id, message in unpacked.items():
                given = list(next(each)) if message else []
                made.matching += len(given)
                _count(made, message_id, given)
    made.quiet_failures = counted_already - to_publish


def _unpacked(stack: Stack, item: Item) -> Message | None:
    try:
        return stack.resources.messages.unpack(item)
    except Exception:
        # Whatever made a reader give up may stop us too. The replay is still worth trying, with events uncounted.
        return None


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
        marked = parallel_map(partial(messages.replay, quiet=planned.quiet), group)
        for message_id, stored in zip(group, marked, strict=True):
            done.update([message_id] if stored else [])
            yield message_id, stored
    for key in planned.failures:
        for item in failures.items(key):
            if id_of(item) not in done:
                done.add(id_of(item))
                if id_of(item) in planned.quiet_failures:
                    # A message that has expired has no timeline entries left to mend.
                    yield id_of(item), messages.replay(id_of(item), quiet=True)
                else:
                    messages.restore(item, times.now())
                    yield id_of(item), True
        failures.delete(key)  # only now that all of its messages are on their way


def _send(stack: Stack, planned: Plan, to: Subscriber | ReplayTarget) -> Iterator[tuple[str, bool]]:
    reader = Reader(stack)
    for found, message, given in reader.with_events(planned.found.values(), as_replay=True):
        if isinstance(to, ReplayTarget):
            to.send(list(given), found.event_ids or set())
        elif message:
            to.send([reader.on_the_bus(event) for event in given if found.picks(event, planned.wanted)])
        yield found.id, message is not None
