"""Finds the devices that incidents are about, and the incidents that devices' records show."""

from collections.abc import Iterator, Sequence

from carrierhook._internal.aws.state import State
from carrierhook._internal.fleet.card_store import CardLoader
from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook._internal.fleet.ownership import Ownership
from carrierhook._internal.fleet.pages import Fleet, Selection
from carrierhook._internal.fleet.records import DeviceRecord, record_of
from carrierhook._internal.incidents.incident import Incident, of_silence


def devices_of(state: State, incidents: Sequence[Incident]) -> list[DeviceRecord | None]:
    """For each, the device that had its id when it opened, as that device now is. A SIM may have moved on since."""
    loader = CardLoader(state)
    loader.load_devices({one.device_id for one in incidents})
    ownership = Ownership(loader.groups())
    owners = (ownership.at(one.device_id, one.opened) for one in incidents)
    return [record_of(owner, loader.cards) if owner else None for owner in owners]


def silence_of(device: DeviceState) -> Incident | None:
    mark = device.get("overdue")
    return of_silence(mark, device["id"], device["identifiers"], device["carrier"]) if mark else None


def silences(state: State) -> Iterator[Incident]:
    """Those of all overdue devices, also where an earlier release found them so."""
    return filter(None, map(silence_of, Fleet(state).every(Selection(overdue=True))))
