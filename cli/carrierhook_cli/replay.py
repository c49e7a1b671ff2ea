"""Publishes stored messages again, by sending them down the stream that first carried them."""

from collections.abc import Iterator, Sequence
from typing import Any

from carrierhook import times
from carrierhook.errors import InvalidError
from carrierhook.events import Event
from carrierhook.message import Message
from carrierhook.parsing import events_of
from carrierhook.stores.messages import id_of
from carrierhook.stores.profiles import ProfileStore
from carrierhook_cli import output
from carrierhook_cli.stack import Stack


def read_message(stack: Stack, message_id: str) -> tuple[Message, list[Event]]:
    """A stored message, and the events that today's parser and profiles give."""
    message = stack.resources.messages.get(message_id.strip().lower())
    if message is None:
        raise InvalidError(f"there is no message {message_id!r}; `carrierhook messages` lists them")
    return message, list(events_of(message, ProfileStore(stack.resources.state).all()))


def replay(stack: Stack, message_ids: Sequence[str], *, dry_run: bool) -> Iterator[dict[str, Any]]:
    messages, profiles = stack.resources.messages, ProfileStore(stack.resources.state).all()
    for message_id in output.progress(message_ids, "Replaying"):
        if not dry_run:
            yield {"id": message_id, "status": "replayed" if messages.replay(message_id) else "not found"}
        elif message := messages.get(message_id):
            types = sorted({event.type for event in events_of(message, profiles)})
            yield {"id": message_id, "status": "would replay", "types": types}
        else:
            yield {"id": message_id, "status": "not found"}


def drain_failures(stack: Stack, *, dry_run: bool) -> Iterator[dict[str, Any]]:
    """Replays what the stream's readers gave up on. An object is deleted once its messages are on their way."""
    failures, messages = stack.resources.failures, stack.resources.messages
    done = set()
    for key in output.progress(list(failures.objects()), "Draining"):
        for item in failures.items(key):
            if id_of(item) not in done:
                done.add(id_of(item))
                if not dry_run:
                    messages.restore(item, times.now())
                yield {"id": id_of(item), "status": "would replay" if dry_run else "replayed"}
        if not dry_run:
            failures.delete(key)
