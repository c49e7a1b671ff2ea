"""Sigfox downlinks: planning, queueing, listing and cancelling them."""

import secrets
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from carrierhook._internal.base import times
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.values import present
from carrierhook._internal.downlinks.batch_store import Batch, BatchPart
from carrierhook._internal.downlinks.batches import checked_id, store_of
from carrierhook._internal.downlinks.queue import DEFAULT_LIFETIME, Downlink, new_downlink
from carrierhook._internal.downlinks.requests import check_content, document_of, encoded, sigfox_device
from carrierhook._internal.downlinks.store import DownlinkStore
from carrierhook._internal.fleet import operations as fleet
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.fleet.selector import Selector
from carrierhook._internal.receiving.stack import Stack

Row = dict[str, Any]
NOT_QUEUED, FORGOTTEN = "not queued", "forgotten"
"""The statuses of a batch's downlink that is not in its device's queue: not yet, or no longer."""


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
    check_content(payload, data, profile)
    warnings: list[str] = []
    if data is not None:
        payload, warnings = encoded(state, device, document_of(data), profile, now)
    downlink = new_downlink(downlink_id or secrets.token_hex(4), payload or "", times.millis(now), lifetime)
    if not any("last_seen" in record.state for record in DeviceStore(state).find(f"sigfox:{device}")):
        warnings.append(f"this stack has never heard from {device}; check the id")
    return Plan(device, downlink, warnings)


def queue(stack: Stack, planned: Plan) -> Row:
    return _row(planned.device, _store(stack).change(planned.device, lambda found: found.add(planned.downlink)))


def listed(
    stack: Stack, device: str | None = None, *, where: Selector | None = None, downlink_id: str | None = None
) -> list[Row]:
    """It reads every queue only if neither a device, a selector nor the id of a batch says where to look."""
    store, only = _store(stack), None
    if device and where:
        raise InvalidError("give a device or --where, not both")
    if device:
        only = {sigfox_device(stack.resources.state, device)}
    elif where:
        picked = fleet.every(stack, fleet.Wanted(where=where))
        only = {one["identifiers"]["sigfox"] for one in picked if "sigfox" in one["identifiers"]}
    if downlink_id is not None and not device and (batch := store_of(stack).get(checked_id(downlink_id))):
        return list(_of_batch(batch, store_of(stack).parts(batch), store, only))
    queues = dict(store.all()) if only is None else store.of(only)
    every = ((name, one) for name in sorted(queues) for one in queues[name].downlinks)
    return [_row(name, one) for name, one in every if downlink_id in (None, one.id)]


def totals(rows: Iterable[Row]) -> dict[str, int]:
    """By status, the most common first."""
    return dict(Counter(row["status"] for row in rows).most_common())


def cancel(stack: Stack, device: str, downlink_id: str | None = None) -> list[Row]:
    """Cancels one downlink that waits, or all of a device's."""
    device, now = sigfox_device(stack.resources.state, device), times.millis(times.now())
    return [_row(device, one) for one in _store(stack).change(device, lambda found: found.cancel(downlink_id, now))]


def _store(stack: Stack) -> DownlinkStore:
    return DownlinkStore(stack.resources.state)


def _of_batch(batch: Batch, parts: list[BatchPart], store: DownlinkStore, only: set[str] | None) -> Iterator[Row]:
    """A row for each of its devices, so that the totals add up whatever the queues hold."""
    payloads = {one: payload for part in parts for one, payload in part.payloads.items() if only is None or one in only}
    unqueued, queues = {device for part in parts for device in part.unqueued}, store.of(payloads)
    for device, payload in sorted(payloads.items()):
        held = queues[device].downlinks if device in queues else []
        status = NOT_QUEUED if device in unqueued else FORGOTTEN
        missing = Downlink(batch.id, payload, batch.queued_at, batch.expires_at, status)
        yield _row(device, next((one for one in held if (one.id, one.payload) == (batch.id, payload)), missing))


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
