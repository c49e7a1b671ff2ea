"""What it costs to watch 100,000 devices for a month, from the calls and processor time of the real code."""

import math
import random
import time
from collections import Counter
from collections.abc import Callable
from datetime import timedelta
from typing import Any

from benchmarks.cost import (
    MEGABYTES_FOR_A_WHOLE_CORE,
    PRICES,
    SECONDS_A_MONTH,
    SECONDS_FOR_A_CALL,
    count_units,
    setting,
)
from benchmarks.harness import Harness, Json
from benchmarks.scaling import on_new_stores
from carrierhook._internal.base import times
from carrierhook._internal.base.ids import unique_id
from carrierhook._internal.base.text import dump_json
from carrierhook._internal.events.message import Message
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.watching import observer as filing
from carrierhook._internal.watching import probes
from carrierhook._internal.watching.check import REBUILD_MILLIS, Check
from carrierhook._internal.watching.store import DeadlineTableStore, WatchStore
from carrierhook._internal.watching.watches import Watch
from tests.support.pipeline import Context
from tests.support.template import TEMPLATE

DEVICES, EVERY = 100_000, 3600
# This many have records. The table of deadlines is filled up to DEVICES, and a rebuild's figures are scaled.
_SAMPLE = 2000
# Assumed, all on the dear side: each shard's batch waits its whole window, and every check has alarms to give.
_SHARDS, _LATE_A_CHECK = 4, 4
_WINDOW = TEMPLATE["Resources"]["TrackMapping"]["Properties"]["MaximumBatchingWindowInSeconds"]
_SCHEDULE = TEMPLATE["Resources"]["WatchFunction"]["Properties"]["Events"]["Often"]["Properties"]["ScheduleExpression"]
_BETWEEN_CHECKS = 60 * int(_SCHEDULE.removeprefix("rate(").split()[0])
_CHECKS, _BATCHES = SECONDS_A_MONTH / _BETWEEN_CHECKS, _SHARDS * SECONDS_A_MONTH / _WINDOW
_PER_MILLION = PRICES["per_million"] | {"PutObject": 5.0, "GetObject": 0.4, "GetQueueAttributes": 0.4}


def costs(shared: Harness) -> Json:
    pipeline = on_new_stores(shared)[1]
    resources, stage = pipeline.resources, _Stage(pipeline)
    known = list(DeviceStore(resources.state).get(stage.heard(_SAMPLE, timedelta())).values())

    def batch() -> None:
        filing.note(resources, random.sample(known, round(DEVICES / EVERY * _WINDOW / _SHARDS)))

    stage.check()
    unused = {"checks": _CHECKS * stage.usd("Watch", stage.check), "tracker": _BATCHES * stage.usd("Track", batch)}

    for carrier in ("sigfox", "thingspace"):
        WatchStore(resources.state).put(Watch(carrier, EVERY, carrier=carrier))
    rebuilds = 1000 * SECONDS_A_MONTH / REBUILD_MILLIS
    used = {"rebuilds": rebuilds * DEVICES / _SAMPLE * stage.usd("Watch", stage.check)}
    # A check reads the journal since the last one, and two minutes more.
    batches = [stage.usd("Track", batch) for _ in range(_SHARDS * math.ceil((_BETWEEN_CHECKS + 120) / _WINDOW))]
    used["tracker"] = _BATCHES * sum(batches) / len(batches)
    stage.fill_table()
    late = stage.heard(_LATE_A_CHECK, timedelta(seconds=2 * EVERY))
    used["checks"] = _CHECKS * stage.usd("Watch", stage.check)
    if sorted(stage.reported) != sorted(late):
        raise SystemExit(f"the check reported {stage.reported}, not {late}")
    return {"watching_usd_per_month": {"no watch": _with_alarm(unused), f"{DEVICES} devices": _with_alarm(used)}}


class _Stage:
    """The tracker and the check, in this process."""

    def __init__(self, pipeline: Any) -> None:
        self._pipeline, self._resources = pipeline, pipeline.resources
        self._waited = 0.0
        # The emulator's stream has one shard, whose lanes stand for those that are assumed.
        table = pipeline.aws.client("dynamodb").describe_table(TableName=self._resources.messages.table)["Table"]
        self._resources.settings.update(MESSAGES_STREAM=table["LatestStreamArn"], LANES_PER_SHARD=str(_SHARDS))
        self.reported: list[str] = []

    def heard(self, count: int, ago: timedelta) -> list[str]:
        """Tracks one message from each of so many new devices, and gives their ids."""
        ids, at, records = [_any_id() for _ in range(count)], times.now() - ago, []
        for place, (kind, _, value) in enumerate(one.partition(":") for one in ids):
            uplink = "sigfox/uplink", {"device": value, "time": int(at.timestamp()), "seqNumber": 1, "data": "00"}
            sms = "thingspace/connectivity/EnhancedConnectivityService", {"deviceIds": [{"kind": kind, "id": value}]}
            route, body = uplink if kind == "sigfox" else (sms[0], sms[1] | {"smsMessage": "ok"})
            item = self._resources.messages.pack(Message(unique_id(), route, at, dump_json(body)))
            records.append({"eventName": "INSERT", "dynamodb": {"NewImage": item, "SequenceNumber": str(place)}})
        self._pipeline.invoke("track", records)
        return ids

    def fill_table(self) -> None:
        tables = DeadlineTableStore(self._resources.aws, self._resources.messages.bucket)
        table, soon = tables.load(), int(time.time()) + 600
        table.deadlines |= {_any_id(): soon + random.randrange(EVERY) for _ in range(DEVICES - _SAMPLE)}
        tables.save(table)

    def check(self) -> None:
        self.reported = Check(self._resources, times.now(), Context(), self._sleep).run().devices

    def usd(self, function: str, work: Callable[[], None]) -> float:
        units, self._waited = Counter[str](), 0
        self._pipeline.calls.clear()
        self._pipeline.aws.interceptors.append(lambda *call: count_units(units, *call))
        started = time.process_time()
        work()
        cpu = time.process_time() - started
        self._pipeline.aws.interceptors.pop()
        units.update(self._pipeline.calls)
        megabytes = setting(f"{function}Function", "MemorySize")
        seconds = cpu * MEGABYTES_FOR_A_WHOLE_CORE / megabytes + len(self._pipeline.calls) * SECONDS_FOR_A_CALL
        counted = {**units, "lambda_gb_seconds": (seconds + self._waited) * megabytes / 1024}
        counted["lambda_requests"] = function == "Watch"
        return float(sum(count * _PER_MILLION.get(name, 0) for name, count in counted.items()) / 1e6)

    def _sleep(self, seconds: float) -> None:
        self._waited += seconds
        if self._waited > _WINDOW:
            probes.note_probes({"Records": self._pipeline.read_stream()}, {"batchItemFailures": []}, self._resources)


def _any_id() -> str:
    sigfox, imei = random.randrange(2**24, 2**28), 359_999_000_000_000 + random.randrange(10**8)
    return random.choice((f"sigfox:{sigfox:X}", f"imei:{imei}"))


def _with_alarm(parts: dict[str, float]) -> dict[str, float]:
    parts = parts | {"alarm": PRICES["per_month"]["alarm"]}
    return {name: round(value, 2) for name, value in (parts | {"total": sum(parts.values())}).items()}
