"""A device that has only been tagged. Its record is the user's own word, so a command treats it as unknown."""

from carrierhook._internal.commands.naming import Identifier, Named
from carrierhook._internal.fleet.device_state import DeviceState

# A failed request for a mistyped IMEI gives `last_event`, so that does not show that a line exists.
_WITHOUT_A_CARRIER = {"id", "carrier", "identifiers", "former_identifiers", "tags", "last_event"}


def is_only_tagged(device: DeviceState) -> bool:
    from_carrier = device.keys() - _WITHOUT_A_CARRIER - (device.get("tags", {}).keys() & {"name"})
    return "tags" in device and not from_carrier


def spelled_out(device: DeviceState, place: str = "") -> Named:
    """The device as if all of its identifiers had been typed."""
    return tuple(Identifier(value, kind, place) for kind, value in device["identifiers"].items())
