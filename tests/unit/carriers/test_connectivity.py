import json

import pytest

from tests.support.parsing import CONNECTIVITY, meaning, parse, types
from tests.support.requests import IMEI, restore, sample_body, usage_report

FAULT = {"faultcode": "UnifiedWebService.REQUEST_FAILED.Unreachable", "faultstring": "No route"}


def sample(name, service="CarrierService", **changes):
    return parse(f"thingspace/connectivity/{service}", sample_body(f"connectivity-{name}") | changes)


def test_an_activation_has_all_its_identifiers_and_no_device_password():
    (event,) = meaning(sample("activate", requestId="r-1"))
    assert event == {
        "type": "line.activated",
        "version": 1,
        "occurred_at": "2030-01-31T08:00:01.204Z",
        "received_at": "2030-01-31T08:00:01.204Z",
        "request_id": "r-1",
        "device": {
            "imei": IMEI,
            "mdn": "2025550101",
            "iccid": "89148000004200000001",
            "imsi": "311480042000001",
            "msisdn": "12025550101",
        },
        "device_id": f"imei:{IMEI}",
        "tags": {},
        "data": {
            "state": "active",
            "service_plan": "IOT-50MB",
            "ip_address": "10.61.14.7",
            "device_username": "2025550101@vzw3g.com",
        },
    }


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("suspend", {"expected_resume_date": "2026-12-13", "max_suspend_days_allowed": 180}),
        ("suspension-status", {"suspend_date": "2026-09-14T00:00:00Z", "days_remaining_auto_resume": 88}),
        ("plan", {"service_plan": "IOT-1GB", "effective_date": "2026-10-01T00:00:00Z"}),
        ("throttled", {"throttling_percentage": 100, "usage": 1073741824, "usage_units": "BYT"}),
        ("usage", {"data_usage": 18432, "sms_usage": 6, "end_date": "2026-08-31T00:00:00Z"}),
        ("identifier", {"new_identifiers": {"imei": "359999000000006"}}),
        ("availability", {"device_found": True, "found": {"imei": True, "iccid": True}, "associated_with_mtn": False}),
        ("resume-notice", {"resume_date": "2026-12-13"}),
        ("external-change", {"change": "Activate", "state": "active", "group_names": ["pumps"]}),
        ("nidd-uplink", {"message": "AQIDBA==", "payload": "01020304"}),
        ("failure", {"code": "UnifiedWebService.REQUEST_FAILED.DeviceAlreadyActive", "reason": "Already active"}),
        ("sms-received", {"text": "PRESSURE OK"}),
    ],
)
def test_values_come_out_typed(name, expected):
    data = sample(name)[0]["data"]
    assert json.dumps({name: data[name] for name in expected}) == json.dumps(expected)


def test_the_carriers_time_and_account_reach_the_envelope():
    (event,) = sample("throttled")
    assert (event["occurred_at"], event["account"]) == ("2026-09-14T07:02:11Z", "0000424242-00001")
    assert [sms["occurred_at"] for sms in sample("sms-list")] == ["2026-09-14T07:10:05Z", "2026-09-14T07:14:40Z"]


def test_t6_two_statuses_under_one_request_id_are_two_events():
    queued, failed = (sample("nidd-delivery", status=status)[0] for status in ("Queued", "DeliveryFailed"))
    assert (queued["data"]["status"], failed["data"]["status"]) == ("Queued", "DeliveryFailed")
    assert queued["request_id"] == failed["request_id"]
    assert queued["message_id"] != failed["message_id"]


def test_t7_empty_placeholders_give_no_events():
    members = {"usageResponse": [], "smsDeliveryResponse": {}, "prlInformationResponse": {"prlVersion": None}}
    body = restore(deviceResponse=members | {"restoreResponse": {"restored": True}}, faultResponse={}, summary=None)
    (event,) = parse(CONNECTIVITY, body)
    assert (event["type"], event["data"]) == ("line.restored", {"restored": True})


@pytest.mark.parametrize("summary", [{"devicesRequested": 2}, {"devicesRequested": "0"}])
def test_t8_a_summary_alone_completes_a_request(summary):
    (event,) = parse(CONNECTIVITY, {"requestId": "never-seen", "summary": summary})
    assert (event["type"], event["request_id"], "device" in event) == ("request.completed", "never-seen", False)


@pytest.mark.parametrize("member", ["smsDeliveryResponse", "prlInformationResponse", "unheardOfResponse"])
def test_t9_a_nested_fault_fails_the_request(member):
    (event,) = parse(CONNECTIVITY, restore(status=None, deviceResponse={member: {"faultResponse": FAULT}}))
    assert (event["type"], event["device"]) == ("request.failed", {"imei": IMEI})
    assert (event["data"]["code"], event["data"]["reason"]) == (FAULT["faultcode"], "No route")


@pytest.mark.parametrize("bad_news", [{"status": "Failed"}, {"status": "FAILURE"}, {"faultResponse": FAULT}])
@pytest.mark.parametrize("name", ["activate", "suspend", "plan", "sms-sent", "sms-delivered", "nidd-config", "esim"])
def test_a_failed_callback_gives_no_success_event(name, bad_news):
    (event,) = sample(name, "DeviceProfileService", **bad_news)
    assert event["type"] == "request.failed"
    assert event["device"]
    assert {"code", "reason"} <= event["data"].keys()


@pytest.mark.parametrize(
    "member",
    [
        {"restoreResponse": {"restored": False}},
        {"deactivateResponse": {"deactivated": "false"}},
        {"smsDeliveryResponse": {"confirmation": "Undelivered"}},
        {"activateResponse": {"state": "Active", "status": "Failed"}},
    ],
)
def test_a_result_that_says_no_is_a_failure(member):
    assert types(parse(CONNECTIVITY, restore(deviceResponse=member))) == ["request.failed"]


def test_a_failed_upload_uploads_nothing():
    assert types(sample("upload", status="Failed")) == ["request.failed", "device.upload_failed"]


@pytest.mark.parametrize("status", ["Notified", "NoError"])
def test_a_word_that_only_looks_like_bad_news_is_none(status):
    assert types(sample("alert", "AlertService", status=status)) == ["alert.raised"]


def test_a_pending_request_is_held():
    assert types(sample("activate", status="Pending")) == ["request.held"]


def test_an_unreadable_or_unknown_field_goes_under_extra_as_sent():
    member = {"expectedResumeDate": "soon", "maxSuspendDaysAllowed": "90", "newThing": [1]}
    (event,) = parse(CONNECTIVITY, restore(deviceResponse={"suspendResponse": member}, region="west"))
    extra = {"expectedResumeDate": "soon", "newThing": [1], "region": "west"}
    assert event["data"] == {"max_suspend_days_allowed": 90, "extra": extra}


def test_an_unknown_shape_is_forwarded():
    (event,) = parse("thingspace/connectivity/QoS", restore(deviceResponse={"qosResponse": {"level": 3}}))
    assert (event["type"], event["device"]) == ("callback.unrecognized", {"imei": IMEI})
    assert event["data"]["extra"] == {"qosResponse": {"level": 3}, "status": "Success"}


def test_each_listed_device_gets_its_own_event():
    ids = [{"id": f"{kind}-{n}", "kind": kind} for n in range(500) for kind in ("imei", "iccid")]
    events = parse(CONNECTIVITY, restore(deviceIds=ids))
    assert [event["device"] for event in events] == [{"imei": f"imei-{n}", "iccid": f"iccid-{n}"} for n in range(500)]
    assert len({event["id"] for event in events}) == 500


def test_an_imei_sent_as_a_number_gets_its_zero_back():
    assert parse(CONNECTIVITY, restore(imei=13999000000001))[0]["device"] == {"imei": "013999000000001"}


def test_people_stay_off_the_bus_even_in_unknown_fields():
    attributes = [{"key": "PrimaryPlaceOfUseFirstName", "value": "PERSONAL"}, {"key": "Sku", "value": "A1"}]
    unknown = {"site": {"address": {"city": "PERSONAL"}, "lastName": "PERSONAL"}, "attributes": attributes}
    (event,) = parse(CONNECTIVITY, restore(details=unknown))
    assert event["data"]["extra"] == {"details": {"site": {}, "attributes": [{"key": "Sku", "value": "A1"}]}}


def test_what_every_event_would_repeat_is_cut_so_that_size_stays_linear():
    events = parse(CONNECTIVITY, usage_report(500) | {"blob": "x" * 100_000})
    assert len(events) == 500
    assert all(event["data"]["truncated"] == ["extra"] and "data_usage" in event["data"] for event in events)


def test_an_event_always_fits_eventbridge():
    (event,) = parse(CONNECTIVITY, restore(blob="é" * 600_000))
    assert event["data"] == {"restored": True, "truncated": ["extra"]}


def test_numbers_that_eventbridge_refuses_become_text():
    body = json.dumps(restore())[:-1] + ', "big": 89148000000000000019, "nan": NaN, "huge": 1e999}'
    assert parse(CONNECTIVITY, body)[0]["data"]["extra"] == {
        "big": "89148000000000000019",
        "nan": "NaN",
        "huge": "1e999",
    }
