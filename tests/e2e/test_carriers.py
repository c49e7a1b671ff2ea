"""From a deployed stack to the first event, with the simulated carriers making the calls."""

import json
import time

import requests

from carrierhook_cli._internal.local.stack import SAMPLE_CREDENTIALS
from carrierhook_cli._internal.simulated import fleet
from tests.support import requests as r


def order(local, path, body):
    reply = requests.post(f"{local['carriers_url']}/{path}", json=body, timeout=60)
    assert reply.ok, reply.text
    return reply.json() if reply.content else None


def every_listener_delivers(local, bus, mark, sequence):
    for api, service, body, expected in [
        ("m2m/v1", "CarrierService", r.restore(mark), "line.restored"),
        ("loc/v1", "DeviceLocation", {"txid": mark, "devLocationList": [fleet.position(3)]}, "location.fixed"),
        ("fota/v1", "Fota", {"upgradeFinished": {"upgradeId": mark}}, "firmware.upgrade_finished"),
        ("fota/v3", "", {"campaignId": mark}, "callback.unrecognized"),
    ]:
        sent = {"api": api, "account": fleet.ACCOUNT, "service": service, "body": body}
        assert order(local, "thingspace/api/control/callback", sent)["status"] == 200
        assert bus.expect(expected, request_id=mark)
    answer = order(local, "sigfox/v2/control/uplink", {"device": "E2E", "data": "01", "seqNumber": sequence})
    assert (
        bus.expect("uplink.received", message_id=json.loads(answer["body"])["message_id"])["data"]["sequence"]
        == sequence
    )


def test_configure_register_receive_recover_rotate_unregister(stack, local, cli, bus):
    stack.resources.secret("CARRIER_API").write('{"format": 1}')  # as a new deployment has it
    assert "no carrier is configured" in cli("sync").err
    thingspace = [
        fleet.THINGSPACE_LOGIN.key,
        fleet.THINGSPACE_LOGIN.secret,
        fleet.THINGSPACE_LOGIN.username,
        fleet.THINGSPACE_LOGIN.password,
    ]
    assert cli("configure", "thingspace", stdin="\n".join([*thingspace, fleet.ACCOUNT])).code == 0
    assert cli("configure", "sigfox", stdin=f"{fleet.SIGFOX_LOGIN.login}\n{fleet.SIGFOX_LOGIN.password}\n").code == 0
    assert "nothing points at this stack" in cli("doctor").out
    assert cli("register", "--device-type", fleet.DEVICE_TYPE).code == 0
    assert "5 listeners point at this stack" in cli("doctor").out
    try:
        time.sleep(5)  # a receiver that has just refused a callback does not look for new keys
        every_listener_delivers(local, bus, "registered", 1)

        order(
            local,
            "sigfox/v2/control/uplink",
            {"device": "105E", "data": "02", "time": int(time.time()) - 900, "lost": True},
        )
        order(local, "thingspace/api/control/sms", {"message": "queued", "timestamp": "2026-09-14T01:02:03Z"})
        assert stack.invoke("RecoverFunction", {}) == {"status": "done", "recovered": 2, "errors": []}
        assert bus.expect("uplink.received", device={"sigfox": "105E"})
        assert bus.expect("sms.received", occurred_at="2026-09-14T01:02:03Z")

        assert cli("rotate").code == 0
        assert stack.credentials("THINGSPACE").current != r.PASSWORD
        every_listener_delivers(local, bus, "rotated", 2)
    finally:
        removed = cli("unregister", "--json").json
        for name, sample in SAMPLE_CREDENTIALS.items():
            stack.resources.secret(name).write(sample.dumps())
    assert [step["action"] for step in removed] == ["remove"] * 34


def test_the_schedules_point_at_functions_that_work(stack, cli):
    scheduler, functions = stack.aws.client("scheduler"), stack.aws.client("lambda")
    statuses = {}
    for name in (schedule["Name"] for schedule in scheduler.list_schedules()["Schedules"]):
        target = scheduler.get_schedule(Name=name)["Target"]
        reply = functions.invoke(FunctionName=target["Arn"], Payload=target.get("Input") or "{}")
        statuses[name.removeprefix(f"{stack.name}-")] = json.load(reply["Payload"])
    assert statuses.pop("watch")["watches"] == 0
    statuses = {name: result.get("status") for name, result in statuses.items()}
    assert statuses == {"session": "alive", "sync": "done", "resume": "idle", "recover": "done"}
    assert cli("sync", "--imei", r.IMEI, "--json").json == {"listed": 1, "discovered": 0, "changed": 0, "removed": 0}
