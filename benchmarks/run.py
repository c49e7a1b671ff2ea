"""`make bench`. docs/performance.md gives the method."""

import argparse
import json
import os
import platform
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks import chart, cost, decoding, fleet, receivers, scaling, tracking, usage, watching
from benchmarks.harness import Harness, Json, build, runtime_python
from carrierhook_cli._internal.local.emulator import start_emulator

PARTS: dict[str, Callable[[Harness], Json]] = {
    "cold": receivers.cold_starts,
    "warm": receivers.warm_requests,
    "limits": receivers.limits,
    "batch": receivers.batches,
    "cost": cost.costs,
    "large": scaling.large_messages,
    "sync": scaling.syncs,
    "readers": tracking.readers,
    "decoding": decoding.publisher,
    "watching": watching.costs,
    "usage": usage.costs,
    "fleet": fleet.lists,
    "help": fleet.help_text,
}


def measure(parts: list[str], folder: Path) -> Json:
    python = runtime_python()
    print("Building with `sam build`...", flush=True)
    paths = build(folder, python)
    version = subprocess.check_output([python, "--version"], text=True).strip()
    figures: Json = {"machine": f"{platform.machine()}, {os.cpu_count()} cores, {version}"}
    for part in parts:
        emulator = start_emulator(folder / part)  # it slows down as it fills
        try:
            harness, _ = scaling.on_new_stores(Harness(python, paths, emulator.url, {}, folder))
            harness.variables["BASELINE_TABLE"] = harness.variables["MESSAGES_TABLE"]
            found = PARTS[part](harness)
        finally:
            emulator.stop()
        show(found)
        figures |= found
    return figures


def show(figures: dict[Any, Any], indent: str = "") -> None:
    for name, value in figures.items():
        if isinstance(value, dict) and "median" not in value:
            print(f"{indent}{name}")
            show(value, indent + "  ")
        else:
            text = "{median} ({q1} to {q3})".format(**value) if isinstance(value, dict) else value
            print(f"{indent + str(name):<36}{text}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", type=Path, help="write the figures here")
    parser.add_argument("--chart", type=Path, help="write the chart here, as SVG")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--against", type=Path, help="a checkout of another version, to compare the trackers")
    arguments = parser.parse_args()
    PARTS["readers"] = partial(tracking.readers, against=arguments.against)
    with tempfile.TemporaryDirectory() as folder:
        figures = measure(arguments.only, Path(folder))
    if arguments.json:
        arguments.json.write_text(json.dumps(figures, indent=2) + "\n")
    if arguments.chart:
        arguments.chart.write_text(chart.draw(figures))


if __name__ == "__main__":
    main()
