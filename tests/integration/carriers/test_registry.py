"""A carrier is a description and a row in the registry. No other room knows which carriers there are."""

import json
import subprocess
import sys

import pytest
import requests

from carrierhook._internal.aws.state import Entry
from carrierhook._internal.base import times
from carrierhook._internal.carriers.carrier import every_carrier
from carrierhook._internal.events.message import Message
from carrierhook._internal.fleet.card_store import key_of
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.pipeline.parsing import events_of
from carrierhook_cli._internal.project import ROOT
from tests.support import requests as r
from tests.support.template import resources_of

# A process of its own, because the registry is read once, as the rooms are imported.
WITH_BEACON = """
from carrierhook._internal.events import registry
registry.DESCRIPTIONS["beacon"] = "tests.integration.carriers.beacon"
from tests.integration.carriers.beacon_story import main
main()
"""
BEACONS = ["badge:B0042", "iccid:89148000004200000077"]


@pytest.fixture(scope="module")
def seen(moto):
    done = subprocess.run([sys.executable, "-c", WITH_BEACON, moto[1]], cwd=ROOT, capture_output=True, text=True)
    requests.post(f"{moto[1]}/moto-api/reset", timeout=10)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


def test_a_new_carrier_is_received_published_tracked_listed_and_watched(seen):
    assert seen["answers"] == [[200, "stored"], [200, "duplicate"], [200, "stored"], [401, None]]
    own = [event for event in seen["published"] if event["source"] == "carrierhook.beacon"]
    assert [event["detail-type"] for event in own] == ["beacon.pinged"] * 2 + ["device.overdue", "incident.opened"] * 2
    assert (own[0]["detail"]["device"], own[0]["detail"]["data"]) == ({"badge": "B0042"}, {"volts": 3.1})
    assert [(one["id"], one["carrier"]) for one in seen["listed"]] == [(name, "beacon") for name in BEACONS]
    assert seen["lines"] == []  # an ICCID does not make a device ThingSpace's
    assert {one["carrier"]: one["devices"] for one in seen["counted"]} == {"beacon": 2, "sigfox": 1}
    assert [entry["type"] for entry in seen["found"]["timeline"]] == ["beacon.pinged"]
    assert [one["id"] for one in seen["overdue"]] == BEACONS
    assert "class BeaconPinged(" in seen["types"] and '"carrierhook.beacon"' in seen["types"]


@pytest.mark.parametrize("route", ["hologram/uplink", "hologram/connectivity/CarrierService", "report/hologram"])
def test_a_message_of_an_unknown_carrier_goes_through_no_other_carriers_parser(route):
    [event] = events_of(Message("1", route, times.now(), json.dumps(r.restore("one"))), {})
    assert (event.source, event.type) == ("carrierhook.hologram", "callback.unreadable")
    assert "there is no carrier 'hologram'" in event.detail["data"]["reason"]


def test_a_record_that_was_stored_without_its_carrier_has_the_one_that_its_id_implies(pipeline):
    card = {"facts": {"last_event": [[1_790_000_000_000, "0a1b2c3d", True]]}}
    ids = ["sigfox:2C30E1", "imei:359999000000042"]
    pipeline.resources.state.put_many(Entry(key_of(one), card) for one in ids)
    found = DeviceStore(pipeline.resources.state).get(ids)
    assert [found[one].state["carrier"] for one in ids] == ["sigfox", "thingspace"]


def test_the_template_serves_the_routes_of_the_descriptions_and_no_others():
    events = (
        one
        for function in resources_of("AWS::Serverless::Function").values()
        for one in function["Properties"].get("Events", {}).values()
    )
    served = {one["Properties"]["Path"].split("/{")[0].strip("/") for one in events if one["Type"] == "Api"}
    assert served == {route for carrier in every_carrier() for route in carrier.routes}
