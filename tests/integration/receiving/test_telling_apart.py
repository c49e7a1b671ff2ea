"""Distinct callbacks are never taken for copies, and copies meet however slow AWS is."""

import itertools
import time
from dataclasses import replace

import pytest

from carrierhook._internal.decoding.profiles import Profile
from carrierhook._internal.decoding.store import ProfileStore
from carrierhook_cli._internal.local.stack import SAMPLE_CREDENTIALS
from tests.support import requests as r
from tests.support.parsing import types

SMS = {"message": "OK", "timestamp": "2026-09-14T02:00:00Z"}
OWN_NAMES = Profile("own", {"device": "unit", "time": "at", "data": "frame"})


def sms(number="2025550101", **more):
    return {"requestId": "r1", "deviceIds": [{"id": number, "kind": "mdn"}], "messages": [SMS]} | more


def change(name, attempt=1):
    body = {"deviceIds": [{"id": r.IMEI, "kind": "imei"}], "callbackCount": attempt}
    body["deviceResponse"] = {"externalProvisioningChangeResponse": {"change": name}}
    return r.connectivity(body, "ExternalProvisioningChanges")


def slow(pipeline, operation, seconds):
    pipeline.aws.interceptors.append(
        lambda called, _, proceed: time.sleep(seconds * (called == operation)) or proceed()
    )


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (r.connectivity(sms()), r.connectivity(sms("2025550102"))),
        (r.connectivity(sms()), r.connectivity(sms(requestId="r2"))),
        (r.connectivity(sms()), r.connectivity(sms(), "SMSDeliveryConfirmation")),
        (r.connectivity(r.restore(), query={"site": "a"}), r.connectivity(r.restore(), query={"site": "b"})),
        (r.sigfox("uplink", r.uplink(sensor="a")), r.sigfox("uplink", r.uplink(sensor="b"))),
    ],
)
def test_what_differs_in_anything_is_two_messages_and_each_meets_its_own_resend(pipeline, one, other):
    answers = [pipeline.post(event)[1] for event in (one, other, other, one)]
    assert [answer["status"] for answer in answers] == ["stored", "stored", "duplicate", "duplicate"]
    assert [answer["message_id"] for answer in answers[:2]] == [answer["message_id"] for answer in answers[:1:-1]]
    assert {item["route"]["S"] for item in pipeline.items()} == {one["path"][1:], other["path"][1:]}


def test_an_sms_keeps_its_own_device(pipeline):
    for number in ("2025550101", "2025550102"):
        pipeline.post(r.connectivity({"deviceIds": [{"id": number, "kind": "mdn"}], "messages": [SMS]}))
    assert [event["device"]["mdn"] for event in pipeline.publish()] == ["2025550101", "2025550102"]


def test_a_first_attempt_minutes_after_an_equal_one_is_new(pipeline, cli):
    for name in ("Suspend", "Restore", "Suspend"):
        pipeline.wait(minutes=6)
        assert [pipeline.post(change(name))[1]["status"] for _ in range(2)] == ["stored", "duplicate"]
    pipeline.wait(minutes=5)
    assert pipeline.post(change("Suspend", attempt=2))[1]["status"] == "duplicate"
    pipeline.track()
    assert (len(pipeline.publish()), cli("device", r.IMEI, "--json").json["line_state"]) == (3, "suspended")


def test_equal_content_that_leaves_the_spool_late_is_stored_once(pipeline):
    pipeline.post(r.connectivity(r.restore()))
    pipeline.wait(minutes=30)
    mend = pipeline.fail("PutItem")
    for attempt in (1, 2):
        assert pipeline.post(r.connectivity(r.restore(callbackCount=attempt)))[1]["status"] == "spooled"
        pipeline.wait(seconds=2)
    mend()
    pipeline.wait(minutes=30)
    pipeline.post(r.connectivity(r.restore()))
    assert (pipeline.drain(), len(pipeline.items())) == (2, 3)


def test_a_rotated_password_works_at_once_although_the_secret_is_slow(pipeline):
    pipeline.post(r.connectivity(r.restore()))
    new = replace(SAMPLE_CREDENTIALS["THINGSPACE"], current="n" * 20 + "e" * 10 + "w1234w5678")
    pipeline.resources.secret("THINGSPACE").write(new.dumps())
    slow(pipeline, "GetSecretValue", 0.5)
    assert pipeline.post(r.connectivity(r.restore("r-2"), password=new.current))[0] == 200
    assert pipeline.post(r.connectivity(r.restore("r-3")))[0] == 401


def test_a_credential_that_cannot_be_checked_gets_503(pipeline):
    pipeline.post(r.connectivity(r.restore()))
    pipeline.fail("GetSecretValue")
    assert pipeline.post(r.connectivity(r.restore("r-2"), password="p" * 40))[0] == 503
    assert pipeline.post(r.connectivity(r.restore("r-3")))[0] == 200


@pytest.mark.parametrize("trouble", ["slow", "down"])
def test_a_template_that_needs_its_profile_gets_one_id_whatever_the_table_does(pipeline, trouble):
    ProfileStore(pipeline.resources.state).put(OWN_NAMES)
    event = r.sigfox("uplink", {"unit": "1A2B3C", "at": 1_800_000_000, "frame": "01"}, query={"profile": "own"})
    mend = pipeline.fail("Query") if trouble == "down" else slow(pipeline, "Query", 0.5) or (lambda: None)
    assert pipeline.post(event)[0] == 200
    mend()
    pipeline.restart()
    pipeline.post(event)
    assert (pipeline.drain(), types(pipeline.publish())) == (trouble == "down", ["uplink.received"])


def test_rows_past_the_limit_are_refused_with_the_limit(pipeline):
    body = {"requestId": "big", "deviceResponse": {"usageResponse": list(itertools.repeat({"a": 1}, 50_001))}}
    status, answer = pipeline.post(r.connectivity(body))
    assert (status, answer["error"], pipeline.items()) == (
        413,
        "the body lists 50001 rows or devices; the limit is 50000",
        [],
    )
