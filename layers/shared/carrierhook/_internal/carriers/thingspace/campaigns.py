"""Reads the callbacks of Software Management v2 and v3, which call an upgrade a campaign.

The states are Verizon's. The members' names are inferred from its REST replies, so several are accepted.
"""

from dataclasses import replace
from typing import Any

from carrierhook._internal.base.identifiers import identifier
from carrierhook._internal.base.text import fold
from carrierhook._internal.base.values import Fields, as_name
from carrierhook._internal.carriers.thingspace import outcomes
from carrierhook._internal.carriers.thingspace.upgrades import DeviceResult, Finished, Scheduled, Started
from carrierhook._internal.events.envelope import Draft, extra_of, joined, shared

IDS = ("campaignId", "upgradeId", "requestId", "id")
_STATES = ("campaignStatus", "campaignState", "upgradeStatus", "status", "state")
_WAITING = {"requestpending", "requestqueued", "queued", "prescheduled"}


def read(document: dict[str, Any]) -> list[Draft]:
    """Nothing unless the callback names a campaign and says something known about it or its devices."""
    outer = Fields(document)
    top = Fields(outer.take_object("campaign") | outer.rest())
    campaign = top.take_name(*IDS)
    name = as_name(top.get("firmwareName", "softwareName"))
    if top.get("deviceId", "imei"):
        results = [_result(top.rest(), name)]
        drafts = [result for result in results if result.type != "callback.unrecognized"]
    else:
        results = [_result(row, name) for row in top.take_rows("deviceList", "devices")]
        if general := _campaign(top, len(results)):
            drafts = [general, *results]
        elif any(result.type != "callback.unrecognized" for result in results):
            common = shared(extra_of(top.rest()), len(results))
            drafts = [replace(result, data=joined(common, result.data)) for result in results]
        else:
            drafts = []
    if not (campaign and drafts):
        return []
    drafts[0] = replace(drafts[0], former_type="callback.unrecognized")
    return [replace(draft, request_id=campaign) for draft in drafts]


def state_of(status: str | None) -> str:
    """`scheduled` for both `CampaignScheduled` and `Scheduled`."""
    return fold(status or "").removeprefix("campaign")


def is_waiting(status: str | None) -> bool:
    return state_of(status) in _WAITING or outcomes.waiting(state_of(status))


def is_upgraded(status: str | None) -> bool:
    return outcomes.succeeded(fold(status or "").removeprefix("upgrade"))


def setback(fields: Fields, status: str | None, fault: dict[str, Any]) -> Draft:
    """The event for a campaign or device that failed or still waits."""
    _, data = outcomes.setback(fault, status, fields.take_name("resultReason", "reason"))
    held = is_waiting(status) and not fault
    return Draft("request.held" if held else "request.failed", joined(extra_of(fields.rest()), data))


def _campaign(top: Fields, devices: int) -> Draft | None:
    rest = Fields(top.rest())
    status, fault = rest.take_name(*_STATES), outcomes.take_error(rest)
    state = state_of(status)
    if fault or outcomes.failed(status) or (is_waiting(status) and state != "inprogress"):
        return setback(rest, status, fault)
    if state == "scheduled":
        return Draft("firmware.upgrade_scheduled", Scheduled.read(rest.rest(), status="Scheduled"))
    if state == "inprogress":
        return Draft("firmware.upgrade_started", Started.read(rest.rest()))
    if state in ("ended", "finished"):  # says nothing about whether any device took it
        return Draft("firmware.upgrade_finished", Finished.read(rest.rest(), device_count=devices or None))
    return None


def _result(row: dict[str, Any], firmware_name: str | None) -> Draft:
    result = Fields(row)
    imei = identifier("imei", result.get("imei", "deviceId"))
    if imei:
        result.take("imei", "deviceId")
    device, status = {"imei": imei} if imei else {}, as_name(result.get("deviceStatus", "status"))
    upgraded = is_upgraded(status)
    if upgraded or outcomes.failed(status):
        result.take("deviceStatus", "status")
        name = result.take_name("firmwareName", "softwareName") or firmware_name
        reason = None if upgraded else result.take_name("resultReason", "reason") or status
        data = DeviceResult.read(
            result.rest(), firmware_name=name, status="succeed" if upgraded else "fail", reason=reason
        )
        return Draft(f"firmware.device_{'upgraded' if upgraded else 'failed'}", data, device)
    if fold(status or "").removeprefix("upgrade").removeprefix("device") in ("pending", "scheduled", "accepted"):
        result.take("deviceStatus", "status")
        return replace(setback(result, status, {}), type="request.held", device=device)
    return Draft("callback.unrecognized", extra_of(result.rest()), device)
