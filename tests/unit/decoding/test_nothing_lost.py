"""What a device sent comes out, or an error says why it does not."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from carrierhook._internal.decoding.profiles import Profile
from carrierhook._internal.search import profile_trials, readings
from carrierhook._internal.sheets.csv_export import flattened
from tests.support import requests as r
from tests.support.parsing import parse, types
from tests.support.requests import uplink

NAMES = st.sampled_from(["a", "b", "a.b", "b.a", "a.b.a", '"a.b"', '"a', 'b"', ".", ""])
DECODING = Profile("p", decode="n::uint:8")


def count(value):
    return sum(map(count, value.values())) if isinstance(value, dict) else 1


@given(st.dictionaries(NAMES, st.recursive(st.just(1), lambda inner: st.dictionaries(NAMES, inner), max_leaves=8)))
def test_each_value_gets_a_column(members):
    assert len(flattened(members)) == count(members)


def test_only_a_name_that_clashes_is_quoted():
    members = {"a.b": 1, "a": {"b": 2}, "c.d": 3}
    assert flattened({"decoded": members}) == {'decoded."a.b"': 1, "decoded.a.b": 2, "decoded.c.d": 3}
    assert flattened(members | {'"a.b"': 4}) == {'"a.b"_2': 1, "a.b": 2, "c.d": 3, '"a.b"': 4}


def test_no_reading_takes_the_column_of_another(monkeypatch):
    decoded = {"time": 1, "decoded": {"time": 2}, "rssi": 3, "carrier": {"rssi": 4}, "level": 5, "same": 8}
    data = {"decoded": decoded, "custom_data": {"level": 6, "same": 8}, "rssi": 7}
    entry = {"id": "1", "type": "uplink.received", "occurred_at": "2030-01-31T08:00:00Z", "data": data}
    monkeypatch.setattr(readings.events, "timeline", lambda *_: [entry])
    found = readings.readings(None, None)
    assert sorted(found.rows[0][name] for name in found.fields) == [1, 2, 3, 4, 5, 6, 7, 8]


@pytest.mark.parametrize("name", ["truncated", "decode_error", "errors", "toJSON", "constructor", "password", "email"])
def test_no_readings_name_is_special(name):
    source = f"const decodeUplink = () => ({{data: {json.dumps({name: False, 'n': 1})}}})"
    (event,) = parse("sigfox/uplink", uplink(), profile=Profile("p", codec=source))
    assert event["data"] == {"payload": "01ff", "sequence": 1, "decoded": {name: False, "n": 1}}


def test_a_changed_reading_is_not_hidden_by_an_error_of_its_name():
    before, after = ({"decoded": {"decode_error": number}, "decode_error": "x"} for number in (1, 2))
    assert profile_trials._changes(before, after) == ["decode_error: 1 -> 2"]


@pytest.mark.parametrize("profile", [None, DECODING])
@pytest.mark.parametrize(
    ("sent", "cause"),
    [("Af8=", "may be base64"), ("01f", "odd number"), ("{data}", "holds '{'"), ([1, 255], "not hex text")],
)
def test_a_payload_that_cannot_be_read_is_kept_and_the_cause_is_named(sent, cause, profile):
    (event,) = parse("sigfox/uplink", uplink(data=sent), profile=profile)
    assert cause in event["data"]["decode_error"]
    assert event["data"]["extra"] == {"data": sent}


def test_a_missing_payload_is_an_error_only_where_one_was_to_be_decoded():
    def error(route="sigfox/uplink", profile=DECODING, **members):
        return parse(route, uplink(data={"hex": "01"}) | members, profile=profile)[0]["data"].get("decode_error")

    assert "--field data=KEY" in error()
    assert error(profile=None) is error("sigfox/data-advanced") is error(customData={"n": 1}) is None


def test_non_ip_data_that_is_not_base64_says_so():
    response = {"niddMONotificationResponse": {"message": "not base64!"}}
    body = {"deviceIds": [{"kind": "imei", "id": r.IMEI}], "niddResponse": response}
    (event,) = parse("thingspace/connectivity/NiddService", body)
    assert (event["data"]["message"], "not base64" in event["data"]["decode_error"]) == ("not base64!", True)


@pytest.mark.parametrize(
    "body",
    [
        "device : 1A2B3C / true",
        "device: 1A2B3C true",
        "id=1a2b3c;01ff",
        "device:1A2B3C/data:01ff",
        "device: ABCDEF | 01ff",
        "device: 1A2B3C\n01ff\ntime: 1800000000",
    ],
)
def test_text_that_follows_an_id_is_never_part_of_it(body):
    (event,) = parse("sigfox/uplink", body)
    assert (event["type"], "device" in event) == ("callback.unreadable", False)
    assert "--line-pattern" in event["data"]["reason"]


def test_a_line_pattern_reads_the_text_after_an_id():
    profile = Profile("p", line_pattern="device : {device} / {duplicate}")
    (event,) = parse("sigfox/uplink", "device : 1A2B3C / true", profile=profile)
    assert (event["device"], event["data"]) == ({"sigfox": "1A2B3C"}, {"duplicate": True})


@pytest.mark.parametrize("between", [" / ", " | ", " - "])
def test_a_mark_between_pairs_is_no_part_of_a_value(between):
    (event,) = parse("sigfox/uplink", between.join(["device : 1A2B3C", "data : 01ff", "seqNumber : 4"]))
    assert (event["device"], event["data"]) == ({"sigfox": "1A2B3C"}, {"payload": "01ff", "sequence": 4})


@pytest.mark.parametrize(
    ("body", "query", "fields"),
    [
        ("device: Bed 4", None, {}),
        ({"device": "12/4"}, None, {}),
        ("data=01", {"device": "12/4"}, {}),
        ("unit: 12/4", None, {"device": "unit"}),
    ],
)
def test_a_device_may_still_have_a_name(body, query, fields):
    assert types(parse("sigfox/uplink", body, query=query, profile=Profile("p", fields))) == ["uplink.received"]
