import pytest

from tests.support.parsing import parse, types
from tests.support.requests import sample_body

LOCATION, FIRMWARE = "thingspace/location/Location", "thingspace/firmware/v1"


@pytest.mark.parametrize("spelling", ["txId", "txid"])
def test_a_ready_report_names_its_transaction(spelling):
    (event,) = parse(LOCATION, {"aname": "1-1", spelling: "t-1", "status": "completed", "expiryDate": "2030-03-01"})
    assert (event["type"], event["account"], event["request_id"]) == ("location.report_ready", "1-1", "t-1")
    assert event["data"] == {"status": "COMPLETED", "expiry_date": "2030-03-01"}


@pytest.mark.parametrize(("status", "expected"), [("FAILED", "request.failed"), ("INPROGRESS", "request.held")])
def test_only_a_completed_report_is_ready(status, expected):
    assert types(parse(LOCATION, {"txid": "t-1", "status": status})) == [expected]


def test_a_usage_alert_has_numbers():
    (event,) = parse(LOCATION, sample_body("location-usage-alert"))
    assert event["occurred_at"] == "2026-09-14T08:00:12Z"
    assert event["data"] == {"service": "Location", "usage": 4012, "max_allowance": 5000, "threshold_percent": 80}


@pytest.mark.parametrize(("offset", "hour"), [(None, "07"), ("-0500", "12"), ("0100", "06")])
def test_x_is_latitude_and_the_offset_counts(offset, hour):
    found = {"time": "20260914071205", "x": "41.5", "y": "-87.25", "radius": "850", "utcoffset": offset}
    (event,) = parse(LOCATION, {"msid": "2025550101", "pd": found})
    assert event["data"] == {"latitude": 41.5, "longitude": -87.25, "radius_m": 850}
    assert (event["device"], event["occurred_at"]) == ({"mdn": "2025550101"}, f"2026-09-14T{hour}:12:05Z")


def test_a_position_off_the_globe_is_no_fix():
    assert types(parse(LOCATION, {"msid": "1", "pd": {"x": "141", "y": "0"}})) == ["location.failed"]


def test_each_image_and_each_device_has_an_event():
    released = parse(FIRMWARE, sample_body("firmware-released"))
    assert [event["data"]["to_version"] for event in released] == ["2.4", "1.1"]
    assert released[0]["data"]["launch_date"] == "2026-09-01T15:30:08.412Z"
    finished, upgraded, failed = parse(FIRMWARE, sample_body("firmware-finished"))
    assert finished["request_id"] == upgraded["request_id"] == failed["request_id"]
    assert (upgraded["device"], failed["device"]) == ({"imei": "359999000000001"}, {"imei": "359999000000002"})


@pytest.mark.parametrize(
    "member",
    [
        {"upgradeProgress": {"resultCode": "Failed", "resultReason": "No licence"}},
        {"upgradeScheduled": {"status": "Canceled"}},
    ],
)
def test_an_upgrade_that_failed_has_not_started(member):
    assert types(parse(FIRMWARE, member)) == ["request.failed"]


def test_a_v3_body_is_forwarded_whole():
    (event,) = parse("thingspace/firmware/v3", {"campaignStatus": "Ended", "devices": [{"deviceId": "1"}]})
    assert event["data"]["extra"] == {"campaignStatus": "Ended", "devices": [{"deviceId": "1"}]}
