"""The carriers' device lists in one shape. Only the fields that are compared are taken, and none about people."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from carrierhook.clients.carriers import Carriers
from carrierhook.clients.thingspace import Row, ThingSpace, line_number
from carrierhook.identifiers import Device, identifier, sigfox_id, take_devices
from carrierhook.tracking.observations import main_key
from carrierhook.values import Fields, as_name, name_of, present

_SIGFOX_STATES = ("ok", "dead", "off_contract", "disabled", "warn", "deleted", "suspended", "not_activable")


@dataclass(frozen=True)
class Listed:
    key: str | None
    """The listing's own name for the device. None for a row that cannot be told from others."""
    device: Device
    data: dict[str, Any]


@dataclass(frozen=True)
class Listing:
    kind: str
    account: str | None
    page: Callable[[Any], tuple[list[Row], Any]]
    read: Callable[[Row], Listed]
    whole: bool = True
    """False for a search, from whose result nothing follows about other devices."""
    still_has: Callable[[str], bool] = lambda _: False
    """Asks about one device. Paging by offset skips rows when the list shifts."""

    @property
    def name(self) -> str:
        return f"{self.kind}/{self.account}" if self.account else self.kind

    @property
    def carrier(self) -> str:
        return "sigfox" if self.kind == "sigfox" else "thingspace"


def whole_listings(carriers: Carriers) -> list[Listing]:
    listings = []
    if api := carriers.thingspace:
        for account in api.accounts:
            listings.append(Listing("connectivity", account, partial(api.lines, account), _line))
            listings.append(Listing("cloud_connector", account, partial(api.query_devices, account), _registered))
    if sigfox := carriers.sigfox:
        listings.append(Listing("sigfox", None, sigfox.devices, _sigfox_device, still_has=sigfox.has_device))
    return listings


def searches(api: ThingSpace, selection: dict[str, str] | None, imei: str | None) -> list[Listing]:
    query = partial(api.query_devices, selection=selection, imei=imei)
    return [
        Listing("cloud_connector", account, partial(query, account), _registered, False) for account in api.accounts
    ]


def _line(row: Row) -> Listed:
    fields = Fields(row)
    device = {kind: value for one in reversed(take_devices(fields)) for kind, value in one.items()}
    carrier = Fields(next(iter(fields.take_rows("carrierInformations")), {}))
    groups = fields.get("groupNames")
    data = present(
        state=_lower(carrier.get("state")),
        service_plan=as_name(carrier.get("servicePlan")),
        groups=sorted(filter(None, map(as_name, groups))) or None if isinstance(groups, list) else None,
    )
    number = line_number(row)
    return Listed(main_key(device) if number is None else str(number), device, data)


def _registered(row: Row) -> Listed:
    fields = Fields(row)
    device = {kind: value for kind in ("imei", "iccid", "msisdn") if (value := identifier(kind, fields.get(kind)))}
    key = as_name(fields.get("id")) or main_key(device)
    data = present(
        state=_lower(fields.get("state")),
        name=as_name(fields.get("name")),
        device_type=as_name(fields.get("kind")),
    )
    return Listed(key, device or ({"id": key} if key else {}), data)


def _sigfox_device(row: Row) -> Listed:
    fields = Fields(row)
    name = as_name(fields.get("id"))
    data = present(
        state=name_of(fields.get("state"), _SIGFOX_STATES) or _lower(fields.get("state")),
        name=as_name(fields.get("name")),
        device_type=as_name(Fields(fields.take_object("deviceType")).get("id")),
    )
    return Listed(name and sigfox_id(name), {"sigfox": sigfox_id(name)} if name else {}, data)


def _lower(value: Any) -> str | None:
    return (as_name(value) or "").lower() or None
