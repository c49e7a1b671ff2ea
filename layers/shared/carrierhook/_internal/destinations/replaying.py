"""A destination as the target of `replay --to`. It still gets only what it takes."""

from collections.abc import Sequence, Set

from carrierhook._internal.destinations import operations
from carrierhook._internal.destinations.deliveries import enqueue
from carrierhook._internal.destinations.routing import Router
from carrierhook._internal.events.envelope import Event
from carrierhook._internal.receiving.stack import Stack


class ReplayTarget:
    def __init__(self, stack: Stack, name: str) -> None:
        self._resources, self._destination = operations.resources_of(stack), operations.named(stack, name)
        self._router = Router(self._resources)
        self.name = f"the destination {self._destination.name}"

    def taken(self, events: Sequence[Event]) -> list[Event]:
        return self._router.taken(self._destination, events)

    def send(self, of_message: Sequence[Event], event_ids: Set[str]) -> None:
        """Sends those of a message's events that have these ids."""
        ((_, deliveries),) = self._router.route([self._destination], [of_message])
        enqueue(self._resources, [(self._destination, [one for one in deliveries if one.id in event_ids])])
