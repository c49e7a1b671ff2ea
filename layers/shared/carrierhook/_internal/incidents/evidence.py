"""Finds the readings that a watch judges a device by: in a batch, and in the device's timeline."""

from collections.abc import Iterable, Iterator
from itertools import islice

from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook._internal.fleet.observations import NUMBERS
from carrierhook._internal.fleet.records import DeviceRecord
from carrierhook._internal.fleet.tenures import Tenure
from carrierhook._internal.history.timelines import History
from carrierhook._internal.incidents.conditions import PLACE, Condition
from carrierhook._internal.incidents.readings import (
    OF_THE_CARRIER,
    Json,
    Reading,
    decoded_names,
    positions_in,
    readings_in,
)

LOOKED_BACK = 200
"""So many timeline entries show which names a device's payloads have."""


def own_tenures(record: DeviceRecord) -> list[Tenure]:
    """A deactivated line's number goes to somebody else, and so do the readings that name only that."""
    if record.state.get("line_state") != "deactivated":
        return record.tenures
    given_up = record.times["line_state"]
    return [
        one._replace(until=min(one.until, given_up)) if one.key.partition(":")[0] in NUMBERS else one
        for one in record.tenures
    ]


def in_entries(condition: Condition, record: DeviceRecord, entries: Iterable[Json]) -> list[Reading]:
    if condition.kind == PLACE:
        return positions_in(entries)
    return readings_in(entries, {*condition.payload_names, *last_payload_names(record.state)})


def in_timeline(history: History, condition: Condition, record: DeviceRecord, since: int) -> list[Reading]:
    entries = list(history.timeline(own_tenures(record), since))
    if condition.kind == PLACE:
        return positions_in(entries)
    # The record's last payload counts as an earlier one only if it is not among the entries.
    earlier = {*condition.payload_names, *last_payload_names(record.state) - decoded_names(entries)}
    if (condition.fields & OF_THE_CARRIER) - earlier and "last_reading" in record.state:
        earlier |= decoded_names(latest_entries(history, record, since - 1))
    return readings_in(entries, earlier)


def last_payload_names(device: DeviceState) -> set[str]:
    """In lower case."""
    last = device.get("last_reading", {}).get("values")
    return set(map(str.lower, last)) if isinstance(last, dict) else set()


def latest_entries(history: History, record: DeviceRecord, until: int) -> Iterator[Json]:
    return islice(history.timeline(own_tenures(record), 0, until), LOOKED_BACK)
