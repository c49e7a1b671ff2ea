"""The State table: versioned JSON documents under a partition and a sort key."""

import json
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from botocore.exceptions import ClientError

from carrierhook._internal.aws.clients import Aws
from carrierhook._internal.aws.dynamodb import failed_condition
from carrierhook._internal.aws.retries import attempts
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.errors import UnreadableError
from carrierhook._internal.base.text import dump_json
from carrierhook._internal.base.threads import parallel_map

FORMAT = 2
# A write is billed by the kilobyte, so a document that would pass the first one is compressed.
_MAX_PLAIN_BYTES = 800
_LARGEST_GROWN_PAGE = 250


class Key(NamedTuple):
    partition: str
    sort: str

    @classmethod
    def sharded(cls, shelf: str, name: str, shards: int) -> "Key":
        """Spreads a shelf over partitions, each of which takes 1,000 writes a second."""
        return cls(f"{shelf}#{zlib.crc32(name.encode()) % shards}", name)


class Stored(NamedTuple):
    document: Any = None
    revision: int = 0


class Entry(NamedTuple):
    key: Key
    document: Any
    expires: int | None = None
    """Seconds since 1970."""


Snapshot = dict[Key, dict[str, Any]]


@dataclass(frozen=True)
class State:
    aws: Aws
    table: str

    def get(self, key: Key) -> Stored:
        item = self._dynamodb.get_item(TableName=self.table, Key=_key(key), ConsistentRead=True).get("Item")
        return _stored(item) if item else Stored()

    def get_many(self, keys: Iterable[Key], *, consistent: bool = True) -> dict[Key, Stored]:
        """The documents that exist. A read that need not be consistent costs half, and may be a second old."""
        items = self.get_items(keys, consistent=consistent)
        return {Key(item["pk"]["S"], item["sk"]["S"]): _stored(item) for item in items}

    def get_items(self, keys: Iterable[Key], *, consistent: bool = True) -> list[dict[str, Any]]:
        groups = parallel_map(partial(self._get_group, consistent), list(chunks(dict.fromkeys(keys), 100)))
        return [item for group in groups for item in group]

    def put_many(self, entries: Iterable[Entry]) -> None:
        distinct = {entry.key: entry for entry in entries}
        self._write_many({"PutRequest": {"Item": _item(entry)}} for entry in distinct.values())

    def delete_many(self, keys: Iterable[Key]) -> None:
        self._write_many({"DeleteRequest": {"Key": _key(key)}} for key in dict.fromkeys(keys))

    def swap(self, key: Key, document: Any, revision: int, expires: int | None = None) -> bool:
        """Writes the document unless someone has written since `revision` was read."""
        put = self.conditional_put(Entry(key, document, expires), revision)
        return failed_condition(self._dynamodb.put_item, **put) is None

    def conditional_put(self, entry: Entry, revision: int) -> dict[str, Any]:
        """A swap, as the parameters of PutItem."""
        put = {"TableName": self.table, "Item": _item(entry) | {"rev": {"N": str(revision + 1)}}}
        if not revision:
            return put | {"ConditionExpression": "attribute_not_exists(rev)"}
        return put | {"ConditionExpression": "rev = :rev", "ExpressionAttributeValues": {":rev": {"N": str(revision)}}}

    def change(self, key: Key, changed: Callable[[Any], Any]) -> Any:
        """Replaces a document atomically, and gives the new one. `changed` may run more than once."""
        for _ in attempts("a document kept changing"):
            stored = self.get(key)
            document = changed(stored.document)
            if document == stored.document or self.swap(key, document, stored.revision):
                break
        return document

    def snapshot(self, keys: list[Key]) -> Snapshot:
        """The items as they are now, for `write_together`."""
        found = {Key(item["pk"]["S"], item["sk"]["S"]): item for item in self.get_items(keys)}
        return {key: found.get(key, {}) for key in keys}

    def write_together(self, documents: Mapping[Key, Any], unchanged: Snapshot) -> bool:
        """Writes all or nothing; None deletes. False if one of these items is no longer as the snapshot has it.

        It compares contents, so it also guards documents that are stored without a revision.
        """
        actions = []
        for key, document in documents.items():
            action = {"TableName": self.table} | (_as_before(unchanged[key]) if key in unchanged else {})
            if document is None:
                actions.append({"Delete": action | {"Key": _key(key)}})
            else:
                actions.append({"Put": action | {"Item": _item(Entry(key, document))}})
        try:
            self._dynamodb.transact_write_items(TransactItems=actions)
        except ClientError as error:
            reasons: Any = error.response.get("CancellationReasons")
            if not reasons or any(reason["Code"] == "ValidationError" for reason in reasons):
                raise
            return False
        return True

    def delete(self, key: Key) -> None:
        self._dynamodb.delete_item(TableName=self.table, Key=_key(key))

    def query(
        self,
        partition: str,
        between: tuple[str, str] | None = None,
        *,
        backwards: bool = False,
        page: int = 1000,
        growing: bool = False,
    ) -> Iterator[tuple[str, Any]]:
        """The sort keys and documents of one partition, in order. `growing` doubles the page each time."""
        asked = self._range(partition, between) | {"ScanIndexForward": not backwards, "ConsistentRead": True}
        while True:
            reply = self._dynamodb.query(**asked, Limit=page)
            yield from ((item["sk"]["S"], _stored(item).document) for item in reply["Items"])
            if "LastEvaluatedKey" not in reply:
                return
            asked["ExclusiveStartKey"] = reply["LastEvaluatedKey"]
            page = max(page, min(page * 2, _LARGEST_GROWN_PAGE)) if growing else page

    def count(self, partition: str, between: tuple[str, str] | None = None) -> int:
        asked, total = self._range(partition, between), 0
        while True:
            reply = self._dynamodb.query(**asked, Select="COUNT")
            total += int(reply["Count"])
            if "LastEvaluatedKey" not in reply:
                return total
            asked["ExclusiveStartKey"] = reply["LastEvaluatedKey"]

    def shelf(self, shelf: str, shards: int) -> Iterator[tuple[str, Any]]:
        for shard in range(shards):
            yield from self.query(f"{shelf}#{shard}")

    @property
    def _dynamodb(self) -> Any:
        return self.aws.client("dynamodb")

    def _range(self, partition: str, between: tuple[str, str] | None) -> dict[str, Any]:
        condition, values = "pk = :pk", {":pk": {"S": partition}}
        if between:
            condition += " AND sk BETWEEN :first AND :last"
            values |= {":first": {"S": between[0]}, ":last": {"S": between[1]}}
        return {"TableName": self.table, "KeyConditionExpression": condition, "ExpressionAttributeValues": values}

    def _get_group(self, consistent: bool, keys: list[Key]) -> list[dict[str, Any]]:
        items = []
        request = {self.table: {"Keys": [_key(key) for key in keys], "ConsistentRead": consistent}}
        for _ in attempts("the State table is throttling reads"):
            reply = self._dynamodb.batch_get_item(RequestItems=request)
            items += reply["Responses"].get(self.table, [])
            if not (request := reply.get("UnprocessedKeys")):
                break
        return items

    def _write_many(self, writes: Iterable[dict[str, Any]]) -> None:
        parallel_map(self._write_group, list(chunks(writes, 25)))

    def _write_group(self, writes: list[dict[str, Any]]) -> None:
        request = {self.table: writes}
        for _ in attempts("the State table is throttling writes"):
            if not (request := self._dynamodb.batch_write_item(RequestItems=request).get("UnprocessedItems")):
                break


def time_key(moment: int, suffix: str = "") -> str:
    """A sort key that orders by milliseconds."""
    return f"{max(moment, 0):015d}#{suffix}"


def _key(key: Key) -> dict[str, Any]:
    return {"pk": {"S": key.partition}, "sk": {"S": key.sort}}


def _item(entry: Entry) -> dict[str, Any]:
    text = dump_json(entry.document)
    raw = text.encode()
    content = {"doc": {"S": text}} if len(raw) <= _MAX_PLAIN_BYTES else {"doc_zlib": {"B": zlib.compress(raw)}}
    expiry = {"expires": {"N": str(entry.expires)}} if entry.expires else {}
    return {**_key(entry.key), "format": {"N": str(FORMAT)}, **content, **expiry}


def _as_before(item: Mapping[str, Any]) -> dict[str, Any]:
    if not item:
        return {"ConditionExpression": "attribute_not_exists(pk)"}
    name = "doc" if "doc" in item else "doc_zlib"
    return {"ConditionExpression": f"{name} = :before", "ExpressionAttributeValues": {":before": item[name]}}


def check_format(item: Mapping[str, Any]) -> None:
    if (version := int(item["format"]["N"])) > FORMAT:
        raise UnreadableError(f"the State table holds format {version}; upgrade carrierhook to read it")


def _stored(item: Mapping[str, Any]) -> Stored:
    check_format(item)
    text = item["doc"]["S"] if "doc" in item else zlib.decompress(item["doc_zlib"]["B"])
    return Stored(json.loads(text), int(item["rev"]["N"]) if "rev" in item else 0)
