"""Finds the lines that a missed callback has left wrong.

If a line is suspended and restored between two syncs, the listing has not changed. Should only the first callback
have come, the device's record is wrong, and only a comparison with the record shows that.
The same comparison finds the records that lack their line's groups or custom fields.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from carrierhook._internal.carriers.listings import Known
from carrierhook._internal.fleet.cards import Card, file_facts
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.fleet.filing import Filing
from carrierhook._internal.fleet.observations import Observation, grouping_facts, keys_of, line_state, main_key, tracked
from carrierhook._internal.fleet.records import DeviceRecord

_FACTS = {"state": "line_state", "service_plan": "service_plan"}
_AS_LISTED = {"suspended": "suspend", "deactivated": "deactive"}


Records = Sequence[DeviceRecord | None]


def reconcile(devices: DeviceStore, unchanged: Mapping[str, Known], listed_at: int) -> dict[str, Known]:
    """Mends the records' groups and custom fields, and gives the lines that have drifted."""
    records = devices.of([known.device for known in unchanged.values()])
    _mend_groupings(devices, unchanged, records, listed_at)
    return drifted(devices, unchanged, listed_at, records)


def drifted(
    devices: DeviceStore, unchanged: Mapping[str, Known], listed_at: int, records: Records | None = None
) -> dict[str, Known]:
    """The lines of which a callback has said something else than the listing does, each as the callback left it."""
    records = devices.of([known.device for known in unchanged.values()]) if records is None else records
    return {
        key: replace(known, data=known.data | said)
        for (key, known), record in zip(unchanged.items(), records, strict=True)
        if record and (said := _said_otherwise(record, known, listed_at))
    }


def _mend_groupings(devices: DeviceStore, unchanged: Mapping[str, Known], records: Records, listed_at: int) -> None:
    """Earlier releases filed neither. Nothing has changed at the carrier, so there is no message and no event."""
    lacking = []
    for known, record in zip(unchanged.values(), records, strict=True):
        facts = grouping_facts(known.data)
        if not record or all(record.state.get(name, False) == value for name, value in facts.items()):
            continue
        # A fact under a number that has been given up would make a device of its own.
        key = main_key(known.device) or ""
        if key in keys_of(record.state["identifiers"]) and not _is_of_another_line(record, known):
            lacking.append(Observation(listed_at, known.message_id, key, {}, "", facts, None))
    if lacking:
        Filing(devices.state).file(lacking, _file)


def _file(cards: dict[str, Card], observations: list[Observation]) -> None:
    for seen in observations:
        file_facts(cards, seen.key, seen.at, seen.tiebreak, seen.facts)


def _is_of_another_line(record: DeviceRecord, known: Known) -> bool:
    """Two lines can name the same hardware."""
    held = record.state["identifiers"]
    return any(held.get(kind, value) != value for kind, value in tracked(known.device).items())


def _said_otherwise(record: DeviceRecord, known: Known, listed_at: int) -> dict[str, str]:
    if _is_of_another_line(record, known):
        return {}
    # Before that, the tracker has only yet to file what a sync said. After the listing, the callback knows better.
    last_sync = max(known.at, record.times.get("listed.connectivity", 0))
    listed = known.data | ({"state": line_state(known.data["state"])} if "state" in known.data else {})
    ours = {"state": record.state.get("line_state", ""), "service_plan": record.state.get("service_plan", "")}
    return {
        name: _AS_LISTED.get(ours[name], ours[name]) if name == "state" else ours[name]
        for name, fact in _FACTS.items()
        if name in listed and last_sync < record.times.get(fact, 0) < listed_at and ours[name] != listed[name]
    }
