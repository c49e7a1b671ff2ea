"""The cost of a million callbacks, from the calls and item sizes that real code paths give."""

import json
import math
import uuid
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.harness import Harness, Json, stored
from benchmarks.scaling import on_new_stores
from tests.support import requests as support
from tests.support.template import TEMPLATE

PRICES = json.loads(Path(__file__).with_name("prices.json").read_text())
SECONDS_A_MONTH = 30 * 86400
# Assumed, since only real AWS could show them.
SECONDS_FOR_A_CALL = 0.01
ITEM_OVERHEAD_BYTES = 100
MEGABYTES_FOR_A_WHOLE_CORE = 1769
_THINGSPACE = ("activate", "suspend", "restore", "plan", "usage-alert", "sms-received")
_CALLBACKS = 60


def setting(resource: str, name: str, *, large: bool = False) -> Any:
    """A property of the template, at the default `Capacity` or at the large one."""
    value = TEMPLATE["Resources"][resource]["Properties"].get(name) or TEMPLATE["Globals"]["Function"][name]
    return value["Fn::If"][1 if large else 2] if isinstance(value, dict) else value


def costs(shared: Harness) -> Json:
    each = {carrier: priced(_measure(shared, carrier)) for carrier in ("thingspace", "sigfox")}
    each["typical"] = {part: sum(one[part] for one in each.values()) / 2 for part in each["sigfox"]}
    rounded = {name: with_total(parts) for name, parts in each.items()}
    return {"prices_of": PRICES["date"], "usd_per_million": rounded, "idle_usd_per_month": with_total(_idle())}


def _callback(carrier: str, number: int) -> Json:
    """Each is about another device, so that no two share a write."""
    if carrier == "sigfox":
        body = support.uplink(number, f"{0xB000 + number % _CALLBACKS:X}", data="0102030405060708090a0b0c", ack="false")
        return dict(support.sigfox("bidir", body, query={"deviceTypeId": "5f0c1a2b3c4d5e6f7a8b9c0d"}))
    text = support.sample(f"connectivity-{_THINGSPACE[(number + number // _CALLBACKS) % len(_THINGSPACE)]}")["body"]
    for start in ("3599990000000", "891480000042000000", "3114800420000", "20255501"):
        text = text.replace(start, f"{start[:-2]}{number % _CALLBACKS:02d}")
    return dict(support.connectivity(json.loads(text) | {"requestId": str(uuid.uuid4())}))


def _measure(shared: Harness, carrier: str) -> dict[str, float]:
    """Units for one callback, once the devices are known."""
    harness, pipeline = on_new_stores(shared)
    for number in range(_CALLBACKS * len(_THINGSPACE)):
        pipeline.post(_callback(carrier, number))
    pipeline.track()
    known = len(pipeline.records)

    def requests(start: int) -> list[Json]:
        return [_callback(carrier, _CALLBACKS * start + number) for number in range(_CALLBACKS)]

    units: Counter[str] = Counter()
    pipeline.aws.interceptors.append(partial(count_units, units))
    for request in requests(len(_THINGSPACE)):
        pipeline.wait(seconds=1)
        pipeline.post(request)
    counted = pipeline.read_stream()[known:]
    function = "sigfox" if carrier == "sigfox" else "connectivity"
    timed = {function: stored(harness.run(function, requests(len(_THINGSPACE) + 1)))}
    later = pipeline.read_stream()[known + _CALLBACKS :]
    invocations = {function: _CALLBACKS}
    for reader in ("publish", "track"):
        for batch in _batches(reader, counted):
            pipeline.invoke(reader, batch)
        timed[reader] = harness.run(reader, [{"Records": batch} for batch in _batches(reader, later)])
        invocations[reader] = len(timed[reader])
    gb_seconds = sum(invocations[name] * _gb_seconds(name, figures[1:]) for name, figures in timed.items())
    totals = {**units, "lambda_requests": sum(invocations.values()), "lambda_gb_seconds": gb_seconds}
    return {name: total / _CALLBACKS for name, total in totals.items()}


def _batches(reader: str, records: list[Json]) -> list[list[Json]]:
    """At a million callbacks a month: the record that opens a batching window, and those that come within it."""
    window = TEMPLATE["Resources"][f"{reader.title()}Mapping"]["Properties"]["MaximumBatchingWindowInSeconds"]
    size = 1 + window * 1e6 / SECONDS_A_MONTH
    return [records[int(n * size) : int((n + 1) * size)] for n in range(math.ceil(len(records) / size))]


def _gb_seconds(function: str, figures: list[Json]) -> float:
    megabytes: int = setting(f"{function.title()}Function", "MemorySize")
    slowdown = max(MEGABYTES_FOR_A_WHOLE_CORE / megabytes, 1)
    seconds: float = sum(one["cpu"] * slowdown + sum(one["calls"].values()) * SECONDS_FOR_A_CALL for one in figures)
    return seconds / len(figures) * megabytes / 1024


def count_units(units: Counter[str], operation: str, parameters: Json, proceed: Callable[[], Json]) -> Json:
    """Adds what one call is billed for."""
    reply = proceed()
    for item, times in _written(operation, parameters):
        units["write_units"] += times * max(math.ceil(_size(item) / 1024), 1)
        units["kept_bytes"] += _size(item) + ITEM_OVERHEAD_BYTES if "expires" in item else 0
    if operation == "BatchGetItem":
        for table, asked in parameters["RequestItems"].items():
            found = [math.ceil(_size(item) / 4096) for item in reply["Responses"].get(table, ())]
            units["read_units"] += _read(sum(found) + len(asked["Keys"]) - len(found), asked)
    elif operation in ("GetItem", "Query"):
        items = reply.get("Items") or [reply.get("Item", {})]
        units["read_units"] += _read(max(math.ceil(sum(map(_size, items)) / 4096), 1), parameters)
    elif operation == "PutEvents":
        units["events"] += sum(math.ceil(len(entry["Detail"]) / 65536) for entry in parameters["Entries"])
    return reply


def _read(whole_units: int, parameters: Json) -> Any:
    return whole_units if parameters.get("ConsistentRead") else whole_units / 2


def _written(operation: str, parameters: Json) -> list[tuple[Json, int]]:
    """Each item, and how many times it is billed. What is deleted or updated is under 1 KB, and counts as empty."""
    if operation in ("PutItem", "UpdateItem"):
        return [(parameters.get("Item", {}), 1)]
    if operation == "BatchWriteItem":
        requests = (one for table in parameters["RequestItems"].values() for one in table)
        return [(one.get("PutRequest", {}).get("Item", {}), 1) for one in requests]
    if operation == "TransactWriteItems":
        return [(one.get("Put", {}).get("Item", {}), 2) for one in parameters["TransactItems"]]
    if operation == "BatchExecuteStatement":
        # A statement has no attribute names, so each value gets one as long as the longest.
        return [({f"{n:08}": v for n, v in enumerate(one["Parameters"])}, 1) for one in parameters["Statements"]]
    return []


def _size(item: Json) -> int:
    """Numbers are counted as text, which is a little more than DynamoDB counts."""
    values = ((name, value) for name, typed in item.items() for value in typed.values())
    return sum(len(name) + len(value if isinstance(value, bytes) else value.encode()) for name, value in values)


def priced(units: dict[str, float]) -> dict[str, float]:
    million, gigabyte = PRICES["per_million"], PRICES["per_gb"]
    months = TEMPLATE["Parameters"]["RetentionDays"]["Default"] / 30
    parts = {name: units[name] * million[name] for name in million if name in units}
    return {
        "api_requests": million["api_requests"],
        **parts,
        "storage": units["kept_bytes"] * 1e6 / 2**30 * months * (gigabyte["table_month"] + gigabyte["recovery_month"]),
    }


def _idle() -> dict[str, float]:
    """On paper, from the template."""
    resources = list(TEMPLATE["Resources"].values())
    kinds, month, million = Counter(one["Type"] for one in resources), PRICES["per_month"], PRICES["per_million"]
    events = [event for one in resources for event in one.get("Properties", {}).get("Events", {}).values()]
    rates = [event["Properties"]["ScheduleExpression"] for event in events if event["Type"] == "ScheduleV2"]
    # A run is taken as 1 GB-second and three reads of secrets. The sync's own schedule is too rare to count.
    runs = sum(SECONDS_A_MONTH / 60 / int(rate[5:].split()[0]) for rate in rates if isinstance(rate, str))
    mappings = [one["Properties"] for one in resources if one["Type"] == "AWS::Lambda::EventSourceMapping"]
    polled = sum("StartingPosition" not in one for one in mappings)
    return {
        "secrets": kinds["AWS::SecretsManager::Secret"] * month["secret"],
        "alarms": sum(_metrics(one) for one in resources if one["Type"] == "AWS::CloudWatch::Alarm") * month["alarm"],
        "dashboard": kinds["AWS::CloudWatch::Dashboard"] * month["dashboard"],
        "schedules": runs
        * (million["lambda_requests"] + million["lambda_gb_seconds"] + 3 * million["secret_reads"])
        / 1e6,
        # Lambda keeps up to five 20-second polls open on a queue.
        "queue_polling": polled * 5 * SECONDS_A_MONTH / 20 * million["sqs_requests"] / 1e6,
    }


def _metrics(alarm: Json) -> int:
    """An alarm that does arithmetic is billed for each metric that it reads."""
    return sum("MetricStat" in one for one in alarm["Properties"].get("Metrics", ())) or 1


def with_total(parts: dict[str, float]) -> dict[str, float]:
    return {name: round(value, 2) for name, value in (parts | {"total": sum(parts.values())}).items()}
