"""Finds out whether the device records know of every callback that has been accepted.

A probe is a dated item in the Messages table. Lambda reads each shard of the stream in one or more lanes, and keeps
each lane's order. So once the tracker has seen a probe, it has filed every message that entered that lane before.
No metric can show this: a stopped tracker has none.
"""

import math
import time
from collections import Counter
from collections.abc import Callable

from carrierhook._internal.aws.state import Entry, Key, time_key
from carrierhook._internal.base import telemetry, times
from carrierhook._internal.base.ids import unique_id
from carrierhook._internal.base.threads import parallel_map
from carrierhook._internal.receiving.messages import FORMAT, id_of
from carrierhook._internal.receiving.resources import Json, Resources

PROBES = 32
"""The fewest that a check sends."""
# AWS chooses a probe's lane by a hash of its name. This is the chance that none of a check's takes a given lane.
_CHANCE_TO_MISS = 1e-5
_PARTITION = "watching#arrived"
_PATIENCE_SECONDS = 60
_KEPT_SECONDS = 3600
_BACKLOG = [f"ApproximateNumberOfMessages{which}" for which in ("", "NotVisible", "Delayed")]


def why_behind(resources: Resources, sleep: Callable[[float], None] = time.sleep) -> str | None:
    """None once everything that was accepted before this call has been filed."""
    if _is_spooling(resources):
        return "callbacks are waiting in the spool"
    name = _send_round(resources, times.millis(times.now()))
    for _ in range(_PATIENCE_SECONDS):
        sleep(1)
        if _has_whole_round(resources, name, f"{name}~"):
            return None
    return f"the tracker is more than {_PATIENCE_SECONDS} seconds behind"


def send_probes(resources: Resources, now_millis: int) -> None:
    """For a caller that cannot wait, and asks `is_filed_up_to` later. Probes would overtake what is in the spool."""
    if not _is_spooling(resources):
        _send_round(resources, now_millis)


def is_filed_up_to(resources: Resources, millis: int) -> bool:
    """True if the spool is empty, and anybody's round of probes from that time or later has arrived whole."""
    return _has_whole_round(resources, f"probe#{time_key(millis)}", "probe#~") and not _is_spooling(resources)


def _is_spooling(resources: Resources) -> bool:
    sqs = resources.aws.client("sqs")
    backlog = sqs.get_queue_attributes(QueueUrl=resources.spool.queue_url, AttributeNames=_BACKLOG)["Attributes"]
    return any(int(backlog.get(name, 0)) for name in _BACKLOG)


def _send_round(resources: Resources, now: int) -> str:
    """Gives the round's name, which ends in its size. Each round has new names, so that no lane is missed for good."""
    size = probes_for(_lanes(resources))
    name = f"probe#{time_key(now, unique_id())}#{size}"
    parallel_map(lambda number: _send(resources, f"{name}#{number}", now), range(size))
    return name


def _has_whole_round(resources: Resources, first: str, last: str) -> bool:
    arrived: Counter[str] = Counter()
    for probe, _ in resources.state.query(_PARTITION, (first, last)):
        name = probe.rpartition("#")[0]
        arrived[name] += 1
        if name.endswith(f"#{arrived[name]}"):
            return True
    return False


def probes_for(lanes: int) -> int:
    return max(PROBES, math.ceil(math.log(_CHANCE_TO_MISS) / math.log(1 - 1 / lanes)) if lanes > 1 else 0)


def _lanes(resources: Resources) -> int:
    """Counted at each check, because a table gains shards by itself as it grows."""
    if not (stream := resources.settings.get("MESSAGES_STREAM")):
        return 1
    asked, shards = {"StreamArn": stream}, 0
    while True:
        page = resources.aws.client("dynamodbstreams").describe_stream(**asked)["StreamDescription"]
        shards += sum("EndingSequenceNumber" not in shard["SequenceNumberRange"] for shard in page["Shards"])
        if not page.get("LastEvaluatedShardId"):
            return shards * int(resources.settings["LANES_PER_SHARD"])
        asked["ExclusiveStartShardId"] = page["LastEvaluatedShardId"]


def note_probes(event: Json, reply: Json, resources: Resources) -> None:
    """For the tracker, after a batch: notes the probes that came before its first unfinished record."""
    unfinished = {failure["itemIdentifier"] for failure in reply["batchItemFailures"]}
    entries = []
    for record in event["Records"]:
        if record["dynamodb"]["SequenceNumber"] in unfinished:
            break
        if "probe" in (image := record["dynamodb"].get("NewImage") or {}):
            sent = int(image["probe"]["N"])
            entries.append(Entry(Key(_PARTITION, id_of(image)), sent, sent // 1000 + _KEPT_SECONDS))
    try:
        resources.state.put_many(entries)
    except Exception as error:
        # The batch is done. A lost probe only puts one check off.
        telemetry.warn("probes not noted", cause=telemetry.describe(error))


def _send(resources: Resources, name: str, now: int) -> None:
    numbers = {"format": FORMAT, "probe": now, "expires": now // 1000 + _KEPT_SECONDS}
    item = {"id": {"S": name}} | {key: {"N": str(number)} for key, number in numbers.items()}
    resources.aws.client("dynamodb").put_item(TableName=resources.messages.table, Item=item)
