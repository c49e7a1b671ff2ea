"""Reads stored messages into their events, as the stream would today."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.threads import parallel_map
from carrierhook._internal.decoding.store import ProfileStore
from carrierhook._internal.events.envelope import Event
from carrierhook._internal.events.message import Message
from carrierhook._internal.pipeline.identifying import Identifier
from carrierhook._internal.pipeline.parsing import drafts_of, events_of, events_of_each
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.search.filters import Found

Json = dict[str, Any]
Read = tuple[Found, Message | None, Iterable[Event]]
READ_AT_ONCE = 20


class Reader:
    """Reads stored messages into events, with the profiles and tags as they are now."""

    def __init__(self, stack: Stack) -> None:
        self._messages, self._profiles = stack.resources.messages, ProfileStore(stack.resources.state).all()
        self._identifier = Identifier(stack.resources, files_links=False)
        # A queue's URL ends in the account and the queue's name.
        self._account, self._region = stack.values["SpoolUrl"].split("/")[-2], stack.aws.session.region_name

    def get(self, message_ids: Sequence[str]) -> dict[str, Message]:
        return {found.id: found for found in parallel_map(self._messages.get, message_ids) if found}

    def with_messages(self, found: Iterable[Found]) -> Iterator[tuple[Found, Message | None]]:
        for group in chunks(found, READ_AT_ONCE):
            stored = self.get([one.id for one in group])
            yield from ((one, stored.get(one.id)) for one in group)

    def events(self, stored: Message) -> Iterator[Event]:
        return events_of(stored, self._profiles, self._identifier.identify)

    def events_of_each(self, stored: Iterable[Message]) -> Iterator[Iterator[Event]]:
        """Looks up the devices of all these messages together."""
        drafted = [(message, drafts_of(message, self._profiles)) for message in stored]
        return events_of_each(drafted, self._profiles, self._identifier.identify)

    def with_events(self, found: Iterable[Found], *, as_replay: bool = False) -> Iterator[Read]:
        """Looks up the devices of many messages together. A message that is no longer stored has no events."""
        for some in chunks(found, READ_AT_ONCE):
            stored = self.get([one.id for one in some])
            each = self.events_of_each(replace(stored[one.id], replay=as_replay) for one in some if one.id in stored)
            yield from ((one, stored.get(one.id), next(each) if one.id in stored else ()) for one in some)

    def on_the_bus(self, event: Event) -> Json:
        return event.as_on_the_bus(self._account, self._region)
