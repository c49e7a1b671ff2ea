"""ThingSpace's two device lists. Only the fields that are compared are taken, and none about people."""

from collections.abc import Callable
from functools import partial
from typing import Any

from carrierhook._internal.base.identifiers import identifier, take_devices
from carrierhook._internal.base.times import millis, time_or_none
from carrierhook._internal.base.values import Fields, as_name, present
from carrierhook._internal.carriers.listings import ListedDevice, Listing, lower_name
from carrierhook._internal.carriers.thingspace.client import Row, ThingSpace, line_number
from carrierhook._internal.carriers.thingspace.custom_fields import custom_fields
from carrierhook._internal.carriers.thingspace.drift import reconcile
from carrierhook._internal.fleet.observations import main_key


def whole_listings(api: ThingSpace) -> list[Listing]:
    listings = []
    for account in api.accounts:
        lines = partial(api.lines, account)
        listings.append(
            Listing(
                "connectivity", account, lines, _line, carrier="thingspace", has_custom_fields=True, drifted=reconcile
            )
        )
        listings.append(_cloud_connector(account, partial(api.query_devices, account), whole=True))
    return listings


def searches(api: ThingSpace, selection: dict[str, str] | None, imei: str | None) -> list[Listing]:
    query = partial(api.query_devices, selection=selection, imei=imei)
    return [_cloud_connector(account, partial(query, account), whole=False) for account in api.accounts]


def _cloud_connector(account: str, page: Callable[[Any], tuple[list[Row], Any]], *, whole: bool) -> Listing:
    """An ordinary SIM account may have no Cloud Connector at all."""
    return Listing("cloud_connector", account, page, _registered, whole, carrier="thingspace", optional=True)


def _line(row: Row) -> ListedDevice:
    fields = Fields(row)
    device = {kind: value for one in reversed(take_devices(fields)) for kind, value in one.items()}
    carrier = Fields(next(iter(fields.take_rows("carrierInformations")), {}))
    groups = fields.get("groupNames")
    data = present(
        state=lower_name(carrier.get("state")),
        service_plan=as_name(carrier.get("servicePlan")),
        groups=sorted(filter(None, map(as_name, groups))) or None if isinstance(groups, list) else None,
        custom_fields=custom_fields(fields.get("customFields")) or None,
    )
    number = line_number(row)
    cycle_end = time_or_none(fields.get("billingCycleEndDate"))
    return ListedDevice(
        main_key(device) if number is None else str(number), device, data, millis(cycle_end) if cycle_end else None
    )


def _registered(row: Row) -> ListedDevice:
    fields = Fields(row)
    device = {kind: value for kind in ("imei", "iccid", "msisdn") if (value := identifier(kind, fields.get(kind)))}
    key = as_name(fields.get("id")) or main_key(device)
    data = present(
        state=lower_name(fields.get("state")),
        name=as_name(fields.get("name")),
        device_type=as_name(fields.get("kind")),
    )
    return ListedDevice(key, device or ({"id": key} if key else {}), data)
