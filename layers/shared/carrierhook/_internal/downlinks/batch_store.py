"""Batches in the State table. A batch is the downlinks that one command queues for many devices, under one id.

It is stored before any of them is queued. So a repeat goes to the same devices, and a list need not read every queue.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass

from carrierhook._internal.aws.dynamodb import expiry
from carrierhook._internal.aws.state import Entry, Key, State
from carrierhook._internal.base.chunks import chunks

DEVICES_A_PART = 200
# DynamoDB deletes expired items late and in any order, and a batch must not outlast its parts.
_PARTS_OUTLAST_DAYS = 30


@dataclass(frozen=True)
class Batch:
    id: str
    token: str
    """Names its parts, so that two who give the same id at once cannot overwrite each other's."""
    fingerprint: str
    """Tells a repeat from another batch under the same id."""
    queued_at: int
    expires_at: int


@dataclass(frozen=True)
class BatchPart:
    number: int
    payloads: dict[str, str]
    """By Sigfox id."""
    unqueued: list[str]
    """The devices that may not have their downlink yet."""


@dataclass(frozen=True)
class BatchStore:
    state: State
    retention_days: int

    def get(self, batch_id: str) -> Batch | None:
        document = self.state.get(_key(batch_id)).document
        return Batch(**document) if document else None

    def add(self, batch: Batch, payloads: Mapping[str, str]) -> bool:
        """False if another batch has the id. Parts count only once their batch is stored."""
        groups = enumerate(chunks(payloads.items(), DEVICES_A_PART))
        parts = (BatchPart(number, dict(group), list(dict(group))) for number, group in groups)
        self.state.put_many(self._entry(batch, part) for part in parts)
        return self.state.swap(_key(batch.id), asdict(batch), 0, expiry(batch.expires_at, self.retention_days))

    def parts(self, batch: Batch) -> list[BatchPart]:
        found = self.state.query(_key(batch.id).partition, (f"{batch.token}#", f"{batch.token}#~"))
        return [BatchPart(**document) for _, document in found]

    def save_part(self, batch: Batch, part: BatchPart) -> None:
        self.state.put_many([self._entry(batch, part)])

    def _entry(self, batch: Batch, part: BatchPart) -> Entry:
        key = Key(_key(batch.id).partition, f"{batch.token}#{part.number:06d}")
        return Entry(key, asdict(part), expiry(batch.expires_at, self.retention_days + _PARTS_OUTLAST_DAYS))


def _key(batch_id: str) -> Key:
    return Key(f"downlinks#batch#{batch_id}", "batch")
