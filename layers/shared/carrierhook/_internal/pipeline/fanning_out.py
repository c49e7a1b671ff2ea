"""Hands what the publisher has put on the bus to the destinations.

They do not listen to the bus, so an event that someone else puts there is never signed.
"""

from collections.abc import Callable
from itertools import takewhile

from carrierhook._internal.aws.clients import is_transient
from carrierhook._internal.base import telemetry
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.destinations.deliveries import enqueue
from carrierhook._internal.destinations.destination import Destination
from carrierhook._internal.destinations.routing import Router
from carrierhook._internal.destinations.store import DestinationStore
from carrierhook._internal.events.envelope import Event
from carrierhook._internal.events.message import Message
from carrierhook._internal.pipeline.stream import Parsed, StoppedAtError
from carrierhook._internal.receiving.resources import Resources

_Group = list[tuple[Message, list[Event]]]
_EVENTS_AT_ONCE = 200


def with_destinations(put_on_the_bus: Callable[[Parsed], None], resources: Resources) -> Callable[[Parsed], None]:
    def publish(parsed: Parsed) -> None:
        if not (destinations := DestinationStore(resources.state).all()):
            put_on_the_bus(parsed)
            return
        whole = ((message, list(events)) for message, events in parsed)
        for group in chunks(whole, _EVENTS_AT_ONCE, weigh=lambda one: len(one[1]), heaviest=_EVENTS_AT_ONCE):
            try:
                put_on_the_bus((message, iter(events)) for message, events in group)
            except StoppedAtError as stop:
                # The messages before that one will not come again.
                _fan_out(resources, destinations, _before(group, stop.message_id))
                raise
            _fan_out(resources, destinations, group)

    return publish


def _before(group: _Group, message_id: str) -> _Group:
    return list(takewhile(lambda one: one[0].id != message_id, group))


def _fan_out(resources: Resources, destinations: list[Destination], group: _Group) -> None:
    try:
        enqueue(resources, Router(resources).route(destinations, [events for one, events in group if not one.replay]))
    except Exception as error:
        if is_transient(error):
            raise StoppedAtError(group[0][0].id, telemetry.describe(error)) from None
        raise
