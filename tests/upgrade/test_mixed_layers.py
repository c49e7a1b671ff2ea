"""CloudFormation changes a function's layer and its code in two steps, forwards and when it rolls back."""

import json
import os
import subprocess
import sys

import pytest

from carrierhook._internal.base import times
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.fleet.pages import Fleet, Selection
from carrierhook_cli._internal.project import ROOT
from tests.integration.conftest import moto, pipeline
from tests.support import requests as r
from tests.support.filing import check_lists
from tests.support.tagging import tag
from tests.upgrade.release import COMMITS, Release

__all__ = ["moto", "pipeline"]
SAMPLES = {
    "connectivity": "connectivity-activate",
    "location": "location-report-ready",
    "firmware": "firmware-v2",
    "sigfox": "sigfox-uplink",
}
RUN = """
import json, runpy, sys, types
import carrierhook
layer, events = sys.argv[1], json.load(sys.stdin)
assert carrierhook.__file__.startswith(layer)
context = types.SimpleNamespace(get_remaining_time_in_millis=lambda: 900_000)
print(json.dumps([runpy.run_path(path)["handler"](event, context) for path, event in events]))
"""


@pytest.fixture(scope="module")
def releases(tmp_path_factory):
    return {commit: Release.unpack(tmp_path_factory.mktemp(commit), commit=commit).source for commit in COMMITS}


@pytest.fixture
def invoke(pipeline, moto):
    def run(code, layer, events):
        """What the handlers of one version return, on the layer of another."""
        settings = pipeline.resources.settings | {"COMMAND_QUEUE_URL": pipeline.resources.settings["SPOOL_URL"]}
        settings |= {"LOCAL_ENDPOINT_URL": moto[1], "PYTHONPATH": str(layer / "layers/shared")}
        done = subprocess.run(
            [sys.executable, "-c", RUN, str(layer)],
            input=json.dumps([(str(code / "functions" / name / "app.py"), event) for name, event in events.items()]),
            cwd=layer / "functions",
            env=os.environ | settings,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return dict(zip(events, json.loads(done.stdout.splitlines()[-1]), strict=True))

    return run


def receive(invoke, code, layer):
    answers = invoke(code, layer, {name: r.sample(sample) for name, sample in SAMPLES.items()})
    return [json.loads(answer["body"])["status"] for answer in answers.values()]


@pytest.mark.parametrize("commit", COMMITS)
def test_each_function_of_a_release_works_on_todays_layer(releases, pipeline, invoke, commit):
    code = releases[commit]
    assert receive(invoke, code, ROOT) == ["stored"] * 4
    stream, done = {"Records": pipeline.read_stream()}, {"batchItemFailures": []}
    downlink = {"id": "one", "detail": {"device": "2C30E1", "payload": "01" * 8}}
    unset = {"status": "not configured"}
    work = {
        "publish": (stream, done),
        "track": (stream, done),
        "drain_spool": ({"Records": []}, done),
        "run_commands": ({"Records": []}, done),
        "queue_downlink": (downlink, None),
        "watch": ({}, {"watches": 0, "overdue": 0, "devices": [], "held": None}),
        **dict.fromkeys(("sync_devices", "recover_missed", "refresh_session", "fetch_location_report"), ({}, unset)),
    }
    names = {path.name for path in (code / "functions").iterdir()} - SAMPLES.keys()
    assert invoke(code, ROOT, {name: work[name][0] for name in names}) == {name: work[name][1] for name in names}
    assert DeviceStore(pipeline.resources.state).find("2C30E1")


def test_todays_receivers_work_on_the_last_releases_layer(releases, invoke):
    assert receive(invoke, ROOT, releases[COMMITS[-1]]) == ["stored"] * 4


def test_the_last_release_goes_on_tracking_the_records_that_today_has_written(releases, pipeline, invoke):
    last, now = releases[COMMITS[-1]], int(times.now().timestamp())
    pipeline.post(r.sigfox("uplink", r.uplink(1, "2C30E1", time=now - 7200)))
    pipeline.post(r.sample("connectivity-activate"))
    pipeline.track()
    pipeline.post(r.sigfox("uplink", r.uplink(3, "2C30E1", time=now)))
    assert invoke(last, last, {"track": {"Records": pipeline.read_stream()}}) == {"track": {"batchItemFailures": []}}
    [record] = DeviceStore(pipeline.resources.state).find("2C30E1")
    assert (record.state["carrier"], record.state["lost_messages"]) == ("sigfox", 1)


def test_tags_and_their_index_outlast_the_last_releases_tracker(releases, pipeline, invoke):
    last, state, sim = releases[COMMITS[-1]], pipeline.resources.state, {"iccid": "89148000004200000001"}
    tag(pipeline.resources, f"iccid:{sim['iccid']}", customer="Acme", name="Boiler")
    pipeline.post(r.sample("connectivity-activate"))
    stream, done = {"Records": pipeline.read_stream()}, {"batchItemFailures": []}
    assert invoke(last, last, {"track": stream, "publish": stream}) == {"track": done, "publish": done}
    [device] = Fleet(state).every(Selection(tag=("customer", frozenset({"acme"}))))
    assert (device["id"], device["name"], device["line_state"]) == (f"imei:{r.IMEI}", "Boiler", "active")
    assert check_lists(state) == [device]
