import base64
import json
from datetime import timedelta

import pytest

from carrierhook._internal.carriers.thingspace.verify import mac
from carrierhook._internal.receiving.credentials import Credentials, url_token
from carrierhook_cli._internal import callbacks
from tests.support import requests as r
from tests.support.requests import LOCATION_KEY, PASSWORD, SIGFOX_TOKEN, URL_TOKEN, gateway, restore, uplink

NEW = "a-new-credential-0123456789"
REPORT = {"txid": "t<1>", "aname": "é", "status": "COMPLETED"}


def basic(login):
    return {"Authorization": "Basic " + base64.b64encode(login.encode()).decode()}


def test_every_sample_is_accepted_as_it_stands(pipeline):
    statuses = {name: pipeline.post(r.sample(name))[0] for name in callbacks.sample_names()}
    assert {name: status for name, status in statuses.items() if status != 200} == {"sigfox-bidir": 204}
    assert len({event["message_id"] for event in pipeline.publish()}) == len(pipeline.items()) >= len(statuses)


@pytest.mark.parametrize(
    "event",
    [
        r.by_token(restore(username="", password="")),
        r.by_token({"campaignId": "c"}, "firmware/v2"),
        r.connectivity(restore(), address="192.0.2.7"),
        gateway("/sigfox/uplink", uplink(), headers={"AUTHORIZATION": f"bearer {SIGFOX_TOKEN}"}),
        gateway("/sigfox/uplink", uplink(), headers=basic(f"anyone:{SIGFOX_TOKEN}")),
        gateway("/sigfox/uplink", uplink(), headers=basic("old:system"), query={"Token": SIGFOX_TOKEN}),
        gateway("/sigfox/uplink", f"token={SIGFOX_TOKEN}&device=1A&data=01"),
        gateway("/sigfox/uplink/batch", f"token={SIGFOX_TOKEN}&batch=1A;100;1;01%0A1B;100;1;01"),
        gateway("/sigfox/uplink/batch", f"batch=1A;100;1;01&token={SIGFOX_TOKEN}"),
    ],
)
def test_each_form_of_credential_is_accepted(pipeline, event):
    assert pipeline.post(event)[0] == 200


@pytest.mark.parametrize(
    "signed",
    [
        json.dumps(REPORT, indent=2),
        '{"aname":"é","status":"COMPLETED","txid":"t<1>"}',
        '{"aname":"\\u00e9","status":"COMPLETED","txid":"t<1>"}',
        '{"aname":"é","status":"COMPLETED","txid":"t\\u003c1\\u003e"}',
    ],
)
def test_the_mac_may_cover_the_raw_or_the_sorted_body(pipeline, signed):
    headers = {"mac": f'"{mac(LOCATION_KEY, signed.encode()).upper()}"'}
    assert (
        pipeline.post(gateway("/thingspace/location/Location", json.dumps(REPORT, indent=2), headers=headers))[0] == 200
    )


@pytest.mark.parametrize(
    ("event", "status", "cause"),
    [
        (r.connectivity(restore(), password="wrong"), 401, "wrong username or password"),
        (r.connectivity(restore(), password=""), 401, "no password"),
        (r.connectivity(restore(), password=[PASSWORD]), 401, "wrong username or password"),
        (r.connectivity(restore(), password=URL_TOKEN), 401, "wrong username or password"),
        (r.by_token(restore(username="carrierhook", password="wrong")), 401, "wrong username or password"),
        (r.by_token(restore(username="other", password=PASSWORD)), 401, "wrong username or password"),
        (gateway("/thingspace/connectivity/QoS/wrong", "{"), 401, "wrong token"),
        (gateway("/thingspace/firmware/v2", {"username": "carrierhook", "password": PASSWORD}), 401, "no token"),
        (gateway("/thingspace/connectivity/QoS", '{\n "password": oops}'), 400, "line 2, column 14"),
        (gateway("/thingspace/connectivity/QoS", ""), 400, "empty"),
        (gateway("/thingspace/location/Location", REPORT), 401, "no Mac"),
        (r.location(REPORT, NEW), 401, "matches no key"),
        (r.sigfox("uplink", uplink(), token=PASSWORD), 401, "wrong token"),
        (gateway("/sigfox/uplink", uplink(), headers=basic(f"{SIGFOX_TOKEN}:")), 401, "wrong token"),
        (gateway("/sigfox/uplink", uplink()), 401, "no token"),
        (r.connectivity(restore(), address=r.SIGFOX_ADDRESS), 403, "not allowed"),
        (
            r.sigfox("uplink", uplink(), address="203.0.113.9", headers={"X-Forwarded-For": r.SIGFOX_ADDRESS}),
            403,
            "not allowed",
        ),
        (r.by_token(b" " * (4 * 1024 * 1024 + 1)), 413, "limit is 4194304"),
        (r.by_token("[" * 65 + "]" * 65), 413, "64 levels"),
        (r.sigfox("uplink", '{"a":' * 70 + "1" + "}" * 70), 413, "64 levels"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_its_cause_and_stores_nothing(pipeline, capsys, event, status, cause):
    answered, body = pipeline.post(event)
    assert (answered, cause in body["error"]) == (status, True), body
    assert pipeline.items() == pipeline.spooled() == []
    assert json.loads(capsys.readouterr().out.splitlines()[0])["reason"] == body["error"]


def test_only_refusals_from_a_carriers_address_raise_the_alarm(pipeline, capsys):
    pipeline.post(r.connectivity(restore(), password="wrong", address="192.0.2.7"))
    assert "RefusedFromCarrier" not in capsys.readouterr().out
    pipeline.post(r.connectivity(restore("r-9"), password="wrong"))
    line, metric = map(json.loads, capsys.readouterr().out.splitlines())
    assert (line["request_id"], line["address"], metric["RefusedFromCarrier"]) == ("r-9", r.THINGSPACE_ADDRESS, [1.0])


@pytest.mark.parametrize("value", ["", "short", "CHANGEME-CHANGEME-CHANGEME", "<your token goes here>", "x" * 40])
def test_an_empty_or_placeholder_credential_opens_nothing(pipeline, value):
    for name in ("THINGSPACE", "LOCATION", "SIGFOX"):
        pipeline.resources.secret(name).write(Credentials(value, "carrierhook").dumps())
    events = [
        r.connectivity(restore(), password=value),
        r.location(REPORT, value),
        r.sigfox("uplink", uplink(), token=value),
    ]
    events.append(gateway(f"/thingspace/firmware/v2/{url_token(value)}", {}))
    assert [pipeline.post(event)[0] for event in events] == [401] * 4


def test_t3_old_and_new_passwords_are_both_accepted_by_a_warm_function(pipeline):
    assert pipeline.post(r.connectivity(restore("warm-up")))[0] == 200
    rotated = pipeline.stack.credentials("THINGSPACE").rotated(NEW, pipeline.now)
    pipeline.resources.secret("THINGSPACE").write(rotated.dumps())
    for minute in range(16):
        assert pipeline.post(r.connectivity(restore(f"r{minute}"), password=(NEW, PASSWORD)[minute % 2]))[0] == 200
        pipeline.wait(minutes=1)
    assert pipeline.post(r.by_token(restore()))[0] == 200
    pipeline.now += timedelta(hours=24)
    assert [pipeline.post(r.connectivity(restore(), password=one))[0] for one in (PASSWORD, NEW)] == [401, 200]


@pytest.fixture
def seconds(pipeline):
    """The credential cache's clock."""
    clock = [0.0]
    pipeline.receiver("connectivity")._credentials.clock = lambda: clock[0]
    return clock


def test_a_flood_of_wrong_passwords_does_not_reach_secrets_manager(pipeline, seconds):
    for attempt in range(500):
        seconds[0] = attempt / 50
        assert pipeline.post(r.connectivity(restore(), password=f"guess-{attempt}"))[0] == 401
    assert pipeline.calls == ["GetSecretValue"] * 4


def test_a_callback_that_outran_its_new_credential_gets_in_when_resent(pipeline, seconds):
    assert pipeline.post(r.connectivity(restore(), password=NEW))[0] == 401
    pipeline.resources.secret("THINGSPACE").write(Credentials(NEW, "carrierhook").dumps())
    seconds[0] = 1.3
    assert pipeline.post(r.connectivity(restore(callbackCount=2), password=NEW))[0] == 200


def test_a_warm_function_outlasts_secrets_manager(pipeline, seconds):
    pipeline.post(r.connectivity(restore("before")))
    pipeline.fail("GetSecretValue")
    seconds[0] = 3600
    assert pipeline.post(r.connectivity(restore("after")))[1]["status"] == "stored"
    assert pipeline.post(r.sigfox("uplink", uplink()))[0] == 503


def test_api_gateways_own_ways_are_understood(pipeline):
    event = r.sample("sigfox-uplink-get") | {
        "headers": None,
        "multiValueHeaders": None,
        "body": None,
        "path": "/base/sigfox/x",
    }
    event["queryStringParameters"] = {"token": "stale", "note": "a%20b+c", "data": ""}
    event["multiValueQueryStringParameters"] = {
        "token": [SIGFOX_TOKEN, "stale"],
        "note": ["a%20b+c"],
        "data": ["0a", ""],
    }
    assert pipeline.post(event | {"path": "/sigfox/uplink/2C30E2"})[0] == 200
    assert pipeline.receiver("sigfox")(event)["statusCode"] == 200
    for published in pipeline.publish():
        assert published["data"] == {"payload": "0a", "extra": {"note": "a%20b+c"}}
        assert published["device"] == {"sigfox": "2C30E2"}
