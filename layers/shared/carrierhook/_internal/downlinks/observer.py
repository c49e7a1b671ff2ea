"""The tracker's part in downlinks: notes what Sigfox reports of each."""

from collections.abc import Iterable

from carrierhook._internal.downlinks.store import DownlinkStore
from carrierhook._internal.events.envelope import Event
from carrierhook._internal.fleet.observations import occurred, tracked
from carrierhook._internal.receiving.resources import Resources


def note(resources: Resources, events: Iterable[Event]) -> None:
    """Safe to repeat."""
    for event in events:
        if event.type == "downlink.reported" and "sigfox" in event.detail.get("device", ()):
            _acknowledge(DownlinkStore(resources.state), event)


def _acknowledge(store: DownlinkStore, event: Event) -> None:
    data = event.detail["data"]
    status = data.get("status")
    if status == "PENDING" or (status is None and "downlink_ack" not in data):
        return
    transmitted = status in (None, "ACKED") and data.get("downlink_ack", True)
    reason = ": ".join(filter(None, (status, data.get("info_message", "")[:200]))) or "not transmitted"
    at, device = occurred(event), tracked(event.detail["device"])["sigfox"]
    store.change(device, lambda queue: queue.acknowledge(at, transmitted, reason))
