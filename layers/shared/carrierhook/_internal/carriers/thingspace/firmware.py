"""Reads Software Management callbacks: those of version 1 here, and campaigns in their own module."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from carrierhook._internal.base.identifiers import identifier
from carrierhook._internal.base.times import time_or_none
from carrierhook._internal.base.values import Fields, as_name, is_empty
from carrierhook._internal.carriers.thingspace import campaigns, outcomes
from carrierhook._internal.carriers.thingspace.upgrades import DeviceResult as DeviceResult
from carrierhook._internal.carriers.thingspace.upgrades import Finished as Finished
from carrierhook._internal.carriers.thingspace.upgrades import Release as Release
from carrierhook._internal.carriers.thingspace.upgrades import Scheduled as Scheduled
from carrierhook._internal.carriers.thingspace.upgrades import Started as Started
from carrierhook._internal.carriers.thingspace.upgrades import Upgrade as Upgrade
from carrierhook._internal.events.envelope import Draft, extra_of, joined, shared


def read(document: dict[str, Any]) -> Iterator[Draft]:
    top = Fields(document)
    top.drop("username", "password", "callbackCount", "maxCallbackThreshold")
    account = top.take_name("accountName")
    drafts = [Draft("firmware.released", Release.read(image)) for image in top.take_rows("firmwareList")]
    for name, reader in _UPGRADES.items():
        for member in top.take_rows(name):
            upgrade = Fields(member)
            upgrade_id = upgrade.take_name("upgradeId", "campaignId")
            failure = _failure(upgrade) or _failure(top)
            general, *results = reader(upgrade)
            drafts += [replace(draft, request_id=upgrade_id) for draft in (failure or general, *results)]
    if drafts:
        top.drop("type")
    elif drafts := campaigns.read(top.rest()):
        top = Fields({})
    else:
        drafts = [Draft("callback.unrecognized", {}, request_id=top.take_name("requestId", "campaignId"))]
    common = shared(extra_of(top.rest()), len(drafts))
    for draft in drafts:
        yield replace(draft, data=joined(common, draft.data), account=account)


def _failure(fields: Fields) -> Draft | None:
    rest = Fields(fields.rest())
    rest.drop("type", "deviceList")
    status, fault = rest.take_name("status", "campaignStatus"), outcomes.take_error(rest)
    return campaigns.setback(rest, status, fault) if fault or outcomes.failed(status) else None


def _scheduled(upgrade: Fields) -> Iterator[Draft]:
    status = upgrade.get("status")
    if is_empty(status) or campaigns.state_of(as_name(status)) == "scheduled" or outcomes.succeeded(as_name(status)):
        yield Draft("firmware.upgrade_scheduled", Scheduled.read(upgrade.rest()))
    elif campaigns.is_waiting(as_name(status)):
        yield campaigns.setback(upgrade, upgrade.take_name("status"), {})
    else:
        yield Draft("callback.unrecognized", extra_of(upgrade.rest()))


def _started(upgrade: Fields) -> Iterator[Draft]:
    result = as_name(upgrade.get("resultCode"))
    if result and not outcomes.succeeded(result):
        yield campaigns.setback(upgrade, upgrade.take_name("resultCode"), {})
    else:
        started_at = time_or_none(upgrade.get("startTime"))
        yield Draft("firmware.upgrade_started", Started.read(upgrade.rest()), occurred_at=started_at)


def _finished(upgrade: Fields) -> Iterator[Draft]:
    results = upgrade.take_rows("deviceList")
    yield Draft("firmware.upgrade_finished", Finished.read(upgrade.rest(), device_count=len(results) or None))
    firmware_name = as_name(upgrade.get("firmwareName", "softwareName"))
    for entry in results:
        result = Fields(entry)
        imei = identifier("imei", result.get("imei", "deviceId"))
        if imei:
            result.take("imei", "deviceId")
        upgraded = campaigns.is_upgraded(as_name(result.get("status")))
        data = DeviceResult.read(result.rest(), firmware_name=firmware_name)
        yield Draft(f"firmware.device_{'upgraded' if upgraded else 'failed'}", data, {"imei": imei} if imei else {})


_UPGRADES = {"upgradeScheduled": _scheduled, "upgradeProgress": _started, "upgradeFinished": _finished}
