"""The tracker's part in watching."""

from collections.abc import Iterable

from carrierhook._internal.base import times
from carrierhook._internal.fleet.records import DeviceRecord
from carrierhook._internal.receiving.resources import Resources
from carrierhook._internal.watching.notices import ending
from carrierhook._internal.watching.store import WatchStore
from carrierhook._internal.watching.watches import deadline, watched


def note(resources: Resources, records: Iterable[DeviceRecord]) -> None:
    """Takes the records that have just been written. Moves their deadlines, and ends silences. Safe to repeat."""
    if not (records := list(records)):
        return
    # Read after the write and never cached: a watch that is missed here is newer, and finds the records by itself.
    store, now = WatchStore(resources.state), times.now()
    watches = store.all()
    if endings := [message for record in records if (message := ending(record.state, watches, now))]:
        resources.messages.add(endings)
    found = ((record.state["id"], deadline(watches, watched(record))) for record in records if watches)
    if deadlines := {device: due[0] // 1000 for device, due in found if due}:
        store.append(watches, deadlines, times.millis(now))
