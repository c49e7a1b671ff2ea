"""The Messages table: one item for each message, and the outbox from which events are published."""

import base64
import hashlib
import json
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from botocore.exceptions import ClientError

from carrierhook._internal.aws.clients import Aws
from carrierhook._internal.aws.dynamodb import expiry, failed_condition
from carrierhook._internal.aws.retries import attempts
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.errors import UnreadableError, error_code
from carrierhook._internal.base.ids import unique_id
from carrierhook._internal.base.text import dump_json
from carrierhook._internal.base.threads import parallel_map
from carrierhook._internal.base.times import from_millis, millis
from carrierhook._internal.events.message import Message, Receipt, tell_apart
from carrierhook._internal.receiving.copies import Copy, original_copy

FORMAT = 1
Item = dict[str, dict[str, Any]]
"""In DynamoDB's typed JSON, as the table, its stream and the spool hold it."""

_MAX_PLAIN_BYTES = 16_000
# In base64 this still fits a 256 KB SQS message.
_MAX_PACKED_BYTES = 128_000
# Each repeat rewrites the list, at a write unit for each kilobyte.
_MAX_REPEATS = 64
_BULK_PAUSES = (0, 0.02, 0.04, 0.06, 0.08)
_IF_NEW = {
    "ConditionExpression": "attribute_not_exists(id)",
    "ReturnValuesOnConditionCheckFailure": "ALL_OLD",
}
# A mark of its own, in place of `replay`, so that a release that does not know it passes over it and publishes nothing.
_QUIET = "quiet_replay"
_MARKS = ("replay", _QUIET)


class QuietReplay(Message):
    """A message that comes down the stream again for the tracker alone."""


@dataclass(frozen=True)
class Messages:
    aws: Aws
    table: str
    bucket: str
    """For bodies that are too large for an item."""
    retention_days: int

    def add(self, messages: Sequence[Message]) -> list[Receipt]:
        return self.put([self.pack(message) for message in messages])

    def may_need_bucket(self, message: Message) -> bool:
        return len(message.body) * 4 > _MAX_PACKED_BYTES

    def pack(self, message: Message) -> Item:
        """The item for a message. A very large body goes to the bucket now."""
        received = millis(message.received_at)
        item: Item = {
            "id": {"S": message.id},
            "format": {"N": str(FORMAT)},
            "route": {"S": message.route},
            "received": {"N": str(received)},
            "expires": self._expiry(received),
        }
        if message.copy_window is not None:
            item["window"] = {"N": str(message.copy_window)}
        if message.attempt is not None:
            item["attempt"] = {"N": str(message.attempt)}
        if message.mark is not None:
            item["mark"] = {"S": message.mark}
        if message.recovered:
            item["recovered"] = {"BOOL": True}
        if message.query:
            item["query"] = {"S": dump_json(message.query)}
        if message.headers:
            item["headers"] = {"S": dump_json(message.headers)}
        raw = message.body.encode()
        if len(raw) <= _MAX_PLAIN_BYTES:
            return item | {"body": {"S": message.body}}
        packed = zlib.compress(raw, 1)
        if len(packed) <= _MAX_PACKED_BYTES:
            return item | {"body_zlib": {"B": packed}}
        key = f"bodies/{hashlib.sha256(raw).hexdigest()}.zlib"
        self.aws.client("s3").put_object(Bucket=self.bucket, Key=key, Body=packed)
        return item | {"body_key": {"S": key}}

    def unpack(self, item: Item) -> Message:
        if (version := int(item["format"]["N"])) > FORMAT:
            raise UnreadableError(f"the message has format {version}; upgrade carrierhook to read it")
        if "body_key" in item:
            stored = self.aws.client("s3").get_object(Bucket=self.bucket, Key=item["body_key"]["S"])
            body = zlib.decompress(stored["Body"].read()).decode()
        elif "body_zlib" in item:
            body = zlib.decompress(from_json(item)["body_zlib"]["B"]).decode()
        else:
            body = item["body"]["S"]
        return (QuietReplay if is_quiet(item) else Message)(
            id=id_of(item),
            route=item["route"]["S"],
            received_at=from_millis(_number(item, "received")),
            body=body,
            query=tuple(map(tuple, json.loads(item["query"]["S"]))) if "query" in item else (),
            headers=json.loads(item["headers"]["S"]) if "headers" in item else {},
            copy_window=_number(item, "window") if "window" in item else None,
            replay=_is_replayed(item),
            attempt=_copy(item).attempt,
            mark=_mark(item),
            recovered="recovered" in item,
        )

    def put(self, items: Sequence[Item]) -> list[Receipt]:
        """Stores each item unless a copy is there. Gives a receipt for each, in order."""
        if len(items) == 1:
            return [self._put_one(items[0])]
        distinct = {id_of(item): item for item in reversed(items)}
        groups = list(
            chunks(reversed(distinct.values()), 100, weigh=lambda item: len(to_json(item)), heaviest=3_000_000)
        )
        receipts = {key: receipt for done in parallel_map(self._put_group, groups) for key, receipt in done.items()}
        return [
            receipts[id_of(item)] if _is_twin(item, distinct[id_of(item)]) else self._put_one(item) for item in items
        ]

    def get(self, message_id: str) -> Message | None:
        reply = self._dynamodb.get_item(TableName=self.table, Key={"id": {"S": message_id}}, ConsistentRead=True)
        if "Item" not in reply or "probe" in reply["Item"]:
            return None
        return self.unpack({name: value for name, value in reply["Item"].items() if name not in _MARKS})

    def replay(self, message_id: str, quiet: bool = False) -> bool:
        """Sends a stored message down the stream again. False if there is none.

        The stream holds the item as each change left it, so no mark reaches back to a record that is still to be read.
        """
        refusal = failed_condition(
            self._dynamodb.update_item,
            TableName=self.table,
            Key={"id": {"S": message_id}},
            UpdateExpression=f"SET {_QUIET} = :mark REMOVE replay" if quiet else f"SET replay = :mark REMOVE {_QUIET}",
            ConditionExpression="attribute_exists(id)",
            ExpressionAttributeValues={":mark": {"S": unique_id()}},
        )
        return refusal is None

    def restore(self, item: Item, now: datetime) -> None:
        """Replays a message from a copy of its item, also if the table no longer has it."""
        if not self.replay(id_of(item)):
            self._insert(from_json(item) | {"replay": {"S": unique_id()}, "expires": self._expiry(millis(now))})

    @property
    def _dynamodb(self) -> Any:
        return self.aws.client("dynamodb")

    def _expiry(self, received: int) -> dict[str, str]:
        return {"N": str(expiry(received, self.retention_days))}

    def _insert(self, item: Item) -> Item | None:
        """Writes the item if its id is free. Otherwise gives the item that has the id."""
        refusal = failed_condition(self._dynamodb.put_item, TableName=self.table, Item=item, **_IF_NEW)
        return None if refusal is None else dict(refusal["Item"])

    def _put_one(self, item: Item) -> Receipt:
        first = self._insert(item)
        return receipt_for(item, "stored") if first is None else self._meet(item, first)

    def _meet(self, item: Item, first: Item) -> Receipt:
        """Settles an item whose id is taken: by its own first copy, or by a message that is much like it."""
        if tell_apart(_mark(item), _mark(first)):
            return self._put_one(_renamed(item, item["mark"]["S"][-12:]))
        began = self._first_received(item, first) if "window" in item else None
        if began in (None, _number(first, "received")):
            return receipt_for(first, "duplicate")
        repeat = _renamed(item, str(began))
        earlier = self._insert(repeat)
        return receipt_for(repeat, "stored") if earlier is None else receipt_for(earlier, "duplicate")

    def _first_received(self, item: Item, first: Item) -> int:
        """When the message first came of which the item is a copy, which may be now.

        The first item with this content lists when it was repeated, so that copies agree in any order of arrival.
        """
        copy = _copy(item)
        for _ in attempts("equal messages kept coming at once", [0] * 9):
            repeats = _repeats(first)
            if original := original_copy(copy, [_copy(first), *repeats], _number(item, "window")):
                return original.received
            unchanged = "repeats = :before" if "repeats" in first else "attribute_not_exists(repeats)"
            refusal = failed_condition(
                self._dynamodb.update_item,
                TableName=self.table,
                Key={"id": item["id"]},
                # Without a replay's mark, the stream's readers pass over this change.
                UpdateExpression=f"SET repeats = :after, expires = :expires REMOVE replay, {_QUIET}, repeated",
                ConditionExpression=f"attribute_exists(id) AND {unchanged}",
                ExpressionAttributeValues={
                    ":after": {"S": dump_json([*repeats, copy][-_MAX_REPEATS:])},
                    ":expires": {"N": str(max(_number(item, "expires"), _number(first, "expires")))},
                    **({":before": first["repeats"]} if "repeats" in first else {}),
                },
                ReturnValuesOnConditionCheckFailure="ALL_OLD",
            )
            if refusal is None or "Item" not in refusal:
                break
            first = refusal["Item"]
        return copy.received

    def _put_group(self, items: list[Item]) -> dict[str, Receipt]:
        """One transaction, the only bulk write that takes conditions. A copy cancels it, so the rest go again."""
        receipts: dict[str, Receipt] = {}
        for _ in attempts("the table kept cancelling a bulk write", _BULK_PAUSES):
            try:
                actions = [{"Put": {"TableName": self.table, "Item": item, **_IF_NEW}} for item in items]
                if actions:
                    self._dynamodb.transact_write_items(TransactItems=actions)
                break
            except ClientError as error:
                if error_code(error) != "TransactionCanceledException":
                    raise
                reasons: Any = error.response["CancellationReasons"]
            for item, reason in zip(items, reasons, strict=True):
                if reason["Code"] == "ConditionalCheckFailed":
                    receipts[id_of(item)] = self._meet(item, reason["Item"])
            items = [item for item in items if id_of(item) not in receipts]
        return receipts | {id_of(item): receipt_for(item, "stored") for item in items}


def id_of(item: Item) -> str:
    return str(item["id"]["S"])


def receipt_for(item: Item, status: str) -> Receipt:
    return Receipt(id_of(item), from_millis(_number(item, "received")), status)


def is_news(record: dict[str, Any]) -> bool:
    """True for a stream record that brings a new or replayed message. A watch's probe is no message."""
    image = record["dynamodb"].get("NewImage") or {}
    if "probe" in image:
        return False
    return bool(record["eventName"] == "INSERT" or (record["eventName"] == "MODIFY" and _is_replayed(image)))


def is_quiet(item: Item) -> bool:
    """An earlier release leaves the quiet mark in place when it replays, so `replay` outranks it."""
    return _QUIET in item and "replay" not in item


def to_json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, default=lambda raw: base64.b64encode(raw).decode())


def from_json(item: Item) -> Item:
    """An item from the stream or the spool, where bytes are in base64."""
    packed = item.get("body_zlib", {}).get("B")
    return item | {"body_zlib": {"B": base64.b64decode(packed)}} if isinstance(packed, str) else item


def _is_replayed(item: Item) -> bool:
    return any(mark in item for mark in _MARKS)


def _number(item: Item, name: str) -> int:
    return int(item[name]["N"])


def _mark(item: Item) -> str | None:
    return item.get("mark", {}).get("S")


def _copy(item: Item) -> Copy:
    return Copy(_number(item, "received"), _number(item, "attempt") if "attempt" in item else None)


def _repeats(first: Item) -> list[Copy]:
    """Version 0.1 kept only the latest, in `repeated`."""
    listed = [Copy(*one) for one in json.loads(first["repeats"]["S"])] if "repeats" in first else []
    return [*listed, Copy(_number(first, "repeated"))] if "repeated" in first else listed


def _renamed(item: Item, suffix: str) -> Item:
    return item | {"id": {"S": f"{id_of(item)}-{suffix}"}}


def _is_twin(item: Item, other: Item) -> bool:
    """Whether two items with one id are sure to be settled alike."""
    return all(item.get(name) == other.get(name) for name in ("received", "mark"))
