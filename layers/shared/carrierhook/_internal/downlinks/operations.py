"""Sigfox downlinks: planning, queueing, listing and cancelling them."""

import secrets
from dataclasses import dataclass
from typing import Any

from carrierhook._internal.base import times
from carrierhook._internal.base.errors import InvalidError, TooLargeError, UnreadableError
from carrierhook._internal.base.text import parse_json
from carrierhook._internal.base.values import present
from carrierhook._internal.downlinks.queue import DEFAULT_LIFETIME, Downlink, new_downlink
from carrierhook._internal.downlinks.requests import encoded, sigfox_device
from carrierhook._internal.downlinks.store import DownlinkStore
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.receiving.stack import Stack

Row = dict[str, Any]


@dataclass(frozen=True)
class Plan:
    device: str
    downlink: Downlink
    warnings: list[str]


def plan(
    stack: Stack,
    device: str,
    payload: str | None = None,
    data: str | None = None,
    *,
    profile: str | None = None,
    lifetime: int = DEFAULT_LIFETIME,
    downlink_id: str | None = None,
) -> Plan:
    """`payload` is hex. `data` is JSON text for the codec of the device's profile, or of the one named."""
    now, state = times.now(), stack.resources.state
    device = sigfox_device(state, device)
    if (payload is None) == (data is None):
        raise InvalidError("give either 8 bytes in hex, or JSON for the codec with --data")
    if payload and payload.lstrip().startswith("{"):
        raise InvalidError("the payload is not hex; to give JSON for the codec, put --data before it")
    if profile and data is None:
        raise InvalidError("--profile names the codec for --data; a payload in hex needs none")
    warnings: list[str] = []
    if data is not None:
        payload, warnings = encoded(state, device, _document(data), profile, now)
    downlink = new_downlink(downlink_id or secrets.token_hex(4), payload or "", times.millis(now), lifetime)
    if not any("last_seen" in record.state for record in DeviceStore(state).find(f"sigfox:{device}")):
        warnings.append(f"this stack has never heard from {device}; check the id")
    return Plan(device, downlink, warnings)


def queue(stack: Stack, planned: Plan) -> Row:
    return _row(planned.device, _store(stack).change(planned.device, lambda found: found.add(planned.downlink)))


def listed(stack: Stack, device: str | None = None) -> list[Row]:
    store = _store(stack)
    queues = store.of([sigfox_device(stack.resources.state, device)]) if device else dict(store.all())
    return [_row(name, one) for name in sorted(queues) for one in queues[name].downlinks]


def cancel(stack: Stack, device: str, downlink_id: str | None = None) -> list[Row]:
    """Cancels one downlink that waits, or all of a device's."""
    device, now = sigfox_device(stack.resources.state, device), times.millis(times.now())
    return [_row(device, one) for one in _store(stack).change(device, lambda found: found.cancel(downlink_id, now))]


def _store(stack: Stack) -> DownlinkStore:
    return DownlinkStore(stack.resources.state)


def _document(data: str) -> Any:
    try:
        return parse_json(data.lstrip("\ufeff"))
    except (UnreadableError, TooLargeError) as error:
        raise InvalidError(f"""the data must be JSON, such as '{{"interval_min": 30}}': {error}""") from None


def _row(device: str, one: Downlink) -> Row:
    moments = present(queued_at=one.queued_at, expires_at=one.expires_at, asked_at=one.uplink_at)
    return present(
        device=device,
        id=one.id,
        payload=one.payload,
        status=one.status_at(times.millis(times.now())),
        reason=one.reason,
        **{name: times.rfc3339(times.from_millis(moment)) for name, moment in moments.items()},
        message_id=one.uplink,
    )
