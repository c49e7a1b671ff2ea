import json

import pytest

from carrierhook._internal.base.errors import TooLargeError
from carrierhook._internal.base.times import parse_date, parse_time, rfc3339
from carrierhook._internal.decoding.profiles import Profile
from tests.support.parsing import CONNECTIVITY, meaning, parse
from tests.support.requests import restore, sample, sample_body

ROUTES = {
    "connectivity-suspend": CONNECTIVITY,
    "connectivity-upload": CONNECTIVITY,
    "connectivity-external-change": CONNECTIVITY,
    "location-result": "thingspace/location/DeviceLocation",
    "firmware-finished": "thingspace/firmware/v1",
    "sigfox-data-advanced": "sigfox/data-advanced",
    "sigfox-repeater": "sigfox/repeater",
}
ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


def rewritten(value, key=str, number=lambda number: number):
    if isinstance(value, dict):
        return {key(name): rewritten(member, key, number) for name, member in value.items()}
    if isinstance(value, list):
        return [rewritten(entry, key, number) for entry in value]
    return number(value) if isinstance(value, int | float) else value


@pytest.mark.parametrize("name", ROUTES)
def test_json_gives_the_same_events_however_it_is_saved(name):
    body = sample_body(name)
    pretty = json.dumps(body, indent="\t") + "\n"
    forms = [pretty.encode(encoding) for encoding in ENCODINGS] + [pretty.replace("\n", end) for end in ("\r\n", "\r")]
    forms += [rewritten(body, str.upper), rewritten(body, str.lower), rewritten(body, number=str)]
    for form in forms:
        assert meaning(parse(ROUTES[name], form)) == meaning(parse(ROUTES[name], body))


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("name", ["sigfox-uplink-form", "sigfox-uplink-text"])
def test_forms_and_text_give_the_same_events_in_any_unicode(name, encoding):
    body = sample(name)["body"]
    assert parse("sigfox/uplink", (body + "\r\n").encode(encoding)) == parse("sigfox/uplink", body)


@pytest.mark.parametrize(
    ("text", "encoding", "charset"),
    [
        ("Zähler 5€", "cp1252", ""),
        ("水位", "shift_jis", "; charset=Shift_JIS"),
        ("Zähler", "utf-8", "; charset=ISO-8859-1"),
    ],
)
def test_legacy_code_pages_are_read(text, encoding, charset):
    body = json.dumps({"smsMessage": text}, ensure_ascii=False).encode(encoding)
    (event,) = parse(CONNECTIVITY, body, headers={"content-type": f"application/json{charset}"})
    assert event["data"]["text"] == text


@pytest.mark.parametrize(
    "spelling",
    [
        *(1897653909, "1897653909", 1897653909000, "1897653909.0", "20300218140509", "2030-02-18T14:05:09Z"),
        *("2030-02-18t14:05:09z", "2030-02-18 14:05:09", "2030-02-18T14:05:09.0000000", "2030-02-18T09:05:09-05:00"),
        *("2030-02-18T14:05:09 UTC", "2030-02-18 15:05:09 +0100 CET", "02/18/2030 02:05:09 PM", "18/02/2030 14:05:09"),
        *("2030/02/18 14:05:09", "18.02.2030 14:05:09", "Mon, 18 Feb 2030 14:05:09 GMT", "Feb 18, 2030 9:05:09 am EST"),
        "2030-02-18 16:05:09 GMT+2",
    ],
)
def test_every_spelling_of_a_time_is_the_same_time(spelling):
    assert rfc3339(parse_time(spelling)) == "2030-02-18T14:05:09Z"


@pytest.mark.parametrize("spelling", ["02/03/2030", "3.2.2030", "20300203", "2030-02-03T23:00:00-08:00", "3 Feb 2030"])
def test_a_date_is_the_day_as_written_with_verizons_month_first(spelling):
    assert parse_date(spelling).isoformat() == "2030-02-03"


@pytest.mark.parametrize(
    "value", ["", "soon", "May", "12:30", "2030-13-45", "2030-02-18 14:05 XYZ", True, None, 1e300, -5]
)
def test_what_is_not_a_whole_time_is_not_guessed(value):
    with pytest.raises(ValueError):
        parse_time(value)


@pytest.mark.parametrize("status", ["SUCCESS", " success. ", "\uff33uccess"])
def test_a_status_is_read_however_it_is_typed(status):
    assert meaning(parse(CONNECTIVITY, restore(status=status))) == meaning(parse(CONNECTIVITY, restore()))


def test_broken_json_names_line_and_column():
    (event,) = parse(CONNECTIVITY, '{\n  "a": 1\n  "b": 2}')
    assert event["data"]["reason"].startswith("invalid JSON at line 3, column 3")


def test_a_lone_surrogate_does_not_sink_a_message():
    (event,) = parse(CONNECTIVITY, json.dumps(restore(comment="a\ud83d", requestId="\udc00")))
    assert (event["data"]["comment"], event["request_id"]) == ("a\\ud83d", "\\udc00")


def test_nesting_is_allowed_to_64_levels():
    assert parse(CONNECTIVITY, "[" * 64 + "]" * 64)[0]["type"] == "callback.unrecognized"
    for levels in (65, 1_000_000):
        with pytest.raises(TooLargeError, match="64 levels"):
            parse(CONNECTIVITY, "[" * levels + "]" * levels)


@pytest.mark.parametrize("profile", [None, Profile("own", {"device": "0.value", "data": "1.value"})])
def test_a_list_of_variables_is_read(profile):
    body = [
        {"variable": name, "value": value, "serie": "1800000000"}
        for name, value in (("device", "7A11C0"), ("data", "0a1b"))
    ]
    (event,) = parse("sigfox/uplink", body, profile=profile)
    assert (event["type"], event["device"], event["data"]["payload"]) == (
        "uplink.received",
        {"sigfox": "7A11C0"},
        "0a1b",
    )


@pytest.mark.parametrize("order", [1, -1])
def test_a_names_exact_spelling_wins(order):
    members = [("Lat", "-37.81234"), ("device", "7A11C0"), ("time", 1_800_000_000), ("data", "00"), ("lat", "-38.0")]
    assert parse("sigfox/uplink", dict(members[::order]))[0]["data"]["station_latitude"] == -38.0


def test_half_a_character_in_a_date_spoils_only_that_field():
    body = r'{"requestId": "r", "deviceResponse": {"suspendResponse": {"expectedResumeDate": "\ud800"}}}'
    (event,) = parse(CONNECTIVITY, body)
    assert (event["type"], list(event["data"]["extra"])) == ("line.suspended", ["expectedResumeDate"])
