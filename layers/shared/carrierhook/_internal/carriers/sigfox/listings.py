"""Sigfox's device list. Only the fields that are compared are taken."""

from carrierhook._internal.base.identifiers import sigfox_id
from carrierhook._internal.base.values import Fields, as_name, name_of, present
from carrierhook._internal.carriers.listings import ListedDevice, Listing, lower_name
from carrierhook._internal.carriers.sigfox.client import Row, Sigfox
from carrierhook._internal.carriers.sigfox.subscriptions import Endings

_SIGFOX_STATES = ("ok", "dead", "off_contract", "disabled", "warn", "deleted", "suspended", "not_activable")


def whole_listing(api: Sigfox) -> Listing:
    return Listing(
        "sigfox", None, api.devices, listed_device, still_has=api.has_device, carrier="sigfox", endings=Endings(api).of
    )


def listed_device(row: Row) -> ListedDevice:
    fields = Fields(row)
    name = as_name(fields.get("id"))
    data = present(
        state=name_of(fields.get("state"), _SIGFOX_STATES) or lower_name(fields.get("state")),
        name=as_name(fields.get("name")),
        device_type=as_name(Fields(fields.take_object("deviceType")).get("id")),
    )
    return ListedDevice(name and sigfox_id(name), {"sigfox": sigfox_id(name)} if name else {}, data)
