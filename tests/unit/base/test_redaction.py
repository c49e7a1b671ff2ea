"""The credential goes, whole, and nothing else does."""

import base64
import json
from urllib.parse import quote, quote_plus

import pytest

from carrierhook._internal.base.redaction import hide, redact_body
from carrierhook._internal.carriers.sigfox import callbacks as sigfox
from carrierhook._internal.carriers.thingspace import callbacks as thingspace
from carrierhook._internal.events.request import Request
from tests.support.parsing import CONNECTIVITY, NOW, parse

TOKEN = "made0up0token0for0this0test0a1b2c3d4e5f6"


def stored(body, route="sigfox/uplink", query=(), headers=None):
    request = Request(tuple(route.split("/")), NOW, body.encode(), query, headers or {})
    carrier = (sigfox, lambda _: {}) if route.startswith("sigfox") else (thingspace,)
    return carrier[0].arrivals(request, lambda text: hide(text, [TOKEN]), *carrier[1:])[0].message


@pytest.mark.parametrize(
    "form",
    [
        "token:@|device:1A2B3C|time:1800000000|data:01ff",
        "device:1A2B3C|password=@|time:1800000000",
        "token:@/device:1A2B3C",
        "token=@&device=1A2B3C",
        "token: @ device: 1A2B3C",
        "token:@\tdevice:1A2B3C",
        "token => @\r\ndevice => 1A2B3C",
        "password:\n  @\ndevice: 1A2B3C",
        "v=token%3A@%7Cdevice%3A1A2B3C",
        "v=token%3D@%26device%3D1A2B3C",
        "v=token%3A@%0D%0Adevice%3A1A2B3C",
        "v=token%3A@%2C1A2B3C",
        "%7B%22password%22%3A%22@%22%2C%22device%22%3A%221A%22%7D=",
        "key=Password&value=@&device=1A2B3C",
        "secret_key=@&password2=@&private-key=@&device=1A",
        '{"password":\n  "@", "device": "1A2B3C"',
        '{"a": "{\\"password\\":\\"@\\",\\"device\\":\\"1A\\"}", oops',
        "{\u201cpassword\u201d:\u201c@\u201d,\u201cdevice\u201d:\u201c1A\u201d}",
        "{'password': '@', 'device': '1A'}",
        '[{"key": "Password", "value": "@"}, {"key": "Plan", "value": "x"}',
        '[{"value": "@", "name": "api_key"}, {"value": "x", "name": "Plan"}',
        '<a><Password type="t">@</Password><device>1A</device></a>',
        "<a><wsse:Password\n Type='x#PasswordText'>@</wsse:Password>\n<b>kept</b></a>",
        "<a><Password><value>@</value></Password></a>",
        '<a password="@" device="1A"/>',
        '<a><attr name="Password">@</attr><attr name="Plan">x</attr></a>',
        '<a><attr key="Password" value="@"/><attr key="Plan" value="x"/></a>',
        '<a><attr value="@" name="token"/><attr value="x" name="Plan"/></a>',
        "<a><key>Password</key>\n<value>@</value><key>Plan</key><value>x</value></a>",
        '--b\r\nContent-Disposition: form-data; name="password"\r\n\r\n@\r\n--b--',
        "see https://user:@\0example.com/a?token=@&device=1A",
    ],
)
def test_only_the_credential_goes(form):
    sent, kept = (form.replace("@", value).replace("\0", "@") for value in ("hunter2", "[redacted]"))
    assert redact_body(sent) == kept


@pytest.mark.parametrize(
    "body",
    [
        "username:\ndevice: 1A2B3C\ndata: 01",
        "username: \r\ndevice: 1A2B3C",
        "password =>\n  device => 1A2B3C",
        "username: device: 1A2B3C",
        "username:|device:1A2B3C",
        "username=&device=1A2B3C",
        "token:\n1A2B3C,1800000000,1,01",
        "<a><Password/><device>1A2B3C</device><Token></Token>kept</a>",
        "device=1A&customData#token=3&customData%23secret=true",
        '{"device": "1A", "customData#token": 3, "customData": {"secret": "1"}}',
        '{"messages":[{"message":"{\\"token\\": \\"the device\'s own\\"}"}],"plan":"Basic subscription"}',
    ],
)
def test_a_name_without_a_credential_takes_nothing_with_it(body):
    assert redact_body(body) == body


@pytest.mark.parametrize(
    ("sent", "kept"),
    [
        ("password=hun|ter/2#x&device=1A", "password=[redacted]&device=1A"),
        ("password=hun%2Cter%3B2&device=1A", "password=[redacted]&device=1A"),
        ("device: 1A\npassword: correct horse staple\ndata: 01", "device: 1A\npassword: [redacted]\ndata: 01"),
        ("Authorization: Basic dXNlcjpwYXNz\ndevice: 1A", "Authorization: [redacted]\ndevice: 1A"),
        ("Authorization: user:hunter2\ndevice: 1A", "Authorization: [redacted]\ndevice: 1A"),
        ("<a><Password><![CDATA[a<b]]></Password>kept</a>", "<a><Password>[redacted]</Password>kept</a>"),
        ('password=hun"ter2&device=1A', "password=[redacted]&device=1A"),
    ],
)
def test_a_credential_with_separators_in_it_goes_whole(sent, kept):
    assert redact_body(sent) == kept


@pytest.mark.parametrize("separator", "|/#~:-_ ")
def test_the_stacks_token_ends_where_it_ends(separator):
    rest = separator.join(["", "1A2B3C", "1800000000", "01ff"])
    assert stored(f"token:{TOKEN}{rest}").body == f"token:[redacted]{rest}"


@pytest.mark.parametrize(
    "member",
    [
        {"key": "Password", "value": "hunter2"},
        [{"Name": "api-key", "Value": "hunter2"}],
        [{"variable": "token", "value": ["hunter2"]}],
        [{"kind": "secret", "id": "hunter2"}],
        [["Authorization", "hunter2"]],
        {"secretKey": "hunter2", "passphrase": "hunter2", "password2": "hunter2"},
        json.dumps({"inner": {"password": "hunter2"}}),
        "<Password type='t'>hunter2</Password>",
        "https://user:hunter2@example.com/?token=hunter2",
        "Bearer hunter2hunter2",
    ],
    ids=str,
)
@pytest.mark.parametrize(
    "route", [CONNECTIVITY, "thingspace/location/Location", "thingspace/firmware/v2", "sigfox/uplink"]
)
def test_a_credential_in_json_is_neither_stored_nor_published(route, member):
    body = json.dumps({"device": "1A", "other": member, "kept": "yes"})
    for found in (stored(body, route).body, json.dumps(parse(route, body))):
        assert "hunter2" not in found
        assert "yes" in found


def spellings():
    raw = TOKEN.encode()
    for before in (b"", b"a", b"a:", b"user:", b"\xfb\xff?"):
        yield base64.b64encode(before + raw).decode()
        yield quote(base64.b64encode(before + raw + b"\n").decode(), safe="")
        yield base64.urlsafe_b64encode(before + raw).decode().rstrip("=")
    yield from (raw.hex(), raw.hex().upper(), TOKEN.upper(), "".join(f"%{byte:02X}" for byte in raw))


@pytest.mark.parametrize("spelled", list(spellings()))
def test_the_stacks_token_is_found_however_it_is_encoded(spelled):
    body = f"device=1A&note={quote_plus(spelled, safe='%')}&data=01"
    message = stored(body, query=(("q", spelled),), headers={"x-login": spelled})
    for place in (message.body, message.query[0][1], message.headers["x-login"]):
        assert "[redacted]" in place
        assert spelled[12:24] not in place
    assert message.body.endswith("&data=01")


def test_another_systems_credential_in_a_header_or_parameter_goes_too():
    headers = {
        "x-upstream": "Basic dXNlcjpodW50ZXIy",
        "referer": "https://a.example/?token=hunter2",
        "x-auth": "hunter2",
    }
    message = stored("device=1A", query=(("name", "password"), ("value", "hunter2")), headers=headers)
    assert message.headers == {"x-upstream": "[redacted]", "referer": "https://a.example/?token=[redacted]"}
    assert message.query == (("name", "password"), ("value", "[redacted]"))


@pytest.mark.parametrize("name", ["contact", "address", "phone", "zip", "city", "customer", "email", "street"])
@pytest.mark.parametrize("reading", [True, 0, 21.5, "1", "open", "0a1b2c3d4e5f60718293a4b5"])
def test_a_reading_is_never_taken_for_personal_data(name, reading):
    body = {"device": "1A", f"customData#{name}": reading, name: reading, "sensors": {name: reading}}
    for kind in ("uplink", "bidir", "data-advanced"):
        data = parse(f"sigfox/{kind}", body)[0]["data"]
        assert (data["custom_data"], data["extra"]) == ({name: reading}, {name: reading, "sensors": {name: reading}})
    assert parse("sigfox/uplink", {"device": "1A", "customData": {name: reading}})[0]["data"]["custom_data"]
    assert parse("sigfox/status", {"device": "1A", name: reading})[0]["data"]["extra"] == {name: reading}


def test_a_person_in_a_sigfox_template_is_still_not_published():
    body = {"device": "1A", "address": "1 Sample Street", "email": "a@example.com", "ownerName": "Sample", "level": 3}
    assert parse("sigfox/uplink", body | {"customData#password": "hunter2"})[0]["data"] == {"extra": {"level": 3}}
