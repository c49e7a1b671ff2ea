"""Reads any stored message into its events. The publisher, the tracker and the CLI all use this."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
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
from carrierhook._internal.sync import differences
from carrierhook._internal.watching import models as watching

_OWN_MESSAGES: dict[str, Callable[[dict[str, Any]], list[Draft]]] = {
    SYNC: differences.read,
    WATCH: lambda notice: [watching.read(notice)],
    COMMAND: commands.read,
    REFUSAL: downlinks.read,
}
"""The readers of the messages that carrierhook writes itself, by the start of their route."""


def events_of(message: Message, profiles: Profiles) -> Iterator[Event]:
    """At least one event, whatever the message holds."""
    try:
        drafts = list(with_readings(message, _drafts(message, profiles), profiles))
        drafts = drafts or [Draft("callback.unrecognized", {})]
    except CarrierhookError as error:
        drafts = [_unreadable(str(error))]
    except Exception as error:
        # A fault in a parser must not hold up the stream. The error's own text may quote the body.
        drafts = [_unreadable(f"the parser failed with {type(error).__name__}")]
    return finish(message, (_with_route(draft, message.route) for draft in drafts))


def may_use_profiles(message: Message) -> bool:
    """False where the events are the same without profiles, so that none need be read."""
    origin = message.route.partition("/")[0]
    return origin in registry.DESCRIPTIONS and carrier_named(origin).may_use_profiles(message)


def _drafts(message: Message, profiles: Profiles) -> Iterable[Draft]:
    if read_own := _OWN_MESSAGES.get(message.route.partition("/")[0]):
        return read_own(parse_json(message.body))
    return carrier_named(message.carrier).read(message, profiles)


def _unreadable(reason: str) -> Draft:
    return Draft("callback.unreadable", Unreadable.read({}, reason=reason))


def _with_route(draft: Draft, route: str) -> Draft:
    return replace(draft, data={"route": route} | draft.data) if draft.type.startswith("callback.") else draft
