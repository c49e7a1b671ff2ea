"""Finds the readings that a watch judges a device by: in a batch, and in the device's timeline."""

from collections.abc import Iterable, Iterator, Set
from itertools import islice

from carrierhook._internal.fleet.observations import NUMBERS
from carrierhook._internal.fleet.records import DeviceRecord
from carrierhook._internal.fleet.tenures import Tenure
from carrierhook._internal.history.columns import REPORTED
from carrierhook._internal.history.timelines import History
from carrierhook._internal.incidents.conditions import PLACE, Condition
from carrierhook._internal.incidents.readings import Json, Reading, decoded_names, positions_in, readings_in

LOOKED_BACK = 200
"""So many timeline entries show which names a device's payloads have."""
_OF_THE_CARRIER = {name for names in REPORTED.values() for name in names}


def own_tenures(record: DeviceRecord) -> list[Tenure]:
    """A deactivated line's number goes to somebody else, and so do the readings that name only that."""
    if record.state.get("line_state") != "deactivated":
        return record.tenures
    given_up = record.times["line_state"]
    return [
        one._replace(until=min(one.until, given_up)) if one.key.partition(":")[0] in NUMBERS else one
        for one in record.tenures
    ]


def in_entries(
    condition: Condition, record: DeviceRecord, entries: Iterable[Json], decoded: Set[str] = frozenset()
) -> list[Reading]:
    if condition.kind == PLACE:
        return positions_in(entries)
    last = record.state.get("last_reading", {}).get("values")
    return readings_in(entries, {*decoded, *(map(str.lower, last) if isinstance(last, dict) else ())})


def in_timeline(history: History, condition: Condition, record: DeviceRecord, since: int) -> list[Reading]:
    entries = list(history.timeline(own_tenures(record), since))
    unsure = (condition.fields & _OF_THE_CARRIER) - decoded_names(entries) if "last_reading" in record.state else ()
    older = latest_entries(history, record, since) if unsure else ()
    return in_entries(condition, record, entries, decoded_names(older))


def latest_entries(history: History, record: DeviceRecord, until: int) -> Iterator[Json]:
    return islice(history.timeline(own_tenures(record), 0, until), LOOKED_BACK)
