"""What the tracker calls after it has filed some events. The stream takes no third reader, so others hook in here."""

from collections.abc import Callable, Sequence

from carrierhook._internal.downlinks import observer as downlinks
from carrierhook._internal.events.envelope import Event
from carrierhook._internal.fleet.records import DeviceRecord
from carrierhook._internal.incidents import observer as incidents
from carrierhook._internal.receiving.resources import Resources
from carrierhook._internal.usage import observer as usage
from carrierhook._internal.watching import observer as watching

Observer = Callable[[Resources, Sequence[Event], Sequence[DeviceRecord]], None]
"""Gets the events, and their devices' records as they now are. After any fault it gets them again."""

OBSERVERS: tuple[Observer, ...] = (
    lambda resources, events, _records: downlinks.note(resources, events),
    lambda resources, _events, records: watching.note(resources, records),
    usage.note,
    incidents.note,
)
