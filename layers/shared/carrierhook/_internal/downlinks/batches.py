"""One downlink for many devices: the plan, and queueing exactly what the plan shows."""

import secrets
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, TypeVar

from carrierhook._internal.base import times
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.ids import content_id, unique_id
from carrierhook._internal.base.plain import counted
from carrierhook._internal.base.threads import parallel_map
from carrierhook._internal.base.values import as_name
from carrierhook._internal.decoding.encoding import encode_data
from carrierhook._internal.decoding.profiles import Profiles, named
from carrierhook._internal.decoding.store import ProfileStore
from carrierhook._internal.downlinks import recipients
from carrierhook._internal.downlinks.batch_store import Batch, BatchStore
from carrierhook._internal.downlinks.queue import DEFAULT_LIFETIME, Downlink, Queue, check_lifetime, checked_payload
from carrierhook._internal.downlinks.recipients import Listed, Recipients
from carrierhook._internal.downlinks.requests import check_content, document_of, profile_of
from carrierhook._internal.downlinks.store import DownlinkStore
from carrierhook._internal.fleet import selecting
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.fleet.left_out import LeftOut, none_is_left
from carrierhook._internal.fleet.selector import Selector
from carrierhook._internal.fleet.tags import folded
from carrierhook._internal.receiving.resources import Json
from carrierhook._internal.receiving.stack import Stack

T = TypeVar("T")
Progress = Callable[[Iterable[Any], str, int | None], Iterator[Any]]
"""Gives the values back one by one. It is told what is done with them, and how many there are."""
_MOST_WARNINGS = 10


def _unseen(values: Iterable[T], _doing: str, _total: int | None) -> Iterator[T]:
    return iter(values)


@dataclass(frozen=True)
class Content:
    """What is to be sent. `payload` is hex, and `data` is JSON text for a codec."""

    payload: str | None = None
    data: str | None = None
    profile: str | None = None
    lifetime: int = DEFAULT_LIFETIME

    def checked(self) -> "Content":
        check_content(self.payload, self.data, self.profile)
        check_lifetime(self.lifetime)
        if self.data is None:
            return replace(self, payload=checked_payload(self.payload or ""))
        document_of(self.data)
        return self


@dataclass(frozen=True)
class BatchPlan:
    id: str
    fingerprint: str
    lifetime: int
    payloads: dict[str, str]
    """By Sigfox id. In a repeat, only the devices that the first run did not reach."""
    names: dict[str, str] = field(default_factory=dict)
    left_out: list[LeftOut] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    earlier: Batch | None = None
    """The batch that this one repeats."""

    def as_json(self) -> Json:
        targets = self.payloads.items()
        return {
            "id": self.id,
            "devices": len(self.payloads),
            "repeat": self.earlier is not None,
            "targets": [{"device": one, "name": self.names.get(one), "payload": payload} for one, payload in targets],
            "left_out": [one._asdict() for one in self.left_out],
            "warnings": self.warnings,
        }


def plan(
    stack: Stack,
    content: Content,
    *,
    where: Sequence[str] = (),
    rows: Sequence[Listed] = (),
    batch_id: str | None = None,
    progress: Progress = _unseen,
) -> BatchPlan:
    """Stores nothing. Give either a selector or a sheet's rows."""
    content, state = content.checked(), stack.resources.state
    if bool(where) == bool(rows):
        raise InvalidError("give either --where or --from")
    batch_id = secrets.token_hex(4) if batch_id is None else checked_id(batch_id)
    devices, left_out = recipients.of_rows(state, rows), list[LeftOut]()
    # A selector counts by its words, since it may pick other devices by the time of a repeat.
    meant = sorted(map(folded, Selector.parse(where).texts)), sorted(devices)
    data = None if content.data is None else document_of(content.data)
    fingerprint = content_id(content.payload, data, (content.profile or "").lower(), *meant)
    if earlier := store_of(stack).get(batch_id):
        return _repeat(stack, earlier, fingerprint)
    warnings = []
    if where:
        selector = selecting.selector_of(stack, where)
        picked = selecting.to_act_on(stack, selector, lambda read: progress(read, "Reading devices", None))
        devices, left_out = recipients.among(picked)
    elif repeats := len(rows) - len(devices):
        warnings.append(f"Left out as named more than once: {repeats:,}.")
    if content.payload:
        payloads = dict.fromkeys(devices, content.payload)
    else:
        payloads = _encoded(ProfileStore(state).all(), devices, content, progress, left_out, warnings)
    now = times.millis(times.now())
    for device, found in DownlinkStore(state).of(payloads).items():
        if reason := _why_not(partial(found.add, Downlink(batch_id, payloads[device], now, now))):
            left_out.append(LeftOut.of(devices[device], reason))
            del payloads[device]
    if not payloads:
        raise none_is_left(left_out)
    if unheard := [device for device in payloads if "last_seen" not in devices[device]]:
        warnings.append(f"This stack has never heard from {len(unheard):,} of these, such as {unheard[0]}.")
    names = {device: devices[device]["name"] for device in payloads if "name" in devices[device]}
    return BatchPlan(batch_id, fingerprint, content.lifetime, payloads, names, left_out, warnings)


def queue(stack: Stack, planned: BatchPlan, progress: Progress = _unseen) -> dict[str, str]:
    """Gives the devices whose queue did not take the downlink, each with the reason. A repeat tries those again."""
    store, queues, now = store_of(stack), DownlinkStore(stack.resources.state), times.millis(times.now())
    batch = planned.earlier or Batch(
        planned.id, unique_id()[:12], planned.fingerprint, now, now + planned.lifetime * 1000
    )
    if not planned.earlier and not store.add(batch, planned.payloads):
        raise InvalidError(f"the id {batch.id!r} was taken after this plan was made; run the command again")

    def add(device: str) -> str | None:
        downlink = Downlink(batch.id, planned.payloads[device], times.millis(times.now()), batch.expires_at)
        return _why_not(lambda: queues.change(device, partial(Queue.add, new=downlink)))

    refused: dict[str, str] = {}
    parts = [part for part in store.parts(batch) if part.unqueued]
    for part in progress(parts, "Queueing", len(parts)):
        due = [device for device in part.unqueued if device in planned.payloads]
        refused |= {device: reason for device, reason in zip(due, parallel_map(add, due), strict=True) if reason}
        store.save_part(batch, replace(part, unqueued=[device for device in due if device in refused]))
    return refused


def store_of(stack: Stack) -> BatchStore:
    return BatchStore(stack.resources.state, stack.resources.retention_days)


def checked_id(given: str) -> str:
    if (text := as_name(given)) and text.isprintable():
        return text
    raise InvalidError("--id must be 1 to 200 printable characters")


def _repeat(stack: Stack, earlier: Batch, fingerprint: str) -> BatchPlan:
    """The first run's devices and payloads stand, whatever has become of tags and codecs."""
    if earlier.fingerprint != fingerprint:
        raise InvalidError(
            f"the id {earlier.id!r} belongs to downlinks with other devices or another payload, so nothing was "
            "queued. Look at them with `carrierhook downlink list --id` and that id, before you choose a new one"
        )
    state = stack.resources.state
    due = {device: part.payloads[device] for part in store_of(stack).parts(earlier) for device in part.unqueued}
    for device, found in DownlinkStore(state).of(due).items():
        if any((one.id, one.payload) == (earlier.id, due[device]) for one in found.downlinks):
            del due[device]
    if due and earlier.expires_at <= times.millis(times.now()):
        raise InvalidError(
            f"the downlinks with the id {earlier.id!r} have expired, so the {counted(len(due), 'device')} that never "
            "got one cannot get it now; `carrierhook downlink list --id` and that id shows them"
        )
    records = (record.state for record in DeviceStore(state).get(f"sigfox:{device}" for device in due).values())
    names = {one["identifiers"]["sigfox"]: one["name"] for one in records if "name" in one}
    return BatchPlan(earlier.id, fingerprint, 0, due, names, earlier=earlier)


def _encoded(
    profiles: Profiles,
    devices: Recipients,
    content: Content,
    progress: Progress,
    left_out: list[LeftOut],
    warnings: list[str],
) -> dict[str, str]:
    """Each device's payload. It adds to `left_out` and `warnings`."""
    data, now = document_of(content.data or ""), times.now()
    given = named(profiles, content.profile).name if content.profile else None
    remarks: dict[str, None] = {}

    @cache
    def encode(profile: str | None, tags: tuple[tuple[str, str], ...]) -> str | InvalidError:
        try:
            payload, said = encode_data(profiles, profile, data, now, dict(tags))
        except InvalidError as error:
            return error
        remarks.update(dict.fromkeys(said))
        return payload

    payloads, of_others = {}, 0
    for device, record in progress(devices.items(), "Encoding", len(devices)):
        own = profile_of(profiles, record)
        if isinstance(result := encode(given or own, tuple(record.get("tags", {}).items())), str):
            payloads[device] = result
            of_others += bool(given and own and own != given)
        else:
            left_out.append(LeftOut.of(record, str(result)))
    if of_others:
        warnings.append(
            f"--profile chooses the codec and no devices, and {of_others:,} of these have another profile. "
            f"To leave them out, add --where profile={given}."
        )
    warnings += [f"The codec says: {remark}" for remark in list(remarks)[:_MOST_WARNINGS]]
    if (more := len(remarks) - _MOST_WARNINGS) > 0:
        warnings.append(f"The codec gave {counted(more, 'more warning')}.")
    return payloads


def _why_not(add: Callable[[], object]) -> str | None:
    try:
        add()
    except InvalidError as error:
        return str(error)
    return None
