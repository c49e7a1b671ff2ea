"""A request's outcome for each device, from the events that carry its id."""

from typing import Any

from carrierhook._internal.base.identifiers import Device, agree
from carrierhook._internal.base.text import fold
from carrierhook._internal.base.values import present
from carrierhook._internal.events.envelope import Event
from carrierhook._internal.fleet.observations import in_order, keys_of, tracked

SUCCEEDED, FAILED, PENDING, UNKNOWN = "succeeded", "failed", "pending", "unknown"
_CLOSING = {"request.completed", "firmware.upgrade_finished", "location.report_ready"}
# After these ThingSpace sends a closing message. After others it may send none.
_AWAIT_CLOSING = {"sms.sent", "firmware.upgrade_scheduled", "firmware.upgrade_started"}
_AWAIT_CLOSING |= {"firmware.device_upgraded", "firmware.device_failed"}
_WAITING = {"request.held", "firmware.upgrade_scheduled", "firmware.upgrade_started"}
# What these mean lies in their status alone.
_BY_STATUS = {"nidd.delivery_reported", "alert.raised", "diagnostics.reported", "esim.reported", "promo_usage.reported"}
_SUCCESS_WORDS = {"success", "successful", "succeed", "succeeded", "completed", "complete", "ok", "delivered"}
_SUCCESS_WORDS |= {"configcreated"}
# A step of more weight is the device's outcome, in whatever order they came. Otherwise the later one is.
_WEIGHTS = {UNKNOWN: 0, PENDING: 1, FAILED: 2, SUCCEEDED: 2}

Step = dict[str, Any]


def step_of(event: Event) -> Step:
    data = event.detail["data"]
    outcome = _outcome(event.type, data.get("status"))
    reason = data.get("reason") or data.get("line_status")
    return present(
        type=event.type,
        at=event.detail["occurred_at"],
        message_id=event.detail["message_id"],
        device=tracked(event.detail.get("device", {})) or None,
        outcome=outcome,
        status=(data.get("status") or data.get("code") or "")[:100] or None,
        reason=reason[:300] if outcome == FAILED and reason else None,
        expected=data.get("devices_requested") or data.get("device_count"),
    )


def summarize(request_id: str, steps: list[Step]) -> dict[str, Any]:
    """Takes the steps in order of time."""
    # Format 1 took what it did not understand for success.
    steps = [step | {"outcome": UNKNOWN} if step["type"].startswith("callback.") else step for step in steps]
    devices = _outcomes([step for step in steps if "device" in step])
    general = [step for step in steps if "device" not in step]
    closed = any(step["type"] in _CLOSING for step in steps)
    expected = max((step.get("expected", 0) for step in steps), default=0)
    settled = all(device["outcome"] in (SUCCEEDED, FAILED) for device in devices) and len(devices) >= expected
    if closed or any(step["outcome"] == FAILED for step in general):
        complete = settled
    else:
        any_result = devices or any(step["outcome"] == SUCCEEDED for step in general)
        complete = bool(settled and any_result) and not any(step["type"] in _AWAIT_CLOSING for step in steps)
    return present(
        request_id=request_id,
        complete=complete,
        closed_by_carrier=closed,
        devices_expected=expected or None,
        devices=devices,
        steps=general,
    )


def _outcome(kind: str, status: str | None) -> str:
    if kind.endswith(("failed", "refused")) or status in ("DeliveryFailed", "ConfigFailed", "Failed"):
        return FAILED
    if kind in _WAITING or status in ("Queued", "Pending"):
        return PENDING
    judged_by_status = kind in _BY_STATUS or (kind == "nidd.configured" and status)
    if kind.startswith("callback.") or (judged_by_status and fold(status or "").rstrip(".") not in _SUCCESS_WORDS):
        return UNKNOWN
    return SUCCEEDED


def _outcomes(steps: list[Step]) -> list[Step]:
    """Each device's outcome, with its steps if there are several."""
    devices: list[Device] = []
    of_device: list[list[Step]] = []
    places: dict[str, int] = {}
    for step in steps:
        device: Device = step["device"]
        known = (places[key] for key in keys_of(device) if key in places)
        place = next((place for place in known if agree(devices[place], device)), len(devices))
        if place == len(devices):
            devices.append({})
            of_device.append([])
        devices[place] = in_order(devices[place] | device)
        of_device[place].append(step)
        places |= dict.fromkeys(keys_of(device), place)
    return [_last_word(own) | {"device": device} for device, own in zip(devices, of_device, strict=True)]


def _last_word(steps: list[Step]) -> Step:
    if len(steps) == 1:
        return steps[0]
    each = [{name: value for name, value in step.items() if name not in ("device", "expected")} for step in steps]
    return max(reversed(steps), key=_weight) | {"steps": each}


def _weight(step: Step) -> tuple[bool, bool, int]:
    """A change to a line stands, whatever fails after it. The NIDD set-up that follows it is a step of its own."""
    sets_up_nidd = step["type"] == "nidd.configured" or step.get("status") == "ConfigFailed"
    return step["type"].startswith("line."), not sets_up_nidd and step["outcome"] != UNKNOWN, _WEIGHTS[step["outcome"]]
