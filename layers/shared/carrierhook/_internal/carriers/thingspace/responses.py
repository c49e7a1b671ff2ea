"""The members of `deviceResponse` and `niddResponse`, each read into rows."""

import base64
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from carrierhook._internal.base.identifiers import Device, take_devices
from carrierhook._internal.base.text import fold
from carrierhook._internal.base.times import time_or_none
from carrierhook._internal.base.values import Fields, as_name, flag_or_none, is_empty
from carrierhook._internal.carriers.thingspace import models, outcomes
from carrierhook._internal.events.envelope import joined, shared
from carrierhook._internal.events.models import CarrierModel


@dataclass
class Row:
    """What a callback says about one device, or about each device in its envelope."""

    type: str
    data: models.Data
    devices: list[Device] = field(default_factory=list)
    account: str | None = None
    occurred_at: datetime | None = None


Reader = Callable[[Fields], Iterator[Row]]
CLAIMS = {"line.activated", "line.suspended", "line.restored", "line.deactivated", "line.contact_changed", "line.moved"}
"""Events that say that a request was carried out. A status that is no plain yes rules them out."""
CLAIMS |= {"line.cost_center_changed", "line.identifier_changed", "line.plan_changed", "line.state_changed"}
CLAIMS |= {"sms.delivered", "device.uploaded", "nidd.configured"}
# A profile fills these in, never a member of the callback that has such a name.
_NOT_YET_DECODED = dict.fromkeys(("decoded", "decode_error", "decode_warnings"))


def row(event_type: str, model: type[CarrierModel], fields: Fields, **known: Any) -> Row:
    devices = take_devices(fields)
    account = fields.take_name("accountName")
    occurred_at = time_or_none(fields.get("timestamp"))
    if occurred_at:
        fields.take("timestamp")
    fault = outcomes.take_error(fields)
    status = as_name(fields.get("status"))
    if event_type == "line.activated" and not status and _is_unfinished(state := as_name(fields.get("state"))):
        status = state
    waits = event_type in CLAIMS and outcomes.waiting(status)
    if fault or waits or (outcomes.failed(status) and model is not models.NiddDelivery):
        event_type, data = outcomes.setback(fault, status, fields.get("reason"))
        data = joined(CarrierModel.read(fields.rest()), data)
    elif is_in_doubt(event_type, fields.get("status")):
        event_type, data = "callback.unrecognized", CarrierModel.read(fields.rest())
    else:
        data = model.read(fields.rest(), **known)
    return Row(event_type, data, devices, account, occurred_at)


def is_in_doubt(event_type: str, status: Any) -> bool:
    configured = event_type == "nidd.configured" and fold(as_name(status) or "") == "configcreated"
    return event_type in CLAIMS and outcomes.unknown(status) and not configured


def _is_unfinished(state: str | None) -> bool:
    return outcomes.waiting(state) or outcomes.failed(state)


def _plain(event_type: str, model: type[CarrierModel]) -> Reader:
    return lambda fields: iter([row(event_type, model, fields)])


def _confirmed(event_type: str, model: type[CarrierModel], name: str) -> Reader:
    """For a member that states its own result, such as `"restored": true`."""

    def read(fields: Fields) -> Iterator[Row]:
        result = fields.get(name)
        word = as_name(result)
        good = result in (None, "") or flag_or_none(result) or outcomes.succeeded(word)
        found = row(event_type, model, fields)
        if not good and found.type == event_type:
            status = word if flag_or_none(result) is None else None
            found.type, data = outcomes.setback({}, status, f"{name} is {str(result).lower()}")
            found.data = joined(CarrierModel.read(fields.rest()), data)
        elif is_empty(result) and found.type == "sms.delivered":  # this member also reports an expiry
            found.type, found.data = "callback.unrecognized", CarrierModel.read(fields.rest())
        yield found

    return read


def _activation(fields: Fields) -> Iterator[Row]:
    username = Fields(fields.take_object("deviceCredential")).get("username")
    yield row("line.activated", models.Activation, fields, device_username=username)


def _identifier_change(fields: Fields) -> Iterator[Row]:
    new = {kind: value for device in take_devices(fields) for kind, value in device.items()}
    yield row("line.identifier_changed", models.IdentifierChange, fields, new_identifiers=new or None)


def _external_change(fields: Fields) -> Iterator[Row]:
    info = Fields(fields.take_object("deviceInfo"))
    first, *others = info.take_rows("carrierInformations") or [{}]
    flat = first | info.rest() | fields.rest() | {"carrierInformations": others}
    yield row("line.changed_externally", models.ExternalChange, Fields(flat))


def _each(fields: Fields, name: str, model: type[CarrierModel], read: Callable[[Fields], Row]) -> Iterator[Row]:
    """Rows for a list of devices, each with the members that stand beside the list."""
    entries = fields.take_rows(name)
    around = row("callback.unrecognized", model, fields)
    if around.type != "callback.unrecognized":
        around.devices = [device for entry in entries for device in read(Fields(entry)).devices] or around.devices
        yield around
        return
    if not entries:
        yield Row(around.type, CarrierModel.read(fields.rest()), around.devices, around.account)
    common = shared(around.data, len(entries))
    for entry in entries:
        found = read(Fields(entry))
        found.account = found.account or around.account
        if not found.type.startswith("request."):
            found.data = joined(common, found.data)
        yield found


def _availability(entry: Fields) -> Row:
    identifiers, found = [], {}
    details: dict[str, Any] = {}
    for part in entry.take_rows("device"):
        members = Fields(part)
        identifiers.append({"kind": members.take("kind"), "id": members.take("id")})
        if (known := flag_or_none(members.get("deviceFound"))) is not None:
            found[(as_name(identifiers[-1]["kind"]) or "unknown").lower()] = known
            members.take("deviceFound")
        details |= members.rest()
    fields = Fields(details | {"deviceIds": identifiers} | entry.rest())
    summary = {"found": found, "device_found": all(found.values())} if found else {}
    return row("device.availability_reported", models.Availability, fields, **summary)


def _upload(entry: Fields) -> Row:
    status = str(entry.get("lineStatus")).lower()
    good = re.search(r"\bsuccess", status) and not re.search(r"\b(not|fail|error)", status)
    return row("device.uploaded" if good else "device.upload_failed", models.Upload, entry)


def _nidd_uplink(fields: Fields) -> Iterator[Row]:
    try:
        payload = base64.b64decode(fields.get("message").strip(), validate=True).hex()
    except (AttributeError, ValueError):
        payload = None
    yield row("nidd.received", models.NiddUplink, fields, payload=payload, **_NOT_YET_DECODED)


def resume_notice(fields: Fields) -> Row:
    date = re.search(r"\d.*", as_name(fields.get("comment")) or "")
    return row("line.resume_scheduled", models.ResumeNotice, fields, resume_date=date and date[0])


RESPONSES: dict[str, Reader] = {
    "activateResponse": _activation,
    "suspendResponse": _confirmed("line.suspended", models.Suspension, "suspended"),
    "restoreResponse": _confirmed("line.restored", models.Restoration, "restored"),
    "deactivateResponse": _confirmed("line.deactivated", models.Deactivation, "deactivated"),
    "contactInfoResponse": _plain("line.contact_changed", models.Response),
    "deviceCostCenterResponse": _plain("line.cost_center_changed", models.CostCenterChange),
    "changeIdentifierResponse": _identifier_change,
    "deviceChangeServicePlanResponse": _plain("line.plan_changed", models.PlanChange),
    "moveDeviceResponse": _plain("line.moved", models.Response),
    "goToStateResponse": _plain("line.state_changed", models.StateChange),
    "externalProvisioningChangeResponse": _external_change,
    "promoChangeResponse": _plain("line.promo_changed", models.PromoChange),
    "deviceSuspensionStatusResponse": _plain("line.suspension_reported", models.SuspensionStatus),
    "prlInformationResponse": _plain("line.prl_reported", models.PrlInformation),
    "checkDeviceAvailabilityResponse": lambda f: _each(f, "deviceInfo", models.Availability, _availability),
    "deviceUploadResponse": lambda f: _each(f, "devices", models.Upload, _upload),
    "usageResponse": _plain("usage.reported", models.Usage),
    "subscriptionNotification": _plain("usage.throttled", models.Throttling),
    "dataUsageAlertInformation": _plain("usage.threshold_reached", models.UsageAlert),
    "smsDeliveryResponse": _confirmed("sms.delivered", models.SmsDelivery, "confirmation"),
    "niddMONotificationResponse": _nidd_uplink,
    "niddMTDeliveryResponse": _plain("nidd.delivery_reported", models.NiddDelivery),
    "niddConfigResponse": _plain("nidd.configured", models.NiddConfiguration),
}
