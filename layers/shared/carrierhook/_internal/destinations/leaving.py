"""Warns of incidents whose end a destination will not get, because their device is about to leave its selector."""

from collections.abc import Iterator

from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.destinations.destination import Destination
from carrierhook._internal.destinations.store import DestinationStore
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.incidents.models import CLOSED
from carrierhook._internal.incidents.operations import open_of_device
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.tagging.changes import Plan

_AT_ONCE, _NAMED = 500, 20


def lost_closings(stack: Stack, plan: Plan) -> list[str]:
    """The event cannot be sent there all the same, since it has the new tags, which may be another customer's."""
    destinations = [one for one in DestinationStore(stack.resources.state).all() if one.takes_type(CLOSED)]
    found = list(_lost(stack, plan, destinations))
    more = f"and {len(found) - _NAMED:,} more like these; `carrierhook incidents --open` lists the open incidents"
    return [*found[:_NAMED], more] if found[_NAMED:] else found


def _lost(stack: Stack, plan: Plan, destinations: list[Destination]) -> Iterator[str]:
    keys = {condition.key for one in destinations for condition in one.selector.conditions}
    moving = (device for device in plan.changing if any(one.key in keys for one in device.differences))
    for devices in chunks(moving, _AT_ONCE):
        records = DeviceStore(stack.resources.state).get(device.subject.id for device in devices)
        for device in devices:
            if not (record := records.get(device.subject.id)) or not (incidents := open_of_device(record)):
                continue
            after = record.state.copy()
            after["tags"] = device.change.applied_to(device.subject.tags)
            left = [one for one in destinations if one.selector.takes(record.state) and not one.selector.takes(after)]
            yield from (
                f"{device.subject.id} leaves the destination {one.name}, which will not get the {CLOSED} of its open "
                f"incident {incident['incident_id']} ({incident['watch']}); close that there by hand"
                for one in left
                for incident in incidents
            )
