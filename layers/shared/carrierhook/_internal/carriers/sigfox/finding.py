"""Asks Sigfox which of some devices it has."""

from collections.abc import Callable, Collection, Iterable
from urllib.parse import urlencode

from carrierhook._internal.base.errors import CarrierError, InvalidError
from carrierhook._internal.base.values import Fields, as_name
from carrierhook._internal.carriers.sigfox.client import Row, Sigfox, device_type_path
from carrierhook._internal.carriers.sigfox.listings import listed_device

_FEW = 10


def device_type_name(api: Sigfox, device_type: str) -> str:
    """Refuses a device type that the API user cannot see."""
    try:
        found = api.read("GET", device_type_path(device_type))
    except CarrierError as error:
        if error.status not in (400, 403, 404):
            raise
        raise InvalidError(
            f"Sigfox has no device type {device_type[:60]!r} that this API user can see; "
            "give its id, which the backend shows on the device type's page"
        ) from None
    fields = Fields(found if isinstance(found, dict) else {})
    if (as_name(fields.get("id")) or "").lower() != device_type:
        raise CarrierError("Sigfox answered the question for the device type with something else. Try again later")
    return as_name(fields.get("name")) or device_type


def device_types_of(api: Sigfox, ids: Collection[str], on_call: Callable[[], object] = lambda: None) -> dict[str, str]:
    """The device type of each of these devices that the API user can see.

    It reads the whole list, unless that turns out to take more calls than asking for each device.
    """
    wanted, cursor = set(ids), None
    found: dict[str, str] = {}
    for _ in range(len(wanted) if len(wanted) > _FEW else 0):
        rows, cursor = api.devices(cursor)
        on_call()
        found |= _types(rows, wanted)
        if cursor is None or len(found) == len(wanted):
            return found
    for device in sorted(wanted - found.keys()):
        try:
            found |= _types(api.page(f"/devices/?{urlencode({'id': device})}")[0], wanted)
        except CarrierError as error:
            if error.status not in (403, 404):
                raise
        on_call()
    return found


def _types(rows: Iterable[Row], wanted: Collection[str]) -> dict[str, str]:
    """Nothing else of a row is kept, since it has the device's next PAC."""
    listed = map(listed_device, rows)
    return {one.key: one.data.get("device_type", "").lower() for one in listed if one.key and one.key in wanted}
