"""Reads Software Management callbacks. Only version 1 has a published schema."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any

from carrierhook.events import Draft, extra_of, joined, shared
from carrierhook.identifiers import identifier
from carrierhook.models import CarrierModel, Integer, Lower, Text, Time, about, one_of
from carrierhook.thingspace import outcomes
from carrierhook.times import time_or_none
from carrierhook.values import Fields, as_name


class Upgrade(CarrierModel):
    firmware_name: Text = about("The firmware image.")


class Release(Upgrade):
    launch_date: Time = about("When it was released.")
    release_note: Text = about("What it changes.")
    make: Text = about("The make that it suits.")
    model: Text = about("The model that it suits.")
    from_version: Text = about("The version that a device must have.")
    to_version: Text = about("The version that it has afterwards.")
    participant_name: Text = about("The publisher.")


class Scheduled(Upgrade):
    start_date: Time = about("When the upgrade is to start.")
    status: Annotated[str | None, one_of("Scheduled")] = about("`Scheduled`.")


class Started(Upgrade):
    result_code: Annotated[str | None, one_of("Succeeded")] = about("`Succeeded`.")
    result_reason: Text = about("The carrier's remark.")
    start_time: Time = about("When it started.")
    finish_time: Time = about("When it is to finish.")


class Finished(Upgrade):
    device_count: Integer = about("How many devices the callback lists.")


class DeviceResult(Upgrade):
    status: Lower = about("`succeed` or `fail`.")


def read(document: dict[str, Any]) -> Iterator[Draft]:
    top = Fields(document)
    top.drop("username", "password", "callbackCount", "maxCallbackThreshold")
    account = top.take_name("accountName")
    drafts = [Draft("firmware.released", Release.read(image)) for image in top.take_rows("firmwareList")]
    for name, reader in _UPGRADES.items():
        for member in top.take_rows(name):
            upgrade = Fields(member)
            upgrade_id = upgrade.take_name("upgradeId")
            drafts += [replace(draft, request_id=upgrade_id) for draft in reader(upgrade)]
    if drafts:
        top.drop("type")
    else:
        drafts = [Draft("callback.unrecognized", {}, request_id=top.take_name("requestId", "campaignId"))]
    common = shared(extra_of(top.rest()), len(drafts))
    for draft in drafts:
        yield replace(draft, data=joined(common, draft.data), account=account)


def _failure(upgrade: Fields, result: str) -> Draft:
    status = upgrade.take_name(result)
    event_type, data = outcomes.setback({}, status, upgrade.take_name("resultReason"))
    return Draft(event_type, joined(extra_of(upgrade.rest()), data))


def _scheduled(upgrade: Fields) -> Iterator[Draft]:
    if outcomes.failed(as_name(upgrade.get("status"))):
        yield _failure(upgrade, "status")
    else:
        yield Draft("firmware.upgrade_scheduled", Scheduled.read(upgrade.rest()))


def _started(upgrade: Fields) -> Iterator[Draft]:
    result = as_name(upgrade.get("resultCode"))
    if result and not outcomes.succeeded(result):
        yield _failure(upgrade, "resultCode")
    else:
        started_at = time_or_none(upgrade.get("startTime"))
        yield Draft("firmware.upgrade_started", Started.read(upgrade.rest()), occurred_at=started_at)


def _finished(upgrade: Fields) -> Iterator[Draft]:
    results = upgrade.take_rows("deviceList")
    yield Draft("firmware.upgrade_finished", Finished.read(upgrade.rest(), device_count=len(results) or None))
    firmware_name = as_name(upgrade.get("firmwareName"))
    for entry in results:
        result = Fields(entry)
        imei = identifier("imei", result.get("imei"))
        if imei:
            result.drop("imei")
        upgraded = outcomes.succeeded(as_name(result.get("status")))
        data = DeviceResult.read(result.rest(), firmware_name=firmware_name)
        yield Draft(f"firmware.device_{'upgraded' if upgraded else 'failed'}", data, {"imei": imei} if imei else {})


_UPGRADES = {"upgradeScheduled": _scheduled, "upgradeProgress": _started, "upgradeFinished": _finished}
