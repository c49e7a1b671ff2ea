"""Registration and rotation against carriers that hold settings of their own, or refuse."""

import pytest

from carrierhook_cli._internal.simulated import fleet
from carrierhook_cli._internal.simulated.server import Reply
from tests.support import requests as r

SIGFOX = ("--carrier", "sigfox", "--device-type", fleet.DEVICE_TYPE)
THEIRS = {"id": "theirs", "url": "https://other.example/SECRET", "callbackSubtype": 3, "downlinkHook": True}


@pytest.fixture
def device_type(carriers):
    return carriers.sigfox.types[fleet.DEVICE_TYPE]


def answerer(device_type):
    return device_type.downlink_mode, [one["id"] for one in device_type.callbacks.values() if one["downlinkHook"]]


@pytest.mark.parametrize(("mode", "name"), [(0, "DIRECT"), (3, "MANAGED")])
def test_sigfoxs_own_downlink_answer_is_replaced_only_when_told(cli, device_type, mode, name):
    device_type.downlink_mode = mode
    result = cli("register", *SIGFOX)
    assert (result.code, name in result.out, "--take-over" in result.err) == (0, True, True)
    assert answerer(device_type) == (mode, [])


@pytest.mark.parametrize(("mode", "theirs"), [(0, False), (2, False), (3, False), (1, True), (0, True)])
def test_unregister_puts_back_what_answered_downlinks(cli, device_type, mode, theirs):
    device_type.downlink_mode, device_type.callbacks = mode, {"theirs": dict(THEIRS)} if theirs else {}
    before = answerer(device_type)
    cli("register", *SIGFOX, "--take-over")
    assert (device_type.downlink_mode, answerer(device_type) != before) == (1, True)
    cli("register", *SIGFOX, "--take-over")
    result = cli("unregister")
    assert ("downlinks go back" in result.out, "SECRET" in result.out) == (True, False)
    assert (answerer(device_type), len(device_type.callbacks)) == (before, int(theirs))


def test_a_device_type_that_the_first_release_registered_goes_back_to_direct(pipeline, cli, device_type):
    device_type.downlink_mode = 1
    device_type.callbacks["old"] = THEIRS | {"id": "old", "url": f"{pipeline.stack.api_url}/sigfox/bidir"}
    assert (cli("unregister").code, answerer(device_type)) == (0, (0, []))


def test_our_downlink_callback_stays_while_nothing_else_can_answer(carriers, cli, device_type):
    cli("register", *SIGFOX, "--take-over")
    ours = answerer(device_type)
    carriers.sigfox.faults.append(("PUT", fleet.DEVICE_TYPE, Reply(403, {"message": "Not allowed"})))
    result = cli("unregister")
    assert (result.code, "run `unregister` again" in result.err, answerer(device_type)) == (1, True, ours)


def test_a_selection_that_fails_leaves_the_mode_as_it_was(carriers, cli, device_type):
    carriers.sigfox.faults.append(("PUT", "/downlink", Reply(400)))
    assert (cli("register", *SIGFOX, "--take-over").code, answerer(device_type)) == (1, (0, []))


def test_a_429_is_retried_and_a_lost_reply_is_not(carriers, cli, device_type):
    too_many = Reply(429, None, {"Retry-After": "0"})
    carriers.sigfox.faults += [("POST", "callbacks", too_many), ("PUT", "/enable", too_many)]
    assert cli("register", *SIGFOX, "--kind", "error").code == 0
    carriers.sigfox.faults.append(("POST", "callbacks", Reply(504)))
    assert cli("register", *SIGFOX, "--kind", "uplink").code == 1
    assert [one["enabled"] for one in device_type.callbacks.values()] == [True]


def test_a_disabled_callback_is_enabled_again(cli, device_type):
    cli("register", *SIGFOX, "--kind", "uplink")
    (callback,) = device_type.callbacks.values()
    callback["enabled"] = False
    assert (cli("register", *SIGFOX, "--kind", "uplink", "--json").json[0]["note"], callback["enabled"]) == (
        "enabled",
        True,
    )


def test_an_api_that_does_not_know_enabled_still_gets_the_callback(carriers, cli, device_type):
    unknown = Reply(400, {"errors": [{"type": "body", "field": "enabled", "message": "Unrecognized field"}]})
    carriers.sigfox.faults.append(("POST", "callbacks", unknown))
    assert cli("register", *SIGFOX, "--kind", "uplink").code == 0
    assert [one["enabled"] for one in device_type.callbacks.values()] == [True]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ((*SIGFOX, "--kind", "status"), "leave out --kind status"),
        (("--device-type", "nope"), "The requested resource was not found). Check the account, device type or id"),
        (("--service", "NiddService"), "not provisioned for [redacted]"),
    ],
)
def test_a_refusal_comes_with_the_carriers_reason_and_no_credential(carriers, cli, arguments, said):
    refusal = {"errorCode": "X.REQUEST_FAILED.Service", "errorMessage": f"not provisioned for {r.PASSWORD}"}
    carriers.thingspace.faults.append(("POST", "callbacks", Reply(400, refusal)))
    result = cli("register", *arguments)
    assert (result.code, said.lower() in result.err.lower(), r.PASSWORD in str(result)) == (1, True, False)


@pytest.fixture
def registered(cli, carriers, monkeypatch):
    monkeypatch.setattr("carrierhook._internal.carriers.registration.RECHECK_INTERVAL", -1)
    cli("register", *SIGFOX[2:], "--kind", "uplink", "--service", "CarrierService", "--service", "Location")


def test_a_dry_rotation_shows_what_it_would_update_and_changes_nothing(pipeline, carriers, cli, registered):
    pipeline.calls.clear()
    carriers.sigfox.calls.clear()
    steps = cli("rotate", "--dry-run", "--revoke", "--json").json
    assert {one["listener"]: one["action"] for one in steps} == {
        "CarrierService": "update",
        "Location": "keep",
        "uplink": "update",
    }
    assert ("PutSecretValue" in pipeline.calls, {method for method, _ in carriers.sigfox.calls}) == (False, {"GET"})


@pytest.mark.parametrize("carrier_refuses", [False, True])
def test_revoke_ends_every_old_credential_and_still_hides_it(pipeline, carriers, cli, registered, carrier_refuses):
    cli("rotate")
    between = pipeline.stack.credentials("THINGSPACE").current
    carriers.sigfox.faults += [("PUT", "callbacks", Reply(400))] * carrier_refuses
    assert cli("rotate", "--revoke").code == carrier_refuses
    now = pipeline.stack.credentials("THINGSPACE")
    callbacks = [r.connectivity(r.restore(), password=one) for one in (r.PASSWORD, between, now.current)]
    callbacks += [r.by_token(r.restore()), r.sigfox("uplink", r.uplink()), r.location({"txid": "t"})]
    assert [pipeline.post(event)[0] for event in callbacks] == [401, 401, 200, 401, 401, 401]
    assert between in now.to_hide()


def test_revoking_one_carrier_leaves_the_other(pipeline, cli, registered):
    cli("rotate")
    cli("rotate", "--revoke", "--carrier", "sigfox")
    assert [pipeline.post(event)[0] for event in (r.connectivity(r.restore()), r.sigfox("uplink", r.uplink()))] == [
        200,
        401,
    ]
