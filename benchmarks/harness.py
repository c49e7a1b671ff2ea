"""Builds the artifacts, and runs them against one loopback backend."""

import json
import os
import resource
import shutil
import statistics
import subprocess
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from benchmarks.tls import https_before, write_certificate
from build_layer import compile_bytecode, find_python
from carrierhook_cli._internal.local.emulator import run_sam
from carrierhook_cli._internal.local.processes import isolated_environment
from carrierhook_cli._internal.project import ROOT, write_project

Json = dict[str, Any]
_HERE = Path(__file__).parent
_BASELINE_NEEDS = {"floor": "boto3", "textbook": "aws-lambda-powertools[parser]\nboto3"}


def runtime_python() -> str:
    python = find_python()
    if python is None:
        raise SystemExit("the benchmarks need Python 3.13")
    # A pyenv shim would add its own start-up to every measurement.
    return subprocess.check_output([python, "-c", "import sys; print(sys.executable)"], text=True).strip()


def build_functions(folder: Path, python: str, source: Path = ROOT) -> dict[str, list[Path]]:
    """Each function's import path, from a real `sam build` of a checkout."""
    os.environ["PATH"] = f"{Path(python).parent}{os.pathsep}{os.environ['PATH']}"
    write_project(folder / "carrierhook", source)
    run_sam(["build"], folder / "carrierhook", "http://127.0.0.1:9", folder / "sam")
    built = folder / "carrierhook/.aws-sam/build"
    layer = built / "SharedLayer/python"
    return {path.name.removesuffix("Function").lower(): [path, layer] for path in built.glob("*Function")}


def build(folder: Path, python: str) -> dict[str, list[Path]]:
    """The import paths of the functions and of the baselines."""
    paths = build_functions(folder, python)
    shutil.copytree(_HERE / "baselines", folder / "baselines")
    for name, needs in _BASELINE_NEEDS.items():
        pins = f"-c {ROOT / 'layers/shared/requirements.txt'}\n{needs}\n"
        (folder / "baselines" / name / "requirements.txt").write_text(pins)
    run_sam(["build"], folder / "baselines", "http://127.0.0.1:9", folder / "sam")
    baselines = folder / "baselines/.aws-sam/build"
    compile_bytecode(baselines / "Floor")  # a floor without bytecode would be an easy one
    return paths | {name: [baselines / name.title()] for name in _BASELINE_NEEDS}


@dataclass
class Harness:
    python: str
    paths: dict[str, list[Path]]
    endpoint_url: str
    variables: dict[str, str]
    scratch: Path
    under: tuple[str, ...] = ()
    """A program that runs Python in its turn, with its arguments."""

    def run(self, function: str, events: Iterable[Json], delay: float = 0, cap_mb: int | None = None) -> list[Json]:
        """One process. Each event's figures, with `since_start`: the seconds since the process was started."""
        file = self.scratch / "events.jsonl"
        file.write_text("".join(json.dumps(event) + "\n" for event in events))
        environment = isolated_environment(self.endpoint_url) | self.variables
        environment["PYTHONPATH"] = os.pathsep.join(map(str, self.paths[function]))
        # -B writes no bytecode, as on Lambda's read-only disk. -S and -P leave only the artifact to import from.
        command = [*self.under, self.python, "-BSP", str(_HERE / "child.py"), str(file), str(delay)]
        started = time.perf_counter()
        with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as child:
            if cap_mb:
                resource.prlimit(child.pid, resource.RLIMIT_DATA, (cap_mb * 10**6,) * 2)
            assert child.stdout
            lines = [(time.perf_counter() - started, line) for line in child.stdout]
        if child.returncode:
            raise SystemExit(f"{function} crashed")
        return [json.loads(line) | {"since_start": at} for at, line in lines if line.startswith('{"result"')]

    @contextmanager
    def over_tls(self) -> Iterator["Harness"]:
        identity, bundle = write_certificate(self.scratch)
        with https_before(self.endpoint_url, identity) as url:
            yield replace(self, endpoint_url=url, variables=self.variables | {"AWS_CA_BUNDLE": str(bundle)})


def stored(figures: list[Json]) -> list[Json]:
    """The figures, once it is clear that each request did the whole job."""
    for one in figures:
        if one["result"]["statusCode"] != 200 or any(
            word in one["result"]["body"] for word in ("spooled", "duplicate")
        ):
            raise SystemExit(f"a measured request was not stored: {one['result']}")
    return figures


def spread(values: Iterable[float], scale: float = 1) -> Json:
    low, median, high = statistics.quantiles([value * scale for value in values], n=4, method="inclusive")
    return {"median": round(median, 3), "q1": round(low, 3), "q3": round(high, 3)}
