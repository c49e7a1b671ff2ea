import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict, replace

import pytest

from carrierhook._internal.base.errors import CarrierError, LoginStoppedError
from carrierhook._internal.carriers.thingspace.keep_alive import refresh_session
from carrierhook_cli._internal.simulated import fleet
from carrierhook_cli._internal.simulated.server import Reply

LOGIN, TOKEN = "/m2m/v1/session/login", "/ts/v1/oauth2/token"
RIGHT = fleet.THINGSPACE_LOGIN


def count(carriers, path):
    return [called for _, called in carriers.thingspace.calls].count(path)


def configure(cli, password, *options):
    answers = [RIGHT.key, RIGHT.secret, RIGHT.username, password, f"{fleet.ACCOUNT}, 0000424242-00002"]
    return cli("configure", "thingspace", *options, stdin="\n".join(answers))


def test_functions_share_one_session_that_the_schedule_keeps_alive(pipeline, carriers):
    for _ in range(10):
        assert refresh_session(carriers.connect(), pipeline.now) == {"status": "alive"}
        pipeline.wait(minutes=10)
    assert (count(carriers, LOGIN), count(carriers, TOKEN)) == (1, 2)


def test_functions_that_start_together_log_in_once(carriers):
    clients = [carriers.connect()["thingspace"] for _ in range(4)]
    for client in clients:
        client.session.http.pause = lambda _: None
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda client: client.keep_alive(), clients))
    assert count(carriers, LOGIN) == 1


@pytest.mark.parametrize(
    "call",
    [
        lambda api: api.lines(fleet.ACCOUNT, None)[0],
        lambda api: api.query_devices(fleet.ACCOUNT, None)[0],
        lambda api: list(api.location_report(fleet.ACCOUNT, fleet.REPORT_ID)),
    ],
    ids=["m2m", "cc", "loc"],
)
def test_t10_an_expired_session_costs_one_login_and_one_retry(pipeline, carriers, call):
    carriers.connect()["thingspace"].keep_alive()
    pipeline.wait(minutes=21)
    carriers.thingspace.calls.clear()
    assert call(carriers.connect()["thingspace"])
    first, login, retry = carriers.thingspace.calls
    assert (login[1], retry) == (LOGIN, first)


def test_a_session_that_is_refused_again_does_not_loop(carriers):
    expired = Reply(400, {"errorCode": "UnifiedWebService.REQUEST_FAILED.SessionToken.Expired"})
    carriers.thingspace.faults += [("GET", "callbacks", expired)] * 5
    with pytest.raises(CarrierError, match=r"SessionToken\.Expired"):
        carriers.connect()["thingspace"].keep_alive()
    assert count(carriers, LOGIN) == 2


@pytest.mark.parametrize(
    "refusal",
    [
        Reply(401, {"fault": {"code": "900901"}}),
        Reply(403, b"<am:fault><am:code>900908</am:code></am:fault>"),
        Reply(500, {"error": "internal_server_error", "error_description": "unauthorized [401]"}),
    ],
)
@pytest.mark.parametrize("path", [LOGIN, "/actions/query"])
def test_a_refused_bearer_is_renewed_and_is_no_bad_password(carriers, refusal, path):
    carriers.thingspace.faults.append(("POST", path, refusal))
    assert carriers.connect()["thingspace"].query_devices(fleet.ACCOUNT, None)[0]
    assert count(carriers, TOKEN) == 2


def test_t11_a_bearer_with_20_seconds_left_is_used_for_20_seconds(pipeline, carriers):
    gate = carriers.thingspace.gate
    gate.bearer, gate.bearer_until = "nearly-spent", gate.clock() + 20
    api = carriers.connect()["thingspace"]
    for _ in range(10):
        api.keep_alive()
        pipeline.wait(seconds=1.5)
    assert count(carriers, TOKEN) == 1
    pipeline.wait(seconds=6)
    carriers.thingspace.calls.clear()
    api.keep_alive()
    assert [path for _, path in carriers.thingspace.calls] == [TOKEN, f"/m2m/v1/callbacks/{fleet.ACCOUNT}"]


def test_a_refused_password_stops_all_logins_until_it_changes(pipeline, carriers, cli, capsys):
    carriers.thingspace.gate.login = replace(RIGHT, password="changed-in-the-portal")
    for _ in range(8):
        assert refresh_session(carriers.connect(), pipeline.now) == {"status": "stopped"}
        with pytest.raises(LoginStoppedError):
            carriers.connect()["thingspace"].lines(fleet.ACCOUNT, None)
        pipeline.wait(hours=1)
    assert "refused this password" in configure(cli, RIGHT.password).err
    assert count(carriers, LOGIN) == 1
    assert capsys.readouterr().out.count('"LoginsStopped":[1.0]') == 8
    assert configure(cli, "changed-in-the-portal").code == 0
    assert refresh_session(carriers.connect(), pipeline.now) == {"status": "alive"}


def test_guessing_at_the_prompt_cannot_lock_the_user(pipeline, carriers, cli):
    assert [configure(cli, f"guess-{number}").code for number in range(8)] == [1] * 8
    assert carriers.thingspace.gate.failed_logins == 3
    assert json.loads(pipeline.resources.secret("CARRIER_API").read()) == json.loads(fleet.STORED_LOGINS)
    assert configure(cli, RIGHT.password, "--retry").code == 0


def test_an_outage_at_the_login_is_not_retried_and_stops_nothing(pipeline, carriers):
    carriers.thingspace.faults += [("POST", LOGIN, Reply(503))] * 6
    for _ in range(6):
        with pytest.raises(CarrierError, match="503"):
            carriers.connect()["thingspace"].keep_alive()
    assert refresh_session(carriers.connect(), pipeline.now) == {"status": "alive"}
    assert count(carriers, LOGIN) == 7


def test_back_off_is_bounded_and_heeds_retry_after(carriers):
    carriers.sigfox.faults += [
        ("GET", "/devices", Reply(429, None, {"Retry-After": "3"})),
        ("GET", "/devices", Reply(502)),
    ]
    assert carriers.connect()["sigfox"].devices(None)[0]
    assert carriers.pauses[0] == 3
    carriers.sigfox.faults += [("GET", "/devices", Reply(500))] * 9
    with pytest.raises(CarrierError, match="HTTP 500"):
        carriers.connect()["sigfox"].devices(None)
    assert len(carriers.sigfox.faults) == 4


def test_credentials_do_not_follow_a_link_to_another_host(carriers):
    with pytest.raises(CarrierError, match="another host"):
        carriers.connect()["sigfox"].devices("http://127.0.0.1:9/v2/devices/")


def test_configuring_one_carrier_keeps_the_other(pipeline, carriers, cli, monkeypatch):
    carriers.sigfox.login = replace(fleet.SIGFOX_LOGIN, password="new-api-password")
    monkeypatch.setenv("CARRIERHOOK_SIGFOX_LOGIN", carriers.sigfox.login.login)
    monkeypatch.setenv("CARRIERHOOK_SIGFOX_PASSWORD", "wrong")
    assert "HTTP 401" in cli("configure").err
    monkeypatch.setenv("CARRIERHOOK_SIGFOX_PASSWORD", "new-api-password")
    assert cli("configure").code == 0
    stored = json.loads(pipeline.resources.secret("CARRIER_API").read())
    assert stored == {"format": 1, "thingspace": asdict(RIGHT), "sigfox": asdict(carriers.sigfox.login)}


@pytest.mark.parametrize(
    ("refusal", "logins"),
    [
        (Reply(200, {"errorCode": "X.REQUEST_FAILED.Login", "errorMessage": "No"}), 1),
        (Reply(200, {"sessionToken": None}), 3),
        (Reply(200, b"<html>Sign in</html>"), 3),
        (Reply(500, {"errorCode": "X.REQUEST_FAILED.UnexpectedError"}), 3),
        (Reply(503, {"message": "The password is wrong"}), 3),
        (Reply(302), 3),
    ],
)
def test_a_login_that_is_refused_in_any_form_cannot_lock_the_user(pipeline, carriers, refusal, logins):
    carriers.thingspace.faults += [("POST", LOGIN, refusal)] * 8
    for _ in range(7):
        with suppress(CarrierError):
            refresh_session(carriers.connect(), pipeline.now)
        pipeline.wait(minutes=10)
    assert (refresh_session(carriers.connect(), pipeline.now), count(carriers, LOGIN)) == (
        {"status": "stopped"},
        logins,
    )
