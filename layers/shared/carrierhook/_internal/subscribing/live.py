"""Events as they come on the bus."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from carrierhook._internal.fleet import operations as fleet
from carrierhook._internal.fleet.observations import keys_of, tracked
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.search.events import Filter
from carrierhook._internal.subscribing.subscription import Subscription, subscribe

Json = dict[str, Any]


@dataclass(frozen=True)
class Feed:
    subscription: Subscription
    takes: Callable[[Json], bool]

    def receive(self) -> list[Json]:
        """The wanted events among those that come within a second."""
        return [event for event in self.subscription.receive() if self.takes(event)]


@contextmanager
def follow(
    stack: Stack,
    wanted: Filter | None = None,
    carrier: str | None = None,
    waiting: Callable[[int], None] = lambda _: None,
) -> Iterator[Feed]:
    """Makes a rule and a queue, and removes them on leaving. `waiting` is called until they are shown to work."""
    takes = matcher(stack, wanted or Filter(), carrier)
    with subscribe(stack, {"source": [f"carrierhook.{carrier}"]} if carrier else None, waiting) as subscription:
        yield Feed(subscription, takes)


def matcher(stack: Stack, wanted: Filter, carrier: str | None = None) -> Callable[[Json], bool]:
    """Tells whether an event is wanted. The device may be one that has not been heard yet."""
    keys = _keys(stack, wanted.device) if wanted.device else None

    def takes(event: Json) -> bool:
        detail = event["detail"]
        return (
            "data" in detail  # anyone with access can put anything on the bus
            and (not carrier or event["source"] == f"carrierhook.{carrier}")
            and wanted.takes([event["detail-type"]])
            and wanted.takes_request(detail.get("request_id"))
            and (keys is None or not keys.isdisjoint(keys_of(tracked(detail.get("device", {})))))
        )

    return takes


def _keys(stack: Stack, device: str) -> set[str]:
    found = fleet.matches(stack, device)
    if len(found) > 1:
        raise fleet.SeveralDevicesError(device, [one.state for one in found])
    return {key for one in found for key in keys_of(one.state["identifiers"])} | fleet.spellings(device)
