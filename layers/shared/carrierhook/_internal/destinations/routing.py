"""Decides which destinations get which events."""

from collections.abc import Iterable, Sequence
from typing import cast

from carrierhook._internal.base.values import present
from carrierhook._internal.destinations.deliveries import Delivery, on_the_bus
from carrierhook._internal.destinations.destination import Destination
from carrierhook._internal.destinations.withholding import Callback
from carrierhook._internal.events.envelope import Event, fit
from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.receiving.resources import Resources

# A digest reads a thousand events at once, and a sentence shows only the start of each.
_BYTES_FOR_A_SENTENCE = 8000


class Router:
    """For one batch of events. It reads a device's record only for a selector that needs one, and only once."""

    def __init__(self, resources: Resources) -> None:
        self._resources = resources
        self._records: dict[str, DeviceState | None] = {}

    def route(
        self, destinations: Sequence[Destination], messages: Sequence[Sequence[Event]]
    ) -> list[tuple[Destination, list[Delivery]]]:
        """`messages` has the events of each message, whole, since they show which other devices it names."""
        events = [event for of_message in messages for event in of_message]
        taken = [(destination, self.taken(destination, events)) for destination in destinations]
        wanted = {event.detail["id"] for _, some in taken for event in some}
        withheld: dict[str, list[str]] = {}
        for of_message in messages:
            if going := [event for event in of_message if event.detail["id"] in wanted]:
                callback = Callback(of_message)
                withheld |= {event.detail["id"]: callback.withheld_from(event) for event in going}
        return [(to, [self._delivery(to, event, withheld[event.detail["id"]]) for event in some]) for to, some in taken]

    def taken(self, destination: Destination, events: Iterable[Event]) -> list[Event]:
        return self.selected(destination, [event for event in events if destination.takes_type(event.type)])

    def selected(self, destination: Destination, events: list[Event]) -> list[Event]:
        if not (selector := destination.selector):
            return events
        about_a_device = [event for event in events if "device_id" in event.detail]
        if selector.is_about_tags_alone:
            return [event for event in about_a_device if selector.takes_tags(event.detail["tags"])]
        if unread := {event.detail["device_id"] for event in about_a_device} - self._records.keys():
            found = DeviceStore(self._resources.state).get(unread)
            self._records |= {key: found[key].state if key in found else None for key in unread}
        return [event for event in about_a_device if selector.takes(self._device_of(event))]

    def _device_of(self, event: Event) -> DeviceState:
        """The tracker is some seconds behind, so what the event itself says outranks the record."""
        detail = event.detail
        said = present(
            carrier=event.source.removeprefix("carrierhook."),
            account=detail.get("account"),
            profile=event.profile,
            device_type=detail["data"].get("device_type_id"),
        )
        record = self._records[detail["device_id"]] or {
            "id": detail["device_id"],
            "identifiers": detail.get("device", {}),
        }
        return cast(DeviceState, {**record, **said, "tags": detail["tags"]})

    def _delivery(self, destination: Destination, event: Event, withheld: list[str]) -> Delivery:
        whole = on_the_bus(self._resources, event)
        if destination.is_for_people:
            whole["detail"] = event.detail | {"data": fit(event.detail["data"], _BYTES_FOR_A_SENTENCE)}
        return Delivery(whole, destination.where, withheld)
