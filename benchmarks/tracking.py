"""The processor time of the stream's two readers on mixed traffic, and what a stack can take, worked out from it."""

import dataclasses
import math
import statistics
from pathlib import Path
from typing import Any

from benchmarks.cost import MEGABYTES_FOR_A_WHOLE_CORE, SECONDS_FOR_A_CALL, setting
from benchmarks.harness import Harness, Json, spread
from benchmarks.scaling import on_new_stores
from benchmarks.traffic import Traffic
from carrierhook._internal.base.chunks import chunks

DEVICES, _ROUNDS, _EVENTS_A_ROUND = 10_000, 11, 2000
# A new table has about four partitions, and so four shards. One that takes 10,000 writes a second has ten or more.
_SHARDS = {"1000": 4, "10000": 10}
# Assumed: what passes between two batches of one shard.
_SECONDS_BETWEEN_BATCHES = 0.25
# The tracker makes up to ten calls at a time, and the publisher one.
_CALLS_AT_ONCE = {"track": 3, "publish": 1}


def readers(shared: Harness, against: Path | None = None) -> Json:
    """`against` is a checkout of another version, whose tracker takes turns with this one."""
    versions = {"track": _known_fleet(shared)}
    if against:
        layer = [against / "functions/track", against / "layers/shared", *shared.paths["track"][1:]]
        versions["other version's track"] = _known_fleet(dataclasses.replace(shared, paths={"track": layer}))
    versions["publish"] = versions["track"]
    rounds: dict[str, list[Json]] = {name: [] for name in versions}
    for _ in range(_ROUNDS):
        for name, (harness, traffic) in versions.items():
            rounds[name].append(_round(harness, name.split()[-1], traffic))
    cpu = {name: spread((one["cpu"] for one in each), 1000) for name, each in rounds.items()}
    capacity = {
        size: {reader: _capacity(reader, size, rounds[reader]) for reader in _CALLS_AT_ONCE} for size in _SHARDS
    }
    calls = {name: round(statistics.median(one["calls"] for one in each), 3) for name, each in rounds.items()}
    return {"cpu_ms_an_event": cpu, "calls_an_event": calls, "capacity": capacity}


def feed(harness: Harness, reader: str, records: list[Json], size: int = 1000) -> list[Json]:
    figures = harness.run(reader, ({"Records": batch} for batch in chunks(records, size)))
    if any(one["result"]["batchItemFailures"] for one in figures):
        raise SystemExit(f"{reader} failed")
    return figures


def _known_fleet(shared: Harness) -> tuple[Harness, Traffic]:
    harness, pipeline = on_new_stores(shared)
    traffic = Traffic(pipeline.resources.messages)
    # After these most lines have been named in several ways, as they have in a fleet that has run for a while.
    feed(harness, "track", [*map(traffic.first, range(DEVICES)), *traffic.mixed(DEVICES, 2 * DEVICES)])
    return harness, traffic


def _round(harness: Harness, reader: str, traffic: Traffic) -> Json:
    """For one event, in a warm function."""
    size = setting(f"{reader.title()}Mapping", "BatchSize")
    warm = feed(harness, reader, traffic.mixed(DEVICES, size + _EVENTS_A_ROUND), size)[1:]
    totals = {"cpu": sum(one["cpu"] for one in warm), "calls": sum(sum(one["calls"].values()) for one in warm)}
    return {name: total / _EVENTS_A_ROUND for name, total in totals.items()}


def _capacity(reader: str, size: str, rounds: list[Json]) -> Json:
    def value(resource: str, name: str) -> Any:
        return setting(reader.title() + resource, name, large=size == "10000")

    cpu, calls = (statistics.median(one[name] for one in rounds) for name in ("cpu", "calls"))
    seconds = cpu * max(MEGABYTES_FOR_A_WHOLE_CORE / value("Function", "MemorySize"), 1)
    seconds += calls * SECONDS_FOR_A_CALL / _CALLS_AT_ONCE[reader]
    seconds += _SECONDS_BETWEEN_BATCHES / value("Mapping", "BatchSize")
    functions = _SHARDS[size] * value("Mapping", "ParallelizationFactor")
    return {"functions": functions, "events_a_second": math.floor(functions / seconds)}
