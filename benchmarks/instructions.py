"""Counts the instructions of a cold start and of the stream's readers, beside another checkout's. It needs valgrind.

Unlike a time, a count does not depend on what else the machine does, so it can show a difference of one percent.
"""

import argparse
import re
import tempfile
from dataclasses import replace
from pathlib import Path

from benchmarks import workloads
from benchmarks.harness import Harness, Json, build_functions, runtime_python, stored
from benchmarks.receivers import RECEIVERS
from benchmarks.scaling import on_new_stores
from benchmarks.tracking import feed
from benchmarks.traffic import Traffic
from carrierhook_cli._internal.local.emulator import start_emulator
from carrierhook_cli._internal.project import ROOT

_DEVICES, _WARM_UP, _EVENTS = 1000, 100, 1000


def counts(shared: Harness) -> dict[str, float]:
    harness, pipeline = on_new_stores(shared)
    harness.variables["PYTHONHASHSEED"] = "0"
    report = harness.scratch / "cachegrind.out"
    tool = ("valgrind", "--quiet", "--tool=cachegrind", "--cache-sim=no", f"--cachegrind-out-file={report}")
    counted = replace(harness, under=tool)

    def total(_figures: list[Json]) -> int:
        return int(re.findall(r"(?m)^summary: (\d+)", report.read_text())[0])

    found = {
        f"{name} cold start": float(total(stored(counted.run(name, [workloads.usual(name)])))) for name in RECEIVERS
    }
    traffic = Traffic(pipeline.resources.messages)
    feed(harness, "track", [*map(traffic.first, range(_DEVICES)), *traffic.mixed(_DEVICES, 2 * _DEVICES)])
    for reader in ("publish", "track"):
        # The short run has all of the long one's start-up, so their difference is the work on the events.
        short, long = (total(feed(counted, reader, traffic.mixed(_DEVICES, n))) for n in (_WARM_UP, _WARM_UP + _EVENTS))
        found[f"{reader}, for one event"] = (long - short) / _EVENTS
    return found


def _counts_of(source: Path, folder: Path) -> dict[str, float]:
    python = runtime_python()
    paths = build_functions(folder, python, source)
    emulator = start_emulator(folder / "emulator")
    try:
        return counts(Harness(python, paths, emulator.url, {}, folder))
    finally:
        emulator.stop()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("against", type=Path, help="a checkout of another version")
    against = parser.parse_args().against
    with tempfile.TemporaryDirectory() as folder:
        ours, theirs = (_counts_of(source, Path(folder, name)) for name, source in (("a", ROOT), ("b", against)))
    print(f"{'millions of instructions':<28}{'this':>9}{'other':>9}{'ratio':>7}")
    for name, count in ours.items():
        print(f"{name:<28}{count / 1e6:9.2f}{theirs[name] / 1e6:9.2f}{count / theirs[name]:7.3f}")


if __name__ == "__main__":
    main()
