"""Reads any stored message into its events. The publisher, the tracker and the CLI all use this."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

from carrierhook._internal.base.errors import CarrierhookError
from carrierhook._internal.base.text import parse_json
from carrierhook._internal.carriers.carrier import carrier_named
from carrierhook._internal.commands import events as commands
from carrierhook._internal.decoding.profiles import Profiles
from carrierhook._internal.decoding.readings import with_readings
from carrierhook._internal.downlinks import models as downlinks
from carrierhook._internal.events import registry
from carrierhook._internal.events.envelope import Draft, Event, finish
from carrierhook._internal.events.message import COMMAND, REFUSAL, SYNC, WATCH, Message
from carrierhook._internal.events.models import Unreadable
from carrierhook._internal.incidents import models as incidents
from carrierhook._internal.pipeline.identifying import as_strangers
from carrierhook._internal.sync import differences

_OWN_MESSAGES: dict[str, Callable[[Any], list[Draft]]] = {
    SYNC: differences.read,
    WATCH: incidents.read,
    COMMAND: commands.read,
    REFUSAL: downlinks.read,
}
"""The readers of the messages that carrierhook writes itself, by the start of their route."""


Identify = Callable[[Sequence[tuple[Message, Draft]]], list[Draft]]
"""Gives each draft its device's id and tags. What it raises is no fault of a message, so it is passed on."""
DRAFTS_AT_ONCE = 1000


def events_of(message: Message, profiles: Profiles, identify: Identify = as_strangers) -> Iterator[Event]:
    """At least one event, whatever the message holds."""
    return next(events_of_each([(message, drafts_of(message, profiles))], profiles, identify))


def drafts_of(message: Message, profiles: Profiles) -> list[Draft]:
    """A message's events before anything is known of their devices, and before their payloads are decoded."""
    return _or_unreadable(lambda: _drafts(message, profiles)) or [Draft("callback.unrecognized", {})]


def events_of_each(
    drafted: Sequence[tuple[Message, list[Draft]]], profiles: Profiles, identify: Identify
) -> Iterator[Iterator[Event]]:
    """The events of each message. Their devices are looked up together, and each payload is decoded in its turn."""
    firsts = iter(identify([(message, draft) for message, drafts in drafted for draft in drafts[:DRAFTS_AT_ONCE]]))
    for message, drafts in drafted:
        first = list(islice(firsts, min(len(drafts), DRAFTS_AT_ONCE)))
        yield finish(message, _decoded(message, first + drafts[DRAFTS_AT_ONCE:], profiles, identify))


def may_use_profiles(message: Message) -> bool:
    """False where the events are the same without profiles, so that none need be read."""
    origin = message.route.partition("/")[0]
    return origin in registry.DESCRIPTIONS and carrier_named(origin).may_use_profiles(message)


def _decoded(message: Message, drafts: list[Draft], profiles: Profiles, identify: Identify) -> Iterator[Draft]:
    """The first part has been identified already."""
    for start in range(0, len(drafts), DRAFTS_AT_ONCE):
        part = drafts[start : start + DRAFTS_AT_ONCE]
        part = identify([(message, draft) for draft in part]) if start else part
        for draft in _or_unreadable(partial(with_readings, message, part, profiles, start)):
            yield _with_route(draft, message.route)


def _or_unreadable(read: Callable[[], Iterable[Draft]]) -> list[Draft]:
    try:
        return list(read())
    except CarrierhookError as error:
        return [_unreadable(str(error))]
    except Exception as error:
        # A fault in a parser must not hold up the stream. The error's own text may quote the body.
        return [_unreadable(f"the parser failed with {type(error).__name__}")]


def _drafts(message: Message, profiles: Profiles) -> Iterable[Draft]:
    if read_own := _OWN_MESSAGES.get(message.route.partition("/")[0]):
        return read_own(parse_json(message.body))
    return carrier_named(message.carrier).read(message, profiles)


def _unreadable(reason: str) -> Draft:
    return Draft("callback.unreadable", Unreadable.read({}, reason=reason))


def _with_route(draft: Draft, route: str) -> Draft:
    return replace(draft, data={"route": route} | draft.data) if draft.type.startswith("callback.") else draft
