"""How time and memory grow with the size of a message, and of a fleet."""

import dataclasses
from dataclasses import asdict
from typing import Any

from benchmarks import workloads
from benchmarks.harness import Harness, Json, stored
from carrierhook._internal.carriers.clients import dump_logins
from carrierhook_cli._internal.simulated import fleet, thingspace
from carrierhook_cli._internal.simulated.server import serving
from tests.support.backend import WatchedAws
from tests.support.pipeline import Pipeline


def on_new_stores(harness: Harness) -> tuple[Harness, Any]:
    """The harness with empty tables, and the pipeline that reads them."""
    pipeline = Pipeline(WatchedAws(harness.endpoint_url))
    return dataclasses.replace(harness, variables=harness.variables | pipeline.resources.settings), pipeline


def large_messages(shared: Harness) -> Json:
    figures: Json = {}
    for devices in (1000, 10_000):
        harness, pipeline = on_new_stores(shared)
        steps = {"receive": stored(harness.run("connectivity", [workloads.usage_report(devices)]))[0]}
        for reader in ("publish", "track"):
            steps[reader] = harness.run(reader, [{"Records": pipeline.read_stream()}])[0]
            if steps[reader]["result"]["batchItemFailures"]:
                raise SystemExit(f"{reader} failed on {devices} devices")
        figures[str(devices)] = {name: _brief(one) for name, one in steps.items()}
        figures[str(devices)]["put_events_calls"] = steps["publish"]["calls"]["PutEvents"]
    return {"large_message": figures}


def syncs(shared: Harness) -> Json:
    figures: Json = {}
    for devices in (10_000, 100_000):
        harness, pipeline = on_new_stores(shared)
        pipeline.resources.secret("CARRIER_API").write(dump_logins({"thingspace": asdict(fleet.THINGSPACE_LOGIN)}))
        carrier = thingspace.SimulatedThingSpace(
            lines={fleet.ACCOUNT: list(map(fleet.line, range(devices)))}, registry=[]
        )
        with serving({thingspace.BASE_PATH: carrier}) as url:
            harness.variables["THINGSPACE_API_URL"] = url + thingspace.BASE_PATH
            runs = {name: harness.run("syncdevices", [{}])[0] for name in ("first", "unchanged")}
        if [run["result"]["counts"] for run in runs.values()] != [
            {"listed": devices, "discovered": devices},
            {"listed": devices},
        ]:
            raise SystemExit(f"the sync of {devices} devices went wrong")
        figures[str(devices)] = {
            name: _brief(run) | {"devices_written": run["devices_written"]} for name, run in runs.items()
        }
    return {"sync": figures}


def _brief(figures: Json) -> Json:
    return {
        name: round(figures[key], 2)
        for name, key in (("seconds", "seconds"), ("cpu_seconds", "cpu"), ("peak_mb", "peak_mb"))
    }
