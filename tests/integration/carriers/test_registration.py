import json

import pytest

from carrierhook._internal.carriers import registration as plans
from carrierhook._internal.carriers import steps as carriers_steps
from carrierhook_cli._internal.simulated import fleet
from carrierhook_cli._internal.simulated.server import Reply
from carrierhook_cli._internal.simulated.thingspace_login import fault
from tests.support import requests as r

SIGFOX = ("--device-type", fleet.DEVICE_TYPE)
CARRIER_SERVICE = ("m2m/v1", fleet.ACCOUNT, "CarrierService")
THEIRS = {"name": "CarrierService", "url": "https://other.example/hook/THEIR-TOKEN", "password": "THEIR-PASSWORD"}


def changes(carriers):
    calls = carriers.thingspace.calls + carriers.sigfox.calls
    return [call for call in calls if call[0] != "GET" and "callbacks" in call[1]]


def forget_calls(carriers):
    carriers.thingspace.calls.clear()
    carriers.sigfox.calls.clear()


def test_register_covers_everything_and_a_second_run_changes_nothing(pipeline, carriers, cli):
    assert "create" in cli("register", *SIGFOX, "--dry-run").out
    assert changes(carriers) == []
    assert cli("register", *SIGFOX, "--take-over").code == 0
    registered, device_type = carriers.thingspace.listeners.registered, carriers.sigfox.types[fleet.DEVICE_TYPE]
    assert len(registered) == 24 + 2 + 3
    assert sorted(pipeline.stack.credentials("LOCATION").issued.values()) == sorted(
        one["key"] for one in registered.values() if "key" in one
    )
    assert [one["callbackSubtype"] for one in device_type.callbacks.values() if one["downlinkHook"]] == [3]
    assert (device_type.downlink_mode, len(device_type.callbacks)) == (1, 5)
    assert all(one["enabled"] for one in device_type.callbacks.values())
    forget_calls(carriers)
    assert {step["action"] for step in cli("register", *SIGFOX, "--json").json} == {"keep"}
    assert changes(carriers) == []


@pytest.fixture
def outdated(pipeline, carriers):
    url = pipeline.stack.api_url + "/thingspace/connectivity/CarrierService"
    carriers.thingspace.listeners.registered[CARRIER_SERVICE] = {
        "name": "CarrierService",
        "url": url,
        "password": "old",
    }
    # The first POST only tries to replace, and this carrier refuses that.
    carriers.thingspace.faults.append(("POST", "callbacks", Reply(400)))


def test_t4_a_bearer_that_lapses_after_the_delete_is_renewed(carriers, cli, outdated):
    carriers.thingspace.faults.append(("POST", "callbacks", fault(401, "900901", "Invalid Credentials")))
    assert cli("register", "--service", "carrierservice").code == 0
    assert [method for method, _ in changes(carriers)] == ["POST", "DELETE", "POST", "POST"]
    assert carriers.thingspace.listeners.registered[CARRIER_SERVICE]["password"] == r.PASSWORD


def test_t4_it_is_loud_when_nothing_is_left_registered(carriers, cli, outdated):
    carriers.thingspace.faults += [("POST", "callbacks", fault(401, "900901", "Invalid Credentials"))] * 2
    result = cli("register", "--service", "CarrierService")
    assert (result.code, "NOTHING IS REGISTERED" in result.err) == (1, True)


def test_t5_another_systems_listener_is_reported_and_taken_only_when_told(carriers, cli):
    registered = carriers.thingspace.listeners.registered
    registered[CARRIER_SERVICE] = dict(THEIRS)
    results = [cli(*command) for command in (["register"], ["register", "--json"], ["unregister"])]
    assert "by other.example" in results[0].out
    assert registered == {CARRIER_SERVICE: THEIRS}
    results.append(cli("register", "--take-over"))
    assert registered[CARRIER_SERVICE]["password"] == r.PASSWORD
    assert not any(secret in str(results) for secret in ("THEIR-", r.PASSWORD, r.URL_TOKEN))


def test_another_systems_downlink_is_left_selected_unless_told(carriers, cli):
    callbacks = carriers.sigfox.types[fleet.DEVICE_TYPE].callbacks
    callbacks["theirs"] = {"id": "theirs", "url": THEIRS["url"], "callbackSubtype": 3, "downlinkHook": True}
    assert cli("register", "--carrier", "sigfox", *SIGFOX, "--json").json[-1]["action"] == "taken"
    assert callbacks["theirs"]["downlinkHook"]
    cli("register", "--carrier", "sigfox", *SIGFOX, "--take-over")
    assert not callbacks["theirs"]["downlinkHook"]
    cli("unregister")
    assert list(callbacks) == ["theirs"]


def test_unregistering_a_device_type_leaves_thingspace_alone(carriers, cli):
    cli("register", *SIGFOX, "--service", "CarrierService")
    cli("unregister", *SIGFOX)
    assert (list(carriers.thingspace.listeners.registered), carriers.sigfox.types[fleet.DEVICE_TYPE].callbacks) == (
        [CARRIER_SERVICE],
        {},
    )


@pytest.mark.parametrize("command", ["register", "unregister"])
@pytest.mark.parametrize("options", [("sigfox", "--service", "CarrierService"), ("thingspace", *SIGFOX)])
def test_options_that_name_different_carriers_are_refused(carriers, cli, command, options):
    result = cli(command, "--carrier", *options)
    assert (result.code, "leave out --carrier" in result.err) == (1, True)
    assert carriers.thingspace.calls + carriers.sigfox.calls == []


def test_a_shared_key_is_kept_although_the_next_step_fails(pipeline, carriers, cli):
    carriers.thingspace.listeners.registered["loc/v1", fleet.ACCOUNT, "DeviceLocation"] = {
        "name": "DeviceLocation",
        "url": THEIRS["url"],
    }
    carriers.thingspace.faults.append(("DELETE", "callbacks", Reply(400)))
    assert cli("register", "--service", "Location", "--service", "DeviceLocation", "--take-over").code == 1
    key = carriers.thingspace.listeners.registered["loc/v1", fleet.ACCOUNT, "Location"]["key"]
    assert pipeline.post(r.location({"txid": "t"}, key))[0] == 200


def test_a_listener_whose_key_was_lost_is_registered_again(pipeline, carriers, cli):
    url = pipeline.stack.api_url + "/thingspace/location/Location"
    carriers.thingspace.listeners.registered["loc/v1", fleet.ACCOUNT, "Location"] = {"name": "Location", "url": url}
    assert cli("register", "--service", "Location", "--json").json[0]["action"] == "update"
    assert len(pipeline.stack.credentials("LOCATION").issued) == 1


def test_an_account_without_location_or_an_undocumented_service_still_registers(carriers, cli):
    carriers.thingspace.faults += [("GET", "/loc/", Reply(400)), ("POST", "/m2m/v1/callbacks", Reply(400))]
    steps = cli(
        "register", "--service", "PwnService", "--service", "StateService", "--service", "Location", "--json"
    ).json
    assert [step["action"] for step in steps] == ["unavailable", "create", "unavailable"]


def test_registering_by_hand_needs_no_carrier_login(pipeline, cli):
    values = cli("register", "--print").json
    assert values["thingspace"]["urls"]["Fota-v2"].endswith(f"/thingspace/firmware/v2/{r.URL_TOKEN}")
    assert json.loads(values["sigfox"]["callbacks"]["bidir"]["body"])["ack"] == "{ack}"
    key = "0b7c6a52-9f3e-4d18-a2c4-5e6f7a8b9c0d"
    assert cli("register", "--shared-key", "location", stdin=f'"{key}"\r\n').code == 0
    assert pipeline.post(r.location({"txid": "t"}, key))[0] == 200


def test_rotation_refuses_no_callback_and_keeps_the_users_templates(pipeline, carriers, cli):
    cli("register", *SIGFOX, "--service", "CarrierService", "--service", "Location")
    mine = {
        "id": "mine",
        "channel": "BATCH_URL",
        "url": f"{pipeline.stack.api_url}/sigfox/uplink/batch?token={r.SIGFOX_TOKEN}&b={{batch}}",
    }
    callbacks, registered = carriers.sigfox.types[fleet.DEVICE_TYPE].callbacks, carriers.thingspace.listeners.registered
    callbacks["mine"] = dict(mine)
    old = [r.connectivity(r.restore()), r.sigfox("uplink", r.uplink())]
    assert [pipeline.post(event)[0] for event in old] == [200, 200]

    done = plans.rotate(pipeline.stack, carriers.connect(), carriers_steps.Choice(), pause=lambda _: None)
    assert [step.listener for step in done if step.action != "update"] == ["Location"]
    password, token = registered[CARRIER_SERVICE]["password"], pipeline.stack.credentials("SIGFOX").current
    assert (password != r.PASSWORD, len(registered)) == (True, 2)
    assert callbacks["mine"]["url"] == mine["url"].replace(r.SIGFOX_TOKEN, token)
    assert r.SIGFOX_TOKEN not in json.dumps(callbacks)
    new = [r.connectivity(r.restore(), password=password), r.sigfox("uplink", r.uplink(), token=token)]
    assert [pipeline.post(event)[0] for event in new + old] == [200] * 4


def test_rotation_changes_nothing_when_a_carrier_cannot_be_reached(pipeline, carriers, cli):
    carriers.sigfox.faults.append(("GET", "device-types", Reply(401)))
    assert cli("rotate").code == 1
    assert pipeline.stack.credentials("THINGSPACE").current == r.PASSWORD
