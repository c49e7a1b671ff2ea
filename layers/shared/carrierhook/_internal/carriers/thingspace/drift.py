"""Finds the lines that a missed callback has left wrong.

If a line is suspended and restored between two syncs, the listing has not changed. Should only the first callback
have come, the device's record is wrong, and only a comparison with the record shows that.
"""

from collections.abc import Mapping
from dataclasses import replace

from carrierhook._internal.carriers.listings import Known
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.fleet.observations import line_state, tracked
from carrierhook._internal.fleet.records import DeviceRecord

_FACTS = {"state": "line_state", "service_plan": "service_plan"}
_AS_LISTED = {"suspended": "suspend", "deactivated": "deactive"}


def drifted(devices: DeviceStore, unchanged: Mapping[str, Known], listed_at: int) -> dict[str, Known]:
    """The lines of which a callback has said something else than the listing does, each as the callback left it."""
    records = devices.of([known.device for known in unchanged.values()])
    return {
        key: replace(known, data=known.data | said)
        for (key, known), record in zip(unchanged.items(), records, strict=True)
        if record and (said := _said_otherwise(record, known, listed_at))
    }


def _said_otherwise(record: DeviceRecord, known: Known, listed_at: int) -> dict[str, str]:
    held = record.state["identifiers"]
    if any(held.get(kind, value) != value for kind, value in tracked(known.device).items()):
        return {}  # the record is of another line in the same device
    # Before that, the tracker has only yet to file what a sync said. After the listing, the callback knows better.
    last_sync = max(known.at, record.times.get("listed.connectivity", 0))
    listed = known.data | ({"state": line_state(known.data["state"])} if "state" in known.data else {})
    ours = {"state": record.state.get("line_state", ""), "service_plan": record.state.get("service_plan", "")}
    return {
        name: _AS_LISTED.get(ours[name], ours[name]) if name == "state" else ours[name]
        for name, fact in _FACTS.items()
        if name in listed and last_sync < record.times.get(fact, 0) < listed_at and ours[name] != listed[name]
    }
