"""The fault run: `make chaos`. docs/guarantees.md says what it sends, what it breaks and what it counts."""

import argparse
import importlib
import json
import logging
import subprocess
import sys
from collections import Counter, defaultdict

from carrierhook_cli._internal.local.processes import isolated_environment
from carrierhook_cli._internal.project import ROOT
from tests.chaos import clock

_SERVICES = ("dynamodb", "dynamodb_streams", "sqs", "s3", "secretsmanager", "ssm", "eventbridge")
_HEADINGS = {
    "load": "Sent and seen",
    "injected": "Faults",
    "allowed": "Losses within the documented limits",
    "broken": "Breaks of the promise",
}
_EXAMPLES = 3


def fault_run(callbacks, seed, spool=True, trace=None):
    """The counts of `load` and `injected`, and the cases of `allowed` and `broken`. Equal arguments give equal ones."""
    # The run takes over its process's clock and network, and the order of sets must not vary.
    environment = isolated_environment("http://127.0.0.1:9") | {"PYTHONHASHSEED": "0"}
    command = [sys.executable, "-m", "tests.chaos.run", "--child", json.dumps([callbacks, seed, spool, trace])]
    return json.loads(subprocess.run(command, cwd=ROOT, env=environment, stdout=subprocess.PIPE, check=True).stdout)


def _in_this_process(callbacks, seed, spool, trace):
    # MiniStack starts real threads as it loads, so it loads before the clock is replaced, and the product after.
    services = {name: importlib.import_module(f"ministack.services.{name}").handle_request for name in _SERVICES}
    services["events"] = services.pop("eventbridge")
    logging.basicConfig(level=logging.WARNING)  # or MiniStack would
    clock.install(seed)
    from tests.chaos.scenario import Scenario

    def show(text):
        if trace[0] <= clock.now() <= trace[1]:
            print(f"{clock.now():9.3f} {clock.process()} {text[:400]}", file=sys.stderr)

    def play():
        scenario = Scenario(callbacks, seed, spool, services, trace and show)
        tally = scenario.play()
        injected = dict(sorted(scenario.faults.injected.items()))
        allowed = tally.allowed | scenario.functions.gave_up
        return {"load": scenario.load(tally), "injected": injected, "allowed": allowed, "broken": tally.broken}

    return clock.run(play)


def _print(results):
    for part, heading in _HEADINGS.items():
        print(f"\n{heading}")
        counts, cases = Counter(), defaultdict(list)
        for seed, result in results.items():
            for name, value in result[part].items():
                counts[name] += value if isinstance(value, int) else len(value)
                cases[name] += [f"seed {seed}: {case}" for case in value] if part == "broken" else []
        for name, count in counts.items():
            print(f"{count:>9,}  {name}", *(f"{'':13}{case}" for case in cases[name][:_EXAMPLES]), sep="\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--callbacks", type=int, default=4200, help="for each seed, before acknowledgements and answers"
    )
    parser.add_argument("--seed", type=int, nargs="+", default=[1], help="the counts of several are added up")
    parser.add_argument("--spool", choices=["on", "off"], default="on", help="off makes every call to SQS fail")
    parser.add_argument("--trace", type=float, nargs=2, metavar=("FROM", "TO"), help="show the calls in these seconds")
    parser.add_argument("--child", type=json.loads, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.child:
        print(json.dumps(_in_this_process(*arguments.child)))
        return 0
    results = {}
    for seed in arguments.seed:
        print(f"Seed {seed}...", file=sys.stderr)
        results[seed] = fault_run(arguments.callbacks, seed, arguments.spool == "on", arguments.trace)
    _print(results)
    broken = any(cases for result in results.values() for cases in result["broken"].values())
    print("\nFAILED" if broken else "\nThe promise held.")
    return int(broken)


if __name__ == "__main__":
    sys.exit(main())
