"""A device's readings and positions as a watch takes them: once each, and in the order of the device's time. No I/O."""

from collections.abc import Iterable, Set
from datetime import datetime
from typing import Any, NamedTuple

from carrierhook._internal.base.times import millis
from carrierhook._internal.fleet.observations import CLOCK_ERROR_MILLIS
from carrierhook._internal.history.columns import LABELS, POSITION, REPORTED, Values, reading_key

Json = dict[str, Any]
Rank = tuple[int, int, int, int, str]
_POSITIONS = "location.fixed"
TYPES = (*REPORTED, _POSITIONS)
OF_THE_CARRIER = frozenset(name for names in REPORTED.values() for name in names)


class Reading(NamedTuple):
    rank: Rank
    """Orders readings. It begins with the device's time, but is never after the arrival, so none blocks later ones."""
    at: int
    received: int
    """When its first event came."""
    values: Json
    event_ids: frozenset[str]


def readings_in(entries: Iterable[Json], decoded_elsewhere: Set[str] = frozenset()) -> list[Reading]:
    """From timeline entries, under the names that `carrierhook readings` gives.

    Once a payload has had a name, it is never the carrier's: a modem's temperature is not its freezer's. A later
    payload changes nothing, since the tracker could not have known of it, and a trial must agree with the tracker.
    """
    merged = [(twins, _values(twins)) for twins in _twins(entry for entry in entries if entry["type"] in REPORTED)]
    taken, found = set(decoded_elsewhere), []
    for twins, values in sorted(merged, key=lambda one: min(times_of(entry)[::-1] for entry in one[0])):
        taken.update(map(str.lower, values.decoded))
        if not any(map(_is_undecoded, twins)):
            named = {name: value for name, value in values.reported.items() if name not in taken}
            named |= {f"carrier.{name}": value for name, value in values.reported.items()}
            shared = (name for name in values.decoded if name in LABELS or name.lower() in OF_THE_CARRIER)
            named |= {f"decoded.{name}": values.decoded[name] for name in shared}
            found.append(_reading(twins, named | values.decoded))
    return sorted(found, key=lambda reading: reading.rank)


def positions_in(entries: Iterable[Json]) -> list[Reading]:
    """Where one message was located in several ways, the most exact counts."""
    fixes = (one for one in entries if one["type"] == _POSITIONS and {"latitude", "longitude"} <= one["data"].keys())
    found = []
    for twins in _twins(fixes):
        best = min((entry["data"] for entry in twins), key=lambda data: data.get("radius_m", 0))
        found.append(_reading(twins, {name: best[name] for name in POSITION if name in best}))
    return sorted(found, key=lambda reading: reading.rank)


def decoded_names(entries: Iterable[Json]) -> set[str]:
    """In lower case."""
    return {name.lower() for one in entries if one["type"] in REPORTED for name in _values([one]).decoded}


def times_of(entry: Json) -> tuple[int, int]:
    """When it happened and when it came. A time that cannot be right gives way to the arrival, as on a card."""
    at = millis(datetime.fromisoformat(entry["occurred_at"]))
    received = millis(datetime.fromisoformat(entry["received_at"])) if "received_at" in entry else at
    return (at if 0 <= at <= received + CLOCK_ERROR_MILLIS else received // 1000 * 1000), received


def _twins(entries: Iterable[Json]) -> Iterable[list[Json]]:
    grouped: dict[Any, list[Json]] = {}
    for entry in entries:
        grouped.setdefault(reading_key(entry), []).append(entry)
    return grouped.values()


def _values(twins: list[Json]) -> Values:
    values = Values()
    for entry in twins:
        values.add(entry["type"], entry["data"])
    return values


def _is_undecoded(entry: Json) -> bool:
    return "decode_error" in entry["data"] or "decode_error" in entry["data"].get("truncated", ())


def _reading(twins: list[Json], values: Json) -> Reading:
    first = min(twins, key=lambda entry: times_of(entry)[1])
    (at, received), data = times_of(first), first["data"]
    # Sigfox counts whole seconds, and one usage report can cover many periods.
    tiebreak = "" if "sequence" in data else data.get("start_date", "") + first["id"][:8]
    rank = (min(at, received // 1000 * 1000), received, at, data.get("sequence", 0), tiebreak)
    return Reading(rank, at, received, values, frozenset(entry["id"] for entry in twins))
