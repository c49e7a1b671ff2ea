"""What the fleet's lists read, how much memory an export takes, and how soon the command answers.

Run as a program, it exports the fleet that its environment names, and prints its figures.
"""

import json
import os
import resource
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

from benchmarks.child import peak_megabytes
from benchmarks.cost import count_units
from benchmarks.harness import Harness, Json, spread
from benchmarks.scaling import on_new_stores
from carrierhook._internal.aws.clients import Aws
from carrierhook._internal.base import times
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.fleet import operations as fleet
from carrierhook._internal.fleet.cards import Card, file_facts, file_sighting
from carrierhook._internal.fleet.filing import Filing
from carrierhook._internal.fleet.observations import Observation, keys_of
from carrierhook._internal.fleet.selector import Selector
from carrierhook._internal.fleet.tag_store import TagChange, write_tags
from carrierhook._internal.receiving.stack import VARIABLES, Stack
from carrierhook._internal.sheets import csv_export
from carrierhook_cli._internal.local.processes import isolated_environment
from carrierhook_cli._internal.project import ROOT

SIZES, _DAY = (10_000, 100_000), 86_400_000


def lists(shared: Harness) -> Json:
    harness, pipeline = on_new_stores(shared)
    pipeline.readers["track"]([])  # a tracker that finds the table empty knows that nothing needs migrating
    now, filing, figures = times.millis(times.now()), Filing(pipeline.resources.state), {}
    pages = {
        "page by carrier": fleet.Wanted(carrier="thingspace"),
        "page by state": fleet.Wanted(state="suspended"),
        "page by tag": fleet.Wanted(where=Selector.parse(["customer=Customer 1"])),
        "page by silence": fleet.Wanted(silent_since=now - 7 * _DAY),
    }
    for start, size in zip((0, *SIZES), SIZES, strict=False):
        for numbers in chunks(range(start, size), 1000):
            filing.file([_device(number, now) for number in numbers], _file)
            write_tags(pipeline.resources.state, list(map(_tags, numbers)))
        questions: dict[str, Callable[[], Any]] = {"counts": lambda: fleet.counts(pipeline.stack).total}
        questions |= {name: partial(_shown, pipeline.stack, wanted) for name, wanted in pages.items()}
        found = {name: _reads(pipeline, question) for name, question in questions.items()}
        environment = isolated_environment(harness.endpoint_url) | harness.variables
        exported = subprocess.check_output([sys.executable, "-m", __name__], env=environment, cwd=ROOT)
        found["export"] = json.loads(exported)
        if [one.pop("devices") for one in found.values()] != [size, 50, 50, 50, 50, size]:
            raise SystemExit(f"the lists of {size} devices are not whole")
        figures[str(size)] = found
    return {"fleet": figures}


def help_text(_harness: Harness) -> Json:
    def run() -> tuple[float, float]:
        started, before = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run([sys.executable, "-m", "carrierhook_cli", "--help"], stdout=subprocess.DEVNULL, check=True)
        return time.perf_counter() - started, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before

    seconds, cpu = zip(*(run() for _ in range(11)), strict=True)
    return {"help_ms": spread(seconds, 1000), "help_cpu_ms": spread(cpu, 1000)}


def _device(number: int, now: int) -> Observation:
    """Half are lines. One line in ten is suspended, and one device in thirteen has been silent for a month."""
    facts: Json = {"last_seen": True, "last_event": True, "name": f"Device {number}"}
    device = {"sigfox": f"{0x100000 + number:X}"}
    if number % 2:
        device = {"imei": f"3599991{number:08d}", "iccid": f"8914800{number:013d}", "mdn": str(3 * 10**9 + number)}
        facts |= {"line_state": "suspended" if number % 20 == 1 else "active", "service_plan": "IOT-50MB"}
    at = now - number - (0 if number % 13 else 30 * _DAY)
    return Observation(at, f"{number:08x}", keys_of(device)[0], device, "", facts, None)


def _tags(number: int) -> TagChange:
    """A customer has one device in twenty, as the state `suspended` has."""
    return TagChange(_device(number, 0).key, {"customer": f"Customer {number % 20}"})


def _file(cards: dict[str, Card], observations: list[Observation]) -> None:
    for seen in observations:
        file_sighting(cards, seen)
        file_facts(cards, seen.key, seen.at, seen.tiebreak, seen.facts)


def _shown(stack: Stack, wanted: fleet.Wanted) -> int:
    return len(fleet.page(stack, wanted).devices)


def _reads(pipeline: Any, question: Callable[[], int]) -> Json:
    units = Counter[str]()
    pipeline.calls.clear()
    pipeline.aws.interceptors.append(partial(count_units, units))
    devices = question()
    pipeline.aws.interceptors.pop()
    return {"devices": devices, "calls": len(pipeline.calls), **units}


def _export() -> Json:
    values = {key: os.environ[variable] for variable, key in VARIABLES.items()}
    stack = Stack("benchmark", "CREATE_COMPLETE", Aws.local(os.environ["AWS_ENDPOINT_URL"]), values)
    lines = csv_export.lines(fleet.CSV_COLUMNS, map(fleet.csv_row, fleet.every(stack, fleet.Wanted())))
    devices = sum(1 for _ in lines) - 1
    return {"devices": devices, "cpu_seconds": round(time.process_time(), 1), "peak_mb": round(peak_megabytes())}


if __name__ == "__main__":
    print(json.dumps(_export()))
