"""Events as they come on the bus."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from carrierhook._internal.fleet import operations as fleet
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.fleet.observations import keys_of, tracked
from carrierhook._internal.fleet.selector import Selector
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.search.events import Filter
from carrierhook._internal.subscribing.live_selector import LiveSelector
from carrierhook._internal.subscribing.subscription import Subscription, subscribe

Json = dict[str, Any]


@dataclass(frozen=True)
class Feed:
    subscription: Subscription
    takes: Callable[[Json], bool]
    selector: LiveSelector | None = None

    def receive(self) -> list[Json]:
        """The wanted events among those that come within a second."""
        events = [event for event in self.subscription.receive() if self.takes(event)]
        return self.selector.sift(events) if self.selector else events


@contextmanager
def follow(
    stack: Stack,
    wanted: Filter | None = None,
    carrier: str | None = None,
    waiting: Callable[[int], None] = lambda _: None,
) -> Iterator[Feed]:
    """Makes a rule and a queue, and removes them on leaving. `waiting` is called until they are shown to work."""
    wanted = wanted or Filter()
    takes = matcher(stack, replace(wanted, where=Selector()), carrier)
    with subscribe(stack, {"source": [f"carrierhook.{carrier}"]} if carrier else None, waiting) as subscription:
        yield Feed(subscription, takes, _live_selector(stack, wanted))


def matcher(stack: Stack, wanted: Filter, carrier: str | None = None) -> Callable[[Json], bool]:
    """Tells whether an event is wanted. The device may be one that has not been heard yet."""
    keys = _keys(stack, wanted.device) if wanted.device else None
    selector = _live_selector(stack, wanted)

    def takes(event: Json) -> bool:
        detail = event["detail"]
        return (
            "data" in detail  # anyone with access can put anything on the bus
            and (not carrier or event["source"] == f"carrierhook.{carrier}")
            and wanted.takes([event["detail-type"]])
            and wanted.takes_request(detail.get("request_id"))
            and (keys is None or not keys.isdisjoint(keys_of(tracked(detail.get("device", {})))))
            and (selector is None or selector.takes(event))
        )

    return takes


def _live_selector(stack: Stack, wanted: Filter) -> LiveSelector | None:
    return LiveSelector(DeviceStore(stack.resources.state), wanted.where) if wanted.where else None


def _keys(stack: Stack, device: str) -> set[str]:
    found = fleet.matches(stack, device)
    if len(found) > 1:
        raise fleet.SeveralDevicesError(device, [one.state for one in found])
    return {key for one in found for key in keys_of(one.state["identifiers"])} | fleet.spellings(device)
