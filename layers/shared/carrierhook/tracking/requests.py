"""A request's outcome for each device, from the events that carry its id."""

from typing import Any

from carrierhook.events import Event
from carrierhook.identifiers import Device, agree
from carrierhook.tracking.observations import keys_of, tracked
from carrierhook.values import present

SUCCEEDED, FAILED, PENDING = "succeeded", "failed", "pending"
_CLOSING = {"request.completed", "firmware.upgrade_finished", "location.report_ready"}
# After these ThingSpace sends a closing message. After others it may send none.
_AWAIT_CLOSING = {"sms.sent", "firmware.upgrade_scheduled", "firmware.upgrade_started"}
_AWAIT_CLOSING |= {"firmware.device_upgraded", "firmware.device_failed"}
_WAITING = {"request.held", "firmware.upgrade_scheduled", "firmware.upgrade_started"}

Step = dict[str, Any]


def step_of(event: Event) -> Step:
    data = event.detail["data"]
    failed = event.type.endswith(("failed", "refused")) or data.get("status") == "DeliveryFailed"
    waiting = event.type in _WAITING or data.get("status") in ("Queued", "Pending")
    reason = data.get("reason") or data.get("line_status")
    return present(
        type=event.type,
        at=event.detail["occurred_at"],
        message_id=event.detail["message_id"],
        device=tracked(event.detail.get("device", {})) or None,
        outcome=FAILED if failed else PENDING if waiting else SUCCEEDED,
        reason=reason[:300] if failed and reason else None,
        expected=data.get("devices_requested") or data.get("device_count"),
    )


def summarize(request_id: str, steps: list[Step]) -> dict[str, Any]:
    """Takes the steps in order of time."""
    devices = _outcomes([step for step in steps if "device" in step])
    general = [step for step in steps if "device" not in step]
    closed = any(step["type"] in _CLOSING for step in steps)
    expected = max((step.get("expected", 0) for step in steps), default=0)
    settled = all(device["outcome"] != PENDING for device in devices) and len(devices) >= expected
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


def _outcomes(steps: list[Step]) -> list[Step]:
    """The last word on each device. A result is never replaced by "pending"."""
    outcomes: list[Step] = []
    places: dict[str, int] = {}
    for step in steps:
        device: Device = step["device"]
        known = (places[key] for key in keys_of(device) if key in places)
        place = next((place for place in known if agree(outcomes[place]["device"], device)), len(outcomes))
        if place == len(outcomes):
            outcomes.append(step)
        before = outcomes[place]
        newer = before if step["outcome"] == PENDING and before["outcome"] != PENDING else step
        outcomes[place] = newer | {"device": tracked(before["device"] | device)}
        places |= dict.fromkeys(keys_of(device), place)
    return outcomes
