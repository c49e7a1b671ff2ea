"""Cold starts, warm requests, memory and batches."""

import statistics

from benchmarks import workloads
from benchmarks.harness import Harness, Json, spread, stored

RECEIVERS = ("connectivity", "location", "firmware", "sigfox")
COMPARED = ("floor", *RECEIVERS, "textbook")
COLD_ROUNDS, WARM_ROUNDS, WARM_REQUESTS = 21, 7, 100
REFUSAL_CAP_MB = 128


def cold_starts(harness: Harness) -> Json:
    times: dict[str, list[float]] = {name: [] for name in COMPARED}
    for number in range(COLD_ROUNDS + 1):
        for name in COMPARED[number % 6 :] + COMPARED[: number % 6]:
            times[name].append(stored(harness.run(name, [workloads.usual(name)]))[0]["since_start"])
    # The first round fills the disk cache.
    milliseconds = {name: spread(values[1:], 1000) for name, values in times.items()}
    return {
        "cold_start_ms": milliseconds,
        "cold_start_vs_floor": _against_floor(milliseconds, RECEIVERS),
        "textbook_cold_start_vs_floor": _against_floor(milliseconds, ("textbook",))["textbook"],
    }


def warm_requests(harness: Harness) -> Json:
    figures: dict[str, list[Json]] = {name: [] for name in COMPARED}
    for _ in range(WARM_ROUNDS):
        for name in COMPARED:
            figures[name] += stored(harness.run(name, [workloads.usual(name) for _ in range(WARM_REQUESTS + 10)]))[10:]
    cpu = {name: spread((one["cpu"] for one in found), 1000) for name, found in figures.items()}
    return {
        "warm_cpu_ms": cpu,
        "warm_cpu_vs_floor": _against_floor(cpu, COMPARED[1:]),
        "warm_aws_calls": {
            name: statistics.mean(sum(one["calls"].values()) for one in found) for name, found in figures.items()
        },
        "usual_peak_mb": {name: round(max(one["peak_mb"] for one in found), 1) for name, found in figures.items()},
    }


def limits(harness: Harness) -> Json:
    figures: Json = {"at_the_limit": {}, "past_a_limit": {}}
    for name, (function, event) in workloads.at_the_limit().items():
        figures["at_the_limit"][name] = _brief(stored(harness.run(function, [workloads.usual(function), event]))[1])
    for name, event in workloads.past_a_limit().items():
        refusal = harness.run("connectivity", [workloads.usual("connectivity"), event], cap_mb=REFUSAL_CAP_MB)[1]
        if refusal["result"]["statusCode"] != 413:
            raise SystemExit(f"a body that is {name} was not refused")
        figures["past_a_limit"][name] = _brief(refusal)
    return figures


def batches(harness: Harness) -> Json:
    found = stored(harness.run("sigfox", [workloads.usual("sigfox"), *map(workloads.batch, [1000] * 7)], delay=0.01))[
        1:
    ]
    return {
        "batch_of_1000": {
            "seconds": spread(one["seconds"] for one in found),
            "cpu_seconds": spread(one["cpu"] for one in found),
            "calls": found[-1]["calls"],
        }
    }


def _brief(figures: Json) -> Json:
    return {"seconds": round(figures["seconds"], 3), "peak_mb": round(figures["peak_mb"], 1)}


def _against_floor(figures: Json, names: tuple[str, ...]) -> dict[str, float]:
    return {name: round(figures[name]["median"] / figures["floor"]["median"], 2) for name in names}
