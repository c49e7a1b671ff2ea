"""A status that we do not understand is never a success, in any of ThingSpace's APIs."""

import hashlib

import pytest

from tests.support.parsing import CONNECTIVITY, parse, types
from tests.support.requests import IMEI, restore, sample_body

V1, V2, V3 = (f"thingspace/firmware/v{number}" for number in (1, 2, 3))
RESULTS = ["activate", "suspend", "restore", "deactivate", "plan", "identifier", "sms-delivered", "nidd-config"]


@pytest.mark.parametrize(
    ("state", "expected"),
    [
        ("CampaignRequestPending", "request.held"),
        ("CampaignRequestQueued", "request.held"),
        ("CampaignQueued", "request.held"),
        ("CampaignPreScheduled", "request.held"),
        ("CampaignRequestFailed", "request.failed"),
        ("CampaignFailed", "request.failed"),
        ("CampaignCancelled", "request.failed"),
        ("CampaignAborted", "request.failed"),
        ("CampaignScheduled", "firmware.upgrade_scheduled"),
        ("CAMPAIGN_IN_PROGRESS", "firmware.upgrade_started"),
        ("CampaignEnded", "firmware.upgrade_finished"),
        ("CampaignPaused", "callback.unrecognized"),
        (None, "callback.unrecognized"),
    ],
)
@pytest.mark.parametrize(("route", "member"), [(V2, "campaignStatus"), (V3, "status")])
def test_each_campaign_state_has_its_event_and_the_id_that_the_first_release_gave(route, member, state, expected):
    (event,) = parse(route, {"accountName": "1-1", "campaignId": "c1", member: state})
    assert (event["type"], event["request_id"], event["account"]) == (expected, "c1", "1-1")
    assert event["id"] == hashlib.sha256(f"{event['message_id']}/callback.unrecognized/1".encode()).hexdigest()[:32]


def test_a_failed_campaign_gives_its_reason_and_keeps_the_rest():
    body = {"id": "c1", "status": "CampaignRequestFailed", "reason": "No licence", "deviceList": [IMEI]}
    (event,) = parse(V2, {"campaign": body})
    assert event["data"] == {"code": "CampaignRequestFailed", "reason": "No licence", "extra": {"deviceList": [IMEI]}}


def test_an_ended_campaign_upgrades_only_the_devices_that_say_so():
    states = ["UpgradeSuccess", "DeviceRejected", "UpgradePending", "NoDeviceDataFromNetwork", None]
    devices = [{"deviceId": f"35999900000000{n}", "status": state} for n, state in enumerate(states)]
    events = parse(V2, {"campaignId": "c1", "status": "CampaignEnded", "softwareName": "fw", "deviceList": devices})
    assert types(events) == [
        *("firmware.upgrade_finished", "firmware.device_upgraded", "firmware.device_failed", "request.held"),
        *("callback.unrecognized", "callback.unrecognized"),
    ]
    assert [event["device"]["imei"] for event in events[1:]] == [one["deviceId"] for one in devices]
    assert events[1]["data"] == {"firmware_name": "fw", "status": "succeed"}
    assert len({event["id"] for event in events}) == 6


def test_a_callback_about_one_device_does_not_fail_its_campaign():
    (event,) = parse(V3, {"campaignId": "c1", "deviceId": IMEI, "status": "UpgradeFailed", "resultReason": "Battery"})
    assert (event["type"], event["device"]) == ("firmware.device_failed", {"imei": IMEI})
    assert event["data"] == {"status": "fail", "reason": "Battery"}


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ({"upgradeScheduled": {"upgradeId": "u", "status": "RequestPending"}}, "request.held"),
        ({"upgradeScheduled": {"upgradeId": "u", "status": "Blocked"}}, "callback.unrecognized"),
        ({"upgradeScheduled": {"campaignId": "u", "status": "CampaignScheduled"}}, "firmware.upgrade_scheduled"),
        ({"upgradeFinished": {"upgradeId": "u", "status": "UpgradeFailed"}}, "request.failed"),
        ({"upgradeFinished": {"upgradeId": "u"}, "campaignStatus": "CampaignAborted"}, "request.failed"),
        ({"upgradeProgress": {"upgradeId": "u", "errorCode": "INVALID_PARAMETER"}}, "request.failed"),
        ({"upgradeProgress": {"upgradeId": "u"}, "faultResponse": {"faultcode": "X"}}, "request.failed"),
    ],
)
def test_an_upgrades_member_does_not_outrank_its_status(body, expected):
    assert [(event["type"], event["request_id"]) for event in parse(V1, body)] == [(expected, "u")]


@pytest.mark.parametrize("status", ["Blocked", "PartiallyApplied", 500, False, {"code": 7}])
@pytest.mark.parametrize("name", RESULTS)
def test_a_result_under_an_unknown_status_is_forwarded_and_claims_nothing(name, status):
    (event,) = parse(CONNECTIVITY, sample_body(f"connectivity-{name}") | {"status": status})
    assert (event["type"], bool(event["device"])) == ("callback.unrecognized", True)
    assert str(event["data"]["extra"]["status"]) == str(status)


@pytest.mark.parametrize("name", ["throttled", "sms-received", "nidd-uplink", "external-change"])
def test_a_report_is_true_whatever_its_status(name):
    body = sample_body(f"connectivity-{name}")
    assert types(parse(CONNECTIVITY, body | {"status": "Notice"})) == types(parse(CONNECTIVITY, body))


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"deviceResponse": {"suspendResponse": {"status": "Blocked"}}}, "callback.unrecognized"),
        ({"deviceResponse": {"suspendResponse": {"status": "Pending"}}}, "request.held"),
        ({"deviceResponse": {"suspendResponse": {"suspended": False}}}, "request.failed"),
        ({"deviceResponse": {"suspendResponse": {"errorCode": "X.REQUEST_FAILED.Y"}}}, "request.failed"),
        ({"deviceResponse": {"activateResponse": {"state": "Pending activation"}}}, "request.held"),
        ({"deviceResponse": {"smsDeliveryResponse": {"notice": "120 hours"}}}, "callback.unrecognized"),
        ({"status": None, "deviceResponse": {"status": "Failed", "restoreResponse": {"a": 1}}}, "request.failed"),
        ({"errorCode": "X.REQUEST_FAILED.Y", "errorMessage": "No"}, "request.failed"),
        ({"deviceResponse": {"status": "Failed", "restoreResponse": {"restored": True}}}, "request.failed"),
        ({"status": "PendingFailed"}, "request.failed"),
        ({"errorCode": 0, "errorMessage": "OK"}, "line.restored"),
        ({"status": None}, "line.restored"),
    ],
)
def test_bad_or_unknown_news_counts_wherever_it_stands(changes, expected):
    assert types(parse(CONNECTIVITY, restore() | changes)) == [expected]


@pytest.mark.parametrize(
    "member",
    [
        {"suspendResponse": {"status": "Queued"}},
        {"deviceChangeServicePlanResponse": {"status": "pending"}},
        {"activateResponse": {"state": "Pending activation"}},
    ],
)
@pytest.mark.parametrize(
    ("around", "inside", "code"),
    [
        ({"status": "Failed"}, {}, "Failed"),
        ({"status": "Queued"}, {"status": "Failed"}, "Failed"),
        ({"status": None, "faultResponse": {"faultcode": "X.Denied"}}, {}, "X.Denied"),
    ],
)
def test_a_failure_outranks_a_member_that_still_waits(member, around, inside, code):
    (event,) = parse(CONNECTIVITY, restore() | around | {"deviceResponse": member | inside})
    assert (event["type"], event["data"]["code"], event["data"]["reason"]) == ("request.failed", code, code)
    assert event["data"]["extra"].items() >= next(iter(member.values())).items()


def test_a_hold_for_approval_is_no_failure_under_a_failed_status():
    held = {"suspendResponse": {"faultResponse": {"faultcode": "X.REQUEST_ONHOLD.Credit"}}}
    assert types(parse(CONNECTIVITY, restore() | {"status": "Failed", "deviceResponse": held})) == ["request.held"]


def test_a_failed_delivery_outranks_its_queued_member():
    body = {"status": "DeliveryFailed", "niddResponse": {"niddMTDeliveryResponse": {"status": "Queued"}}}
    (event,) = parse(CONNECTIVITY, body)
    assert (event["data"]["status"], event["data"]["extra"]["status"]) == ("DeliveryFailed", "Queued")
