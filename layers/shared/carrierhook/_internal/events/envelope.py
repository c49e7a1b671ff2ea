"""Events: what a parser drafts, and the envelope that subscribers get."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any
from uuid import UUID

from carrierhook._internal.base.identifiers import Device
from carrierhook._internal.base.redaction import for_the_bus
from carrierhook._internal.base.text import dump_json, encodable
from carrierhook._internal.base.times import rfc3339
from carrierhook._internal.base.values import present
from carrierhook._internal.events.message import Message

VERSION = 1
# With its envelope an event then fits 256 KB, which every EventBridge target takes.
MAX_DATA_BYTES = 200_000
_MAX_REPEATED_BYTES = 4_000_000
_MAX_IDENTIFIERS = 20


@dataclass(frozen=True)
class Draft:
    type: str
    data: dict[str, Any]
    device: Device = field(default_factory=dict)
    occurred_at: datetime | None = None
    account: str | None = None
    request_id: str | None = None
    profile: str | None = None
    place: str | None = None
    """Stands in its id for its rank among the events of its type. For an event that only some readings give."""
    former_type: str | None = None
    """The type that an earlier release gave this event. Its id is still made from that, so a replay keeps it."""
    device_id: str | None = None
    tags: Mapping[str, str] = field(default_factory=dict)
    """These two come from the fleet as it is when the message is read. They never enter the event's id."""


@dataclass(frozen=True)
class Event:
    source: str
    type: str
    detail: dict[str, Any]
    profile: str | None = None
    """The name of the profile by which it was read. The tracker notes it; it is not published."""

    def as_delivered(self) -> dict[str, Any]:
        """The event under the names that EventBridge gives a subscriber."""
        return {"source": self.source, "detail-type": self.type, "detail": self.detail}

    def as_on_the_bus(self, account: str = "123456789012", region: str = "us-east-1") -> dict[str, Any]:
        """The whole EventBridge event. EventBridge's own id and time are made from ours."""
        own_id, time = str(UUID(self.detail["id"])), f"{self.detail['received_at'][:19]}Z"
        envelope = {"version": "0", "id": own_id, "account": account, "time": time, "region": region, "resources": []}
        return envelope | self.as_delivered()


def finish(message: Message, drafts: Iterable[Draft]) -> Iterator[Event]:
    """Gives each draft its envelope, and an id that is the same whenever the message is read."""
    counts: Counter[str] = Counter()
    received_at = rfc3339(message.received_at, always_millis=True)
    for draft in drafts:
        named = draft.former_type or draft.type
        counts[named] += not draft.place
        rank = draft.place or counts[named]
        identifiers = list(draft.device.items())[:_MAX_IDENTIFIERS]
        detail = present(
            id=hashlib.sha256(f"{message.id}/{named}/{rank}".encode()).hexdigest()[:32],
            version=VERSION,
            message_id=message.id,
            occurred_at=rfc3339(draft.occurred_at) if draft.occurred_at else received_at,
            received_at=received_at,
            account=draft.account and encodable(draft.account),
            request_id=draft.request_id and encodable(draft.request_id),
            device={encodable(kind): encodable(value) for kind, value in identifiers} or None,
            device_id=draft.device_id and encodable(draft.device_id),
            tags=dict(draft.tags) if draft.device_id else None,
            data=fit(draft.data, MAX_DATA_BYTES),
            replay=message.replay or None,
        )
        yield Event(f"carrierhook.{message.carrier}", draft.type, detail, draft.profile)


def fit(data: dict[str, Any], limit: int) -> dict[str, Any]:
    """Leaves out the largest members until the rest fits, and names them in `truncated`."""
    if len(dump_json(data).encode()) <= limit:
        return data
    sizes = {name: len(dump_json({name: value}).encode()) for name, value in data.items()}
    kept, left_out = dict(data), set(data.get("truncated", ()))
    for name in sorted(sizes, key=sizes.__getitem__, reverse=True):
        if sum(sizes[key] for key in kept) <= limit:
            break
        del kept[name]
        left_out.add(name)
    return kept | {"truncated": sorted(left_out)}


def shared(data: dict[str, Any], copies: int) -> dict[str, Any]:
    """Data that many events repeat, cut so that their total size stays linear in the message's."""
    return fit(data, max(1000, _MAX_REPEATED_BYTES // copies)) if copies > 1 else data


def extra_of(members: dict[str, Any]) -> dict[str, Any]:
    """Data that holds only these unknown members."""
    extra = for_the_bus(members)
    return {"extra": extra} if extra else {}


def joined(outer: dict[str, Any], inner: dict[str, Any]) -> dict[str, Any]:
    """The data of an envelope and of something inside it, with the `extra` of both."""
    extra = outer.get("extra", {}) | inner.get("extra", {})
    return outer | inner | ({"extra": extra} if extra else {})
