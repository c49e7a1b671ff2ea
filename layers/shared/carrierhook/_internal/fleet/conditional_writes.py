"""Many conditional writes to the State table in few calls, and the counts that change along with them.

A call costs far more processor time than an item in it, and BatchWriteItem takes no conditions.
"""

import zlib
from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError

from carrierhook._internal.aws.clients import Client
from carrierhook._internal.aws.retries import rounds
from carrierhook._internal.aws.state import FORMAT, Entry, Key, State, check_format
from carrierhook._internal.base import telemetry
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.errors import error_code
from carrierhook._internal.base.threads import parallel_map

# Two transactions that meet on one counter cancel each other, so there are many.
_COUNTERS = [Key(f"fleet#counts#{shard}", "counts") for shard in range(32)]
# A write is billed by its item's size, so the counts of tags stay out of the items that the tracker changes.
_TAG_COUNTERS = [Key(f"tags#counts#{shard}", "counts") for shard in range(32)]
TAG_COUNT = "tag#"
_STATEMENTS_A_CALL, _FEWEST_STATEMENTS = 25, 3
# One lost race cancels a whole transaction, which is still billed.
_USUAL_TRANSACTION, _LARGEST_TRANSACTION = 25, 98
_LOST = {"ConditionalCheckFailed", "DuplicateItem", "TransactionConflict"}
# PutItem is the second attempt.
_ONCE = Config(
    connect_timeout=2,
    read_timeout=10,
    retries={"mode": "standard", "total_max_attempts": 1},
    parameter_validation=False,
    tcp_keepalive=True,
    user_agent="carrierhook",
)


class ConditionalWrite(NamedTuple):
    key: Key
    document: Any
    revision: int
    counts: Mapping[str, int]
    """What it adds to the counts."""


class ConditionalWrites:
    def __init__(self, state: State) -> None:
        self._state = state

    def each(self, swaps: list[ConditionalWrite]) -> set[Key]:
        """Makes swaps that change no count, each for itself. Gives the keys that someone else wrote first."""
        outcomes: list[str | None] = [None] * len(swaps)
        if len(swaps) >= _FEWEST_STATEMENTS:
            self._bulk_client  # noqa: B018 - built before the threads start
            groups = parallel_map(self._execute, list(chunks(swaps, _STATEMENTS_A_CALL)))
            outcomes = [outcome for group in groups for outcome in group]
        unsettled = [swap for swap, outcome in zip(swaps, outcomes, strict=True) if outcome is None]
        lost = {swap.key for swap, outcome in zip(swaps, outcomes, strict=True) if outcome == "lost"}
        made = parallel_map(self._put, unsettled)
        return lost | {swap.key for swap, done in zip(unsettled, made, strict=True) if not done}

    def transact(self, units: list[list[ConditionalWrite]]) -> set[Key]:
        """Makes each unit's swaps, and their counts, all or not at all. Gives the keys that were not written."""
        parts = (part for unit in units for part in chunks(unit, _LARGEST_TRANSACTION))
        groups = list(chunks(parts, _USUAL_TRANSACTION, weigh=len, heaviest=_USUAL_TRANSACTION))
        return set().union(*parallel_map(self._transact_group, groups))

    def counts(self, *, of_tags: bool = False) -> Counter[str]:
        total: Counter[str] = Counter()
        for item in self._state.get_items(_TAG_COUNTERS if of_tags else _COUNTERS):
            check_format(item)
            total.update({name: int(value["N"]) for name, value in item.items() if "#" in name})
        return +total

    @cached_property
    def _bulk_client(self) -> Client:
        return self._state.aws.new_client("dynamodb", _ONCE)

    def _put(self, swap: ConditionalWrite) -> bool:
        try:
            return self._state.swap(swap.key, swap.document, swap.revision)
        except ClientError as error:
            if error_code(error) == "TransactionConflictException":
                return False
            raise

    def _execute(self, swaps: list[ConditionalWrite]) -> list[str | None]:
        """For each swap `made`, `lost`, or None if that is not known."""
        try:
            replies = self._bulk_client.batch_execute_statement(Statements=list(map(self._statement, swaps)))
        except (BotoCoreError, ClientError) as error:
            telemetry.warn("bulk write failed; writing one by one", cause=telemetry.describe(error))
            return [None] * len(swaps)
        errors = [reply.get("Error") for reply in replies["Responses"]]
        return ["made" if error is None else "lost" if error.get("Code") in _LOST else None for error in errors]

    def _statement(self, swap: ConditionalWrite) -> dict[str, Any]:
        item, table = self._conditional_put(swap)["Item"], self._state.table
        if not swap.revision:
            members = ", ".join(f"'{name}': ?" for name in item)
            return {"Statement": f'INSERT INTO "{table}" VALUE {{{members}}}', "Parameters": list(item.values())}
        used, unused = ("doc", "doc_zlib") if "doc" in item else ("doc_zlib", "doc")
        return {
            "Statement": f'UPDATE "{table}" SET "format" = {FORMAT} SET "{used}" = ? SET "rev" = ? REMOVE "{unused}" '
            'WHERE "pk" = ? AND "sk" = ? AND "rev" = ?',
            "Parameters": [item[used], item["rev"], item["pk"], item["sk"], {"N": str(swap.revision)}],
        }

    def _conditional_put(self, swap: ConditionalWrite) -> dict[str, Any]:
        return self._state.conditional_put(Entry(swap.key, swap.document), swap.revision)

    def _transact_group(self, units: list[list[ConditionalWrite]]) -> set[Key]:
        everything = {swap.key for unit in units for swap in unit}
        for attempt in rounds((0, 0)):
            swaps = [swap for unit in units for swap in unit]
            actions = [{"Put": self._conditional_put(swap)} for swap in swaps] + self._counting(swaps, attempt)
            try:
                self._state.aws.client("dynamodb").transact_write_items(TransactItems=actions)
                return everything - {swap.key for swap in swaps}
            except ClientError as error:
                reasons: Any = error.response.get("CancellationReasons")
                if not reasons or any(reason["Code"] == "ValidationError" for reason in reasons):
                    raise
            lost = {swap.key for swap, reason in zip(swaps, reasons, strict=False) if reason["Code"] != "None"}
            if not (units := [unit for unit in units if lost.isdisjoint(swap.key for swap in unit)]):
                break
        return everything

    def _counting(self, swaps: list[ConditionalWrite], attempt: int) -> list[dict[str, Any]]:
        total: Counter[str] = Counter()
        for swap in swaps:
            total.update(swap.counts)
        shard = zlib.crc32(f"{swaps[0].key.sort}{attempt}".encode()) % len(_COUNTERS)
        by_counter: dict[Key, list[tuple[str, int]]] = {}
        for name, change in total.items():
            if change:
                counters = _TAG_COUNTERS if name.startswith(TAG_COUNT) else _COUNTERS
                by_counter.setdefault(counters[shard], []).append((name, change))
        return [self._adding(key, changes) for key, changes in by_counter.items()]

    def _adding(self, key: Key, changes: list[tuple[str, int]]) -> dict[str, Any]:
        update = {
            "TableName": self._state.table,
            "Key": {"pk": {"S": key.partition}, "sk": {"S": key.sort}},
            "UpdateExpression": "SET #format = :format ADD " + ", ".join(f"#n{n} :n{n}" for n in range(len(changes))),
            "ExpressionAttributeNames": {"#format": "format"} | {f"#n{n}": name for n, (name, _) in enumerate(changes)},
            "ExpressionAttributeValues": {":format": {"N": str(FORMAT)}}
            | {f":n{n}": {"N": str(change)} for n, (_, change) in enumerate(changes)},
        }
        return {"Update": update}
