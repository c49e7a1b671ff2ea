"""Plants a canary in every credential and personal field, and looks for it everywhere."""

import json
import zlib
from contextlib import suppress
from urllib.parse import quote_plus

from carrierhook._internal.base.errors import CarrierError
from carrierhook._internal.base.times import millis
from carrierhook._internal.sync.job import Sync
from carrierhook._internal.sync.recovery import Recovery
from carrierhook_cli._internal.simulated import fleet
from carrierhook_cli._internal.simulated.server import Reply
from tests.support import requests as r
from tests.support.pipeline import Context

CANARY, PERSON = "CANARY-credential", "CANARY-person"


def callbacks():
    activation = r.sample_body("connectivity-activate")
    activation["deviceResponse"]["activateResponse"]["deviceCredential"]["password"] = CANARY
    place = {"address": {"addressLine1": PERSON, "emailAddress": PERSON}, "customerName": {"lastName": PERSON}}
    personal = r.restore(
        "people", deviceResponse={"deviceCostCenterResponse": {"costCenterCode": "1", "primaryPlaceOfUse": place}}
    )
    external = json.loads(r.sample("connectivity-external-change")["body"].replace("Sample Operator", PERSON))
    escaped = "".join(f"\\u{ord(letter):04x}" for letter in r.PASSWORD)
    large = activation | {
        "noise": "".join(f"{zlib.crc32(bytes(n % 251) + str(n).encode()):08x}" for n in range(40_000))
    }
    return [
        *map(
            r.connectivity,
            (activation, activation | {"status": "Failed"}, personal, personal | {"status": "Failed"}, external, large),
        ),
        r.connectivity(
            {"unknown": {"primaryPlaceOfUse": place, "Password": CANARY, "echo": f"/{r.URL_TOKEN}/{r.PASSWORD}"}}
        ),
        r.by_token(f'{{"note": "{escaped}", "pass\\u0077ord": "", "inner": [{{"api_key": "{CANARY}"}}]}}'),
        r.by_token(f'{{"password": "{CANARY}", "deviceCredential": {{"password":"a\\"{CANARY}"}}, {PERSON}'),
        r.by_token(f'{{"password": "{r.PASSWORD}", "x": {{"password": "{CANARY}"'.encode("utf-16")),
        r.by_token(f"<soap><ns:Password>{CANARY}</ns:Password></soap>"),
        r.connectivity(r.restore(r.PASSWORD), password=CANARY),
        r.connectivity(personal, address="203.0.113.9"),
        r.gateway(f"/thingspace/connectivity/{r.URL_TOKEN}", r.restore()),
        r.gateway(f"/thingspace/firmware/v2/{CANARY}", {}),
        r.gateway("/thingspace/connectivity/QoS", f'{{"password": "{r.PASSWORD}" {PERSON}'),
        r.location({"txid": "t", "sharedKey": CANARY, "echo": r.LOCATION_KEY}),
        r.sigfox("uplink", r.uplink(1), headers={"X-Api-Key": CANARY, "Cookie": CANARY, "Referer": r.SIGFOX_TOKEN}),
        r.sigfox(f"uplink/{r.SIGFOX_TOKEN}", {"data": "01"}, query={"token": CANARY, "auth": r.SIGFOX_TOKEN}),
        r.sigfox("uplink", f"token={CANARY}&device=1A&data=01"),
        r.sigfox("uplink", f"device => 1A\nAuthorization => Bearer {CANARY}"),
        r.sigfox("uplink", quote_plus(json.dumps(r.uplink(2, password=CANARY))) + "="),
        r.sigfox("uplink/batch", f"token={CANARY}&batch=1A;100;1;01%0A{r.SIGFOX_TOKEN}"),
        r.sigfox("uplink", r.uplink(3), token=CANARY),
    ]


def drive_the_jobs(pipeline, carriers):
    line = carriers.thingspace.lines[fleet.ACCOUNT][0]
    line["extendedAttributes"][0]["value"] = line["lastActivationBy"] = PERSON
    carriers.sigfox.devices[0]["pac"] = CANARY
    url = f"{pipeline.stack.api_url}/sigfox/uplink?token={r.SIGFOX_TOKEN}"
    callback = {"url": url, "headers": {"Authorization": CANARY}, "body": r.uplink(9)}
    carriers.sigfox.types[fleet.DEVICE_TYPE].not_delivered.append(
        {"time": millis(pipeline.now) - 10**6, "callback": callback}
    )
    echo = Reply(400, {"errorCode": "INPUT_INVALID", "errorMessage": f"{fleet.THINGSPACE_LOGIN.password} {CANARY}"})
    for faults in ([], [("POST", "/actions/list", echo), ("GET", "/history", echo)]):
        carriers.thingspace.faults += faults
        with suppress(CarrierError):
            yield Sync(pipeline.resources, carriers.connect(), Context()).run({})
            yield Recovery(pipeline.resources, carriers.connect(), Context()).run()


def readable(value):
    """Text, with whatever is compressed inflated."""
    if isinstance(value, dict | list):
        return " ".join(map(readable, [*value, *value.values()] if isinstance(value, dict) else value))
    with suppress(zlib.error, TypeError):
        return zlib.decompress(value).decode()
    return str(value)


def bucket(pipeline, name):
    s3, name = pipeline.aws.client("s3"), pipeline.resources.settings[name]
    return [
        s3.get_object(Bucket=name, Key=one["Key"])["Body"].read() for one in s3.list_objects_v2(Bucket=name)["Contents"]
    ]


def test_credentials_are_nowhere_and_people_only_in_the_stored_message(pipeline, carriers, cli, capsys):
    answers, spool = [], []
    for broken in (("PutItem", "TransactWriteItems", "SendMessage"), ("PutItem", "TransactWriteItems"), ()):
        mend = pipeline.fail(*broken, error=ValueError(f"quotes its input: {CANARY} {PERSON}"))
        answers += map(pipeline.post, callbacks())
        mend()
    while spooled := pipeline.spooled():
        spool += spooled
        pipeline.drain()
    answers += drive_the_jobs(pipeline, carriers)
    mend = pipeline.fail("PutEvents", error=ValueError(f"quotes its input: {CANARY} {PERSON}"))
    pipeline.invoke("publish", pipeline.read_stream())
    mend()
    pipeline.publish()
    pipeline.track()
    commands = [["register", "--device-type", fleet.DEVICE_TYPE], ["devices", "--json"], ["device", r.IMEI, "--json"]]
    commands += [
        ["request", "people", "--json"],
        ["messages", "--limit", "99"],
        ["replay", "--since", "1h", "--dry-run"],
        ["unregister"],
    ]
    printed = [cli(*command) for command in commands]
    assert [result.code for result in printed] == [0] * len(commands)

    may_name_people = {
        "messages": pipeline.items(),
        "spool": spool,
        "bodies": bucket(pipeline, "BODIES_BUCKET"),
        "failures": bucket(pipeline, "FAILURES_BUCKET"),
        "the message command": [cli("message", item["id"]["S"]).out for item in pipeline.items()],
    }
    others = {"logs": capsys.readouterr().out, "events": pipeline.published, "state": pipeline.items("STATE_TABLE")}
    others |= {"answers": answers, "commands": printed}
    gate = carriers.thingspace.gate
    secrets = [CANARY, r.PASSWORD, r.URL_TOKEN, r.LOCATION_KEY, r.SIGFOX_TOKEN, gate.bearer, *gate.sessions]
    secrets += [fleet.THINGSPACE_LOGIN.secret, fleet.THINGSPACE_LOGIN.password, fleet.SIGFOX_LOGIN.password]
    secrets += pipeline.stack.credentials("LOCATION").issued.values()
    for place, content in (may_name_people | others).items():
        text = readable(content)
        assert len(text) > 500, place
        assert [secret for secret in secrets if secret in text] == [], place
        assert PERSON not in text or place in may_name_people, place
    assert PERSON in readable(may_name_people["messages"])
