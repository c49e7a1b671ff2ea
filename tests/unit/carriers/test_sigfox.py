import json
from urllib.parse import quote_plus, urlencode

import pytest

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.decoding.profiles import Profile
from tests.support.parsing import parse, types
from tests.support.requests import sample_body, uplink

CLEAN = {"device": "1A2B3C", "time": 1800000000, "seqNumber": 7, "data": "01ff"}


def core(event):
    return event["device"]["sigfox"], event["occurred_at"], event["data"].get("sequence"), event["data"].get("payload")


@pytest.mark.parametrize(
    ("route", "body", "query"),
    [
        ("uplink", {"deviceId": "1a2b3c", "timestamp": "1800000000", "seq": "7", "payload": "01FF"}, None),
        ("uplink", {"ID": "001A2B3C", "Time": 1800000000000, "seqNum": 7.0, "DATA": "0x01ff"}, None),
        ("uplink", CLEAN | {"time": "2027-01-15T09:00:00+01:00"}, None),
        ("UPLINK", [CLEAN], None),
        ("bidir", urlencode(CLEAN) + "&time=1800000000", None),
        ("uplink", "", {name: str(value) for name, value in CLEAN.items()}),
        ("uplink/1A2B3C", "time=1800000000&data=01ff", {"seq_number": "7"}),
        ("uplink", "device => 1A2B3C\r\ntime => 1800000000\r\nseq => 7\r\ndata => 01ff\r\n", None),
        ("uplink", "device:1A2B3C; time:1800000000; seq:7; data:01ff", None),
        ("uplink", "device=1A2B3C, time=1800000000, seq=7, data=01ff", None),
        ("uplink", "device=1A2B3C\ntime=1800000000\nseq=7\ndata=01ff", None),
        pytest.param("uplink", quote_plus(json.dumps(CLEAN)) + "=", None, id="S9"),
        ("uplink", "token=x&" + quote_plus(json.dumps(CLEAN)) + "=", None),
        ("uplink/batch", "batch=1A2B3C%3B1800000000%3B7%3B01ff", None),
    ],
)
def test_every_way_to_write_an_uplink_is_the_same_message(route, body, query):
    (event,) = parse(f"sigfox/{route}", body, query=query)
    assert event == parse("sigfox/uplink", CLEAN)[0]
    assert core(event) == ("1A2B3C", "2027-01-15T08:00:00Z", 7, "01ff")


def test_s5_a_copy_from_another_station_is_the_same_message():
    original, copy = (
        parse("sigfox/uplink", CLEAN | {"duplicate": duplicate, "station": station, "rssi": rssi})[0]
        for duplicate, station, rssi in ((False, "0A01", -110), (True, "0B02", -131))
    )
    assert (copy["type"], copy["id"]) == ("uplink.received", original["id"])


def test_s11_equal_readings_without_time_or_sequence_are_two_messages():
    first, second = (parse("sigfox/uplink", {"device": "1A", "data": "01"})[0] for _ in range(2))
    assert first["id"] != second["id"]


@pytest.mark.parametrize(
    ("route", "body", "copies_meet"),
    [
        ("uplink", '{"device": "1A", "time": 1800000000, "rssi": }', True),
        ("uplink/batch", "1A|1800000000|01", True),
        ("uplink", '{"assetName": "1A", "data": "01"}', False),
        ("uplink/batch", "1A|01", False),
    ],
)
def test_unreadable_messages_are_copies_only_if_they_hold_a_time(route, body, copies_meet):
    first, second = (parse(f"sigfox/{route}", body)[0] for _ in range(2))
    assert (first["type"], first["id"] == second["id"]) == ("callback.unreadable", copies_meet)


def test_s10_data_advanced_is_a_message_of_its_own():
    (enriched,) = parse("sigfox/data-advanced", CLEAN | {"lqi": "Average"})
    assert (enriched["type"], enriched["data"]["link_quality"]) == ("uplink.enriched", "average")
    assert enriched["message_id"] != parse("sigfox/uplink", CLEAN)[0]["message_id"]


def test_values_that_stand_for_nothing_are_left_out():
    (event,) = parse(
        "sigfox/bidir", CLEAN | {"rssi": None, "avgSnr": "N/A", "ack": "false", "data": "", "seqNumber": ""}
    )
    assert event["data"] == {"payload": "", "ack": False}


def test_a_payload_that_is_not_hex_is_kept_as_sent():
    data = parse("sigfox/uplink", CLEAN | {"data": "xyz"})[0]["data"]
    assert data.pop("decode_error").startswith("the payload is not hex: it holds 'x'")
    assert data == {"sequence": 7, "extra": {"data": "xyz"}}


@pytest.mark.parametrize("as_text", [False, True])
def test_a_computed_position_is_a_fix(as_text):
    body = sample_body("sigfox-data-advanced")
    if as_text:
        body = urlencode({name: value if isinstance(value, str) else json.dumps(value) for name, value in body.items()})
    enriched, fixed = parse("sigfox/data_advanced", body)
    assert enriched["data"]["stations"] == [{"station": "4F2A", "rssi": -118.5, "repetitions": 3}]
    assert fixed["data"] == {
        "latitude": 47.2102,
        "longitude": -1.5611,
        "radius_m": 1650,
        "method": "network",
        "sequence": 411,
    }


def test_a_position_with_status_0_is_no_fix():
    body = CLEAN | {"computedLocation": {"lat": 0, "lng": 0, "status": 0}}
    assert types(parse("sigfox/data-advanced", body)) == ["uplink.enriched"]


def test_a_stations_position_is_not_the_devices():
    data = parse("sigfox/uplink", CLEAN | {"lat": "43.0", "lng": "1.0"})[0]["data"]
    assert (data["station_latitude"], data["station_longitude"]) == (43, 1)


@pytest.mark.parametrize(
    ("code", "name"), [(0, "ACKED"), ("3", "OVERRUN_ERROR"), (8, "INVALID_CONFIGURATION"), (9, None)]
)
def test_acknowledge_codes_have_names(code, name):
    data = parse("sigfox/acknowledge", {"device": "1A", "infoCode": code})[0]["data"]
    assert (data.get("status"), data["info_code"]) == (name, int(code))


@pytest.mark.parametrize(
    ("code", "bounds"), [(0, (0, 0)), (1, (1, 4)), (3, (10, 49)), (13, (500, 799)), (14, (800, 999)), (15, (1000,))]
)
def test_repeater_ranges_have_bounds(code, bounds):
    data = parse("sigfox/repeater", {"device": "1A", "wrongMsg": code, "unwantedDevices": 15})[0]["data"]
    assert (tuple(data["wrong_messages"].values()), data["unwanted_devices"]) == (bounds, {"min": 15})


@pytest.mark.parametrize(
    "body", [{"device": "1a, 0CB3"}, {"device": ["1a", "0CB3"]}, "device=1a,0CB3", "device: 1a,0CB3"]
)
def test_an_error_gives_an_event_for_each_device(body):
    assert [event["device"] for event in parse("sigfox/error", body)] == [{"sigfox": "1A"}, {"sigfox": "CB3"}]


def test_an_unknown_kind_is_forwarded():
    (event,) = parse("sigfox/weather", CLEAN)
    assert (event["type"], event["data"]["extra"]) == ("callback.unrecognized", {"data": "01ff", "seqNumber": 7})


def test_a_profile_maps_other_names_nested_keys_and_headers():
    fields = {"device": "meta.ids.0", "data": "data.raw", "time": "header:X-Sent", "seq": "messageId"}
    body = {"id": "not-this", "meta": {"ids": ["1a2b3c"]}, "data": {"raw": "01ff"}, "messageId": "7"}
    (event,) = parse("sigfox/uplink", body, headers={"x-sent": "1800000000"}, profile=Profile("mine", fields))
    assert core(event) == ("1A2B3C", "2027-01-15T08:00:00Z", 7, "01ff")
    assert event["data"]["extra"] == {"id": "not-this"}


def test_fields_that_sigfox_decoded_are_kept():
    data = parse("sigfox/uplink", CLEAN | {"customData#temp": 21.5, "customData": {"on": True}, "level": 3})[0]["data"]
    assert (data["custom_data"], data["extra"]) == ({"on": True, "temp": 21.5}, {"level": 3})


def test_an_unknown_profile_loses_nothing():
    data = parse("sigfox/uplink", CLEAN, query={"profile": "typo"})[0]["data"]
    assert data == {"sequence": 7, "payload": "01ff", "decode_error": "there is no profile 'typo'"}


@pytest.mark.parametrize(
    ("profile", "cause"),
    [
        (Profile("a b"), "name"),
        (Profile("p", {"colour": "c"}), "no Sigfox variable"),
        (Profile("p", {"device": "header:Authorization"}), "credential"),
        (Profile("p", line_pattern="{device}{data}"), "nothing between {device} and {data}"),
        (Profile("p", line_pattern="device;data"), "no variable"),
        (Profile("p", decode="a::uint:8 b::uint:65"), "field 2"),
    ],
)
def test_a_profile_that_cannot_work_is_refused(profile, cause):
    with pytest.raises(InvalidError, match=cause):
        profile.checked()


@pytest.mark.parametrize(
    ("pattern", "body", "query"),
    [
        ("{device};{time};{data};", urlencode({"var": "A1;100;01;\nB2;200;;"}), None),
        ("{device};{time};{data};", "A1;100;01;B2;200;;", None),
        ("{device};{time};{data}", "A1;100;01;B2;200;", None),
        ("{device};{time};{data}", '"A1";"100";"01"\n"B2";"200";""', None),
        ("{device};{time};{data}", "A1;100;01;\r\nB2;200;\r\n", None),
        ("{device},{time},{data}", "", {"data": "A1,100,01\nB2,200,"}),
        ("{device},{time},{data}", urlencode({"x": "A1,100,01\nB2,200,"}), {"x": "A1,100,01\nB2,200,"}),
        ("{device};{time};{data}", quote_plus("A1;100;01\nB2;200;") + "=", None),
        ("id={device}&t={time}&d={data}", "id=A1&t=100&d=01\nid=B2&t=200&d=", None),
        (
            "device:{device},time:{time},data:{data}",
            urlencode({"v": "device:A1,time:100,data:01\ndevice:B2,time:200,data:"}),
            None,
        ),
    ],
)
def test_batch_lines_are_found_wherever_they_are(pattern, body, query):
    events = parse("sigfox/uplink/batch", body, query=query, profile=Profile("p", line_pattern=pattern))
    assert [core(event) for event in events] == [
        ("A1", "1970-01-01T00:01:40Z", None, "01"),
        ("B2", "1970-01-01T00:03:20Z", None, ""),
    ]


def test_one_bad_line_does_not_sink_the_others():
    events = parse("sigfox/uplink/batch", "A1;100;1;01\nnonsense\nB2;200;2;02")
    assert types(events) == ["uplink.received", "callback.unreadable", "uplink.received"]
    assert "{device};{time};{seqNumber};{data}" in events[1]["data"]["reason"]


def test_a_query_that_api_gateway_cut_at_a_semicolon_says_so():
    (event,) = parse("sigfox/uplink/batch", "", query={"batch": "A1"})
    assert "unencoded semicolon" in event["data"]["reason"]


def test_a_batch_too_long_to_split_still_gives_every_event():
    events = parse("sigfox/uplink/batch", "\n".join(f"{n + 1:X};100;1;01" for n in range(2001)))
    assert len({event["device"]["sigfox"] for event in events}) == len({event["id"] for event in events}) == 2001


def test_nan_and_64_bit_values_are_published():
    profile = Profile("p", decode="f::float:32 big::uint:64 low:4:int:64")
    (event,) = parse("sigfox/uplink", uplink(data="7fc00000" + "ff" * 8), profile=profile)
    assert event["data"]["decoded"] == {"f": "NaN", "big": "18446744073709551615", "low": -1}
