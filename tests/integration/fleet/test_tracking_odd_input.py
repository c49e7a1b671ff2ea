"""Callbacks that must not bend a device's record or a request's outcome."""

import pytest

from carrierhook._internal.base.text import encodable
from carrierhook._internal.base.times import millis, parse_time
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.fleet.pages import Fleet
from carrierhook._internal.history.request_steps import summarize
from carrierhook._internal.history.timelines import History
from tests.support import requests as r

LINE = [{"id": r.IMEI, "kind": "imei"}]
ACTIVATED = {"requestId": "r", "deviceIds": LINE, "deviceResponse": {"activateResponse": {"state": "Active"}}}
FAULT = {"faultResponse": {"faultcode": "NotFound", "faultstring": "No such device"}, "status": "Failed"}
pytestmark = pytest.mark.exhaustive


def tracked(pipeline, *callbacks):
    """The fleet after these. None may have been set aside."""
    for callback in callbacks:
        pipeline.wait(seconds=1)
        assert pipeline.post(callback if "httpMethod" in callback else r.connectivity(callback))[0] == 200
    pipeline.track()
    assert list(pipeline.resources.failures.objects()) == []
    fleet = Fleet(pipeline.resources.state)
    devices = list(fleet.every())
    assert fleet.counts().total == len(devices)
    return devices


def outcome(pipeline, request_id="r"):
    return summarize(request_id, History(pipeline.resources.state, 30).steps(request_id))


def nidd(member, status, **details):
    body = {
        "requestId": "r",
        "deviceIds": LINE,
        "status": status,
        "niddResponse": {member: {"accountName": "1-1"} | details},
    }
    return r.connectivity(body, "NiddService")


@pytest.mark.parametrize(
    ("status", "is_alive"), [("Delivered", True), ("DeliveryFailed", False), ("Queued", False), ("Odd", False)]
)
def test_only_a_delivered_nidd_message_is_a_sign_of_life(pipeline, status, is_alive):
    (device,) = tracked(pipeline, ACTIVATED, nidd("niddMTDeliveryResponse", status, reason="device not reachable"))
    assert ("last_seen" in device) == is_alive


def test_what_the_network_says_of_a_quiet_device_is_no_sign_of_life(pipeline):
    names = ("connectivity-suspend", "connectivity-plan", "connectivity-sms-sent", "sigfox-error", "sigfox-acknowledge")
    devices = tracked(pipeline, r.connectivity(r.usage_report(1)), *map(r.sample, names))
    assert len(devices) >= 3
    assert not any("last_seen" in device for device in devices)


@pytest.mark.parametrize("order", [1, -1])
def test_a_failed_nidd_set_up_does_not_fail_the_activation(pipeline, order):
    tracked(pipeline, *[ACTIVATED, nidd("niddConfigResponse", "ConfigFailed", reason="no plan")][::order])
    (device,) = outcome(pipeline)["devices"]
    assert (device["type"], device["outcome"]) == ("line.activated", "succeeded")
    assert [step["outcome"] for step in device["steps"]] == ["succeeded", "failed"][::order]


def test_a_nidd_set_up_does_not_save_a_failed_activation(pipeline):
    tracked(pipeline, {"requestId": "r", "deviceIds": LINE} | FAULT, nidd("niddConfigResponse", "ConfigCreated"))
    assert outcome(pipeline)["devices"][0]["outcome"] == "failed"


@pytest.mark.parametrize(
    ("state", "outcomes", "complete"),
    [("CampaignRequestFailed", ["failed"], True), ("CampaignRequestQueued", ["pending"], False), ("Odd", [], False)],
)
def test_a_campaign_that_did_not_run_is_no_success(pipeline, state, outcomes, complete):
    tracked(pipeline, r.by_token({"campaignId": "r", "campaignStatus": state}, "firmware/v2"))
    found = outcome(pipeline)
    known = [step["outcome"] for step in found.get("steps", []) if step["outcome"] != "unknown"]
    assert (known, found["complete"]) == (outcomes, complete)


def test_a_callback_of_unknown_shape_settles_nothing(pipeline):
    tracked(pipeline, {"requestId": "r", "deviceIds": LINE, "deviceResponse": {"newResponse": {"a": 1}}})
    assert (outcome(pipeline)["devices"][0]["outcome"], outcome(pipeline)["complete"]) == ("unknown", False)


def test_lines_that_share_a_placeholder_stay_apart(pipeline):
    placeholders = ["N/A", "n.a.", "000000000000000", "Unknown", "null", "-", "Not Available"]
    shared = [(kind, value) for value in placeholders for kind in ("imei", "iccid")] * 2
    lines = [
        [{"id": value, "kind": kind}, {"id": f"20255501{n:02d}", "kind": "mdn"}]
        for n, (kind, value) in enumerate(shared)
    ]
    devices = tracked(pipeline, *(r.restore(f"r{n}", deviceIds=ids) for n, ids in enumerate(lines)))
    assert [device["identifiers"] for device in devices] == [{"mdn": ids[1]["id"]} for ids in lines]


@pytest.mark.parametrize("ahead", [3600, 16_178_400_000], ids=["an hour", "centuries"])
@pytest.mark.parametrize("batches", [1, 2])
def test_a_time_in_the_future_does_not_outrank_real_ones(pipeline, ahead, batches):
    pipeline.now = pipeline.now.replace(microsecond=500_000)
    real = millis(pipeline.now) // 1000
    pipeline.post(r.sigfox("uplink", r.uplink(1, time=real + ahead, data="01")))
    if batches == 2:
        assert parse_time(tracked(pipeline)[0]["last_seen"]) <= pipeline.now
    (device,) = tracked(pipeline, r.sigfox("uplink", r.uplink(2, time=real, data="02")))
    assert (millis(parse_time(device["last_seen"])), device["last_payload"]) == (real * 1000, "02")
    assert device["lost_messages"] == 0


@pytest.mark.parametrize("time", [-5, "1969-12-31T23:59:59Z", "0001-01-01T00:00:00Z", "9999-12-31T23:59:59Z"])
def test_any_time_is_tracked(pipeline, time):
    sms = {"requestId": "r", "deviceIds": LINE, "messages": [{"message": "hi", "timestamp": time}]}
    devices = tracked(pipeline, r.sigfox("uplink", r.uplink(time=time)), sms)
    assert len(devices) == 2
    history = History(pipeline.resources.state, 30)
    for record in DeviceStore(pipeline.resources.state).get(device["id"] for device in devices).values():
        assert parse_time(record.state["last_seen"]) <= pipeline.now
        assert len(list(history.timeline(record.tenures))) == 1
    assert len(outcome(pipeline)["devices"]) == 1


@pytest.mark.parametrize("letter", ["\U0001f4e1", "\ud800"], ids=["four bytes each", "six bytes each"])
def test_long_names_are_tracked_and_stay_apart(pipeline, letter):
    names = [letter * 199 + end for end in "12"]
    callbacks = [r.restore(name, deviceIds=[{"id": name, "kind": "iccid"}]) for name in names]
    callbacks += [r.restore(deviceIds=[{"id": name, "kind": name}]) for name in names]
    callbacks += [r.sigfox("acknowledge", r.uplink(device=name, downlinkAck=True)) for name in names]
    assert len(tracked(pipeline, *callbacks)) == 6
    assert len(DeviceStore(pipeline.resources.state).find(names[0])) == 2
    assert len(outcome(pipeline, encodable(names[0]))["devices"]) == 1


def test_asking_about_a_device_does_not_create_it(pipeline):
    lost = {"txid": "t", "devLocationList": [{"msid": "2025550188", "error": {"type": "POSITION METHOD FAILURE"}}]}
    asked = [{"requestId": "r", "deviceIds": LINE} | FAULT, r.location(lost)]
    asked += [{"requestId": "s", "deviceIds": [{"id": "2", "kind": "imei"}], "status": "Pending"}]
    asked += [r.by_token({"campaignId": "c", "deviceId": "3", "status": "Failed"}, "firmware/v2")]
    assert tracked(pipeline, *asked) == []
    assert outcome(pipeline)["devices"][0]["outcome"] == "failed"
    (device,) = tracked(pipeline, ACTIVATED | {"requestId": "again"})
    (record,) = DeviceStore(pipeline.resources.state).find(device["id"])
    timeline = History(pipeline.resources.state, 30).timeline(record.tenures)
    assert [entry["type"] for entry in timeline] == ["line.activated", "request.failed"]
