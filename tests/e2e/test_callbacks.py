"""Over HTTP, through the deployed template, with each function under its own role."""

import json
import random
import subprocess
import sys

import pytest
import requests

from carrierhook._internal.carriers.thingspace.verify import mac
from carrierhook_cli._internal.local.demo import show
from tests.support import requests as r
from tests.support.commands import carrierhook
from tests.support.waiting import eventually

WRONG = "wrong-credential-0123456789"
LOGIN = {"username": "carrierhook", "password": WRONG, "requestId": "turned-away"}
SIGFOX_ROUTES = [(method, path) for method in ("GET", "POST", "PUT") for path in ("uplink", "bidir/1A")] + [
    ("POST", "uplink/batch")
]


def stored_ids(stack):
    pages = stack.aws.client("dynamodb").get_paginator("scan").paginate(TableName=stack.values["MessagesTable"])
    return {item["id"]["S"] for page in pages for item in page["Items"]}


def test_every_sample_reaches_a_subscription_and_the_timeline(stack, capsys):
    show(stack)
    printed = capsys.readouterr().out
    assert "received 71 events; none is missing" in printed
    assert "firmware.device_upgraded" in printed.partition("$ carrierhook device")[2]


def test_up_is_safe_to_repeat(local):
    assert carrierhook("local", "up", "--json").json == local


@pytest.mark.parametrize(
    ("method", "path", "options"),
    [
        ("POST", "thingspace/connectivity/CarrierService", {"json": LOGIN}),
        ("POST", f"thingspace/connectivity/CarrierService/{WRONG}", {"json": r.restore()}),
        ("POST", "thingspace/location/Location", {"data": b"{}", "headers": {"Mac": mac(WRONG, b"{}")}}),
        ("POST", "thingspace/firmware/v1", {"json": LOGIN}),
        ("POST", f"thingspace/firmware/v2/{WRONG}", {"json": {}}),
        *((method, f"sigfox/{path}", {"params": r.uplink(token=WRONG)}) for method, path in SIGFOX_ROUTES),
    ],
)
def test_a_wrong_credential_stores_nothing(stack, method, path, options):
    before = stored_ids(stack)
    assert requests.request(method, f"{stack.api_url}/{path}", timeout=30, **options).status_code == 401
    assert stored_ids(stack) == before


def test_refusals_can_be_listed_and_the_doctor_sees_them(stack, cli):
    requests.post(f"{stack.api_url}/thingspace/connectivity/QoS", json=LOGIN | {"requestId": "resend-me"}, timeout=30)
    latest = eventually(lambda: [one for one in cli("refused", "--json").json if one.get("request_id") == "resend-me"])[
        0
    ]
    assert (latest["reason"], latest["address"], latest["status"]) == ("wrong username or password", "127.0.0.1", 401)
    doctor = cli("doctor")
    assert (doctor.code, "carrierhook refused" in doctor.out, "could not be checked" in doctor.out) == (1, True, False)


def test_no_function_logs_a_credential(stack, local):
    logs = stack.aws.client("logs")
    groups = [
        group["logGroupName"]
        for page in logs.get_paginator("describe_log_groups").paginate()
        for group in page["logGroups"]
    ]
    requests.post(
        f"{stack.api_url}/thingspace/connectivity/{local['credentials']['url_token']}", json=LOGIN, timeout=30
    )
    text = str([logs.filter_log_events(logGroupName=group)["events"] for group in groups])
    secrets = [value for name, value in local["credentials"].items() if name != "thingspace_username"]
    assert "[redacted]" in text
    assert [secret for secret in (*secrets, WRONG) if secret in text] == []


def test_bytes_arrive_untouched_and_a_large_body_goes_by_the_bucket(stack, local, bus):
    body = json.dumps(
        {"txid": "in-utf-16", "status": "FAILED", "noise": random.Random(1).randbytes(200_000).hex()}
    ).encode("utf-16")
    headers = {"Mac": mac(local["credentials"]["location_key"], body), "Content-Type": "application/json"}
    assert requests.post(f"{stack.api_url}/thingspace/location/Location", data=body, headers=headers, timeout=30).ok
    assert bus.expect("request.failed", request_id="in-utf-16")["data"]["truncated"] == ["extra"]


def test_the_spool_carries_a_callback_past_a_table_that_refuses(stack, cli, bus):
    iam = stack.aws.client("iam")
    role = next(role["RoleName"] for role in iam.list_roles()["Roles"] if "FirmwareFunction" in role["RoleName"])
    denial = {"Version": "2012-10-17", "Statement": [{"Effect": "Deny", "Action": "dynamodb:*", "Resource": "*"}]}
    iam.put_role_policy(RoleName=role, PolicyName="outage", PolicyDocument=json.dumps(denial))
    try:
        answer = cli("send", "firmware-scheduled", "--set", "upgradeScheduled.upgradeId=by-spool", "--json").json
    finally:
        iam.delete_role_policy(RoleName=role, PolicyName="outage")
    assert answer["body"]["status"] == "spooled"
    assert bus.expect("firmware.upgrade_scheduled", request_id="by-spool")["message_id"] == answer["body"]["message_id"]


def test_replay_keeps_the_id_and_tail_shows_it(cli, bus):
    sent = cli("send", "connectivity-suspend", "--set", "requestId=again", "--json").json["body"]
    original = bus.expect("line.suspended", request_id="again")
    command = [sys.executable, "-m", "carrierhook_cli", "--local", "tail", "--type", "line.*", "--request", "again"]
    command += ["--json", "--count", "1", "--timeout", "90s"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as tail:
        assert "Waiting for events" in tail.stderr.readline()
        cli("send", "connectivity-suspend", "--set", "requestId=filtered-out")
        assert cli("replay", sent["message_id"]).code == 0
        assert json.loads(tail.stdout.read())["detail"] == original | {"replay": True}


def test_an_application_queues_a_downlink_on_the_bus(stack, cli, bus):
    requested = [
        {"id": "from-app", "device": "D00D", "payload": "0a" * 8},
        {"id": "short", "device": "D00D", "payload": "0a"},
    ]
    entry = {"EventBusName": stack.values["EventBusName"], "Source": "my.app", "DetailType": "downlink.requested"}
    stack.aws.client("events").put_events(Entries=[entry | {"Detail": json.dumps(detail)} for detail in requested])
    assert "8 bytes" in bus.expect("downlink.refused", request_id="short")["data"]["reason"]
    eventually(lambda: cli("downlink", "list", "d00d", "--json").json)
    assert cli("send", "sigfox-bidir", "--set", "device=d00d", "--json").json["body"] == {
        "d00d": {"downlinkData": "0a" * 8}
    }
    cli("send", "sigfox-acknowledge", "--set", "device=d00d")
    eventually(lambda: cli("downlink", "list", "d00d", "--json").json[0]["status"] == "transmitted")


def test_a_wrong_stack_name_is_one_line(local, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", local["aws_endpoint_url"])
    assert carrierhook("--stack", "typo", "devices").err == (
        "error: there is no stack 'typo' in us-east-1; check --stack and --region, or use --local\n"
    )
