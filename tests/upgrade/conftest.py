"""One local stack, which the first release deploys and fills, and which today's code then updates in place."""

import json
import random
import re
import time
from dataclasses import dataclass, field

import pytest

from carrierhook._internal.subscribing.subscription import subscribe
from carrierhook_cli._internal import callbacks
from carrierhook_cli._internal.callbacks import Callback
from carrierhook_cli._internal.local.stack import LocalStack, default_folder
from tests.support import requests as r
from tests.support.commands import carrierhook
from tests.support.waiting import eventually
from tests.upgrade.release import Release

DOWNLINKS = ("01" * 8, "02" * 8, "03" * 8)
KEPT = (
    "AWS::DynamoDB::Table",
    "AWS::S3::Bucket",
    "AWS::SecretsManager::Secret",
    "AWS::SQS::Queue",
    "AWS::Events::EventBus",
)


@dataclass
class Upgrade:
    stack: object = None
    sent: dict = field(default_factory=dict)
    """By name, each callback and the release's answer."""
    events: dict = field(default_factory=dict)
    """By id, what the release published."""
    shown: dict = field(default_factory=dict)
    """For each command line, what the release printed with `--json`."""
    resources: dict = field(default_factory=dict)
    secrets: dict = field(default_factory=dict)
    formats: set = field(default_factory=set)


def posted(route, body, **query):
    return Callback(tuple(route.split("/")), r.as_bytes(body), query=tuple(query.items()))


def asking(sequence):
    return posted("sigfox/bidir", r.uplink(sequence, "A5C", time=int(time.time()), ack=True))


def sms(number):
    body = {
        "deviceIds": [{"id": number, "kind": "mdn"}],
        "messages": [{"message": "OK", "timestamp": "2026-09-14T02:00:00Z"}],
    }
    return posted("thingspace/connectivity/EnhancedConnectivityService", body)


def traffic(source):
    """The release's own samples, and each other way in which it stored a message."""
    for path in sorted((source / "events").glob("*.json")):
        yield path.stem, callbacks.from_sample(str(path))
    connectivity = "thingspace/connectivity/CarrierService"
    yield "compressed", posted(connectivity, r.restore("compressed", note="long " * 5000))
    yield "in the bucket", posted(connectivity, r.restore("bucket", note=random.Random(1).randbytes(150_000).hex()))
    yield "many devices", posted("thingspace/connectivity/DeviceUsage", r.usage_report(120))
    yield "unreadable", posted("sigfox/uplink", '{"device": "7A11C0", "time": 1790000000, "data": "no hex"}')
    yield "numbered only", posted("sigfox/uplink", {"device": "7A11C1", "seqNumber": 4, "data": "01"})
    for sequence in (1, 2, 5):
        body = {"unit": "7A11C2", "time": 1_790_000_000 + sequence * 600, "seqNumber": sequence, "data": "01ff"}
        yield f"by profile {sequence}", posted("sigfox/uplink", body, profile="tank")
    yield "sms", sms("2025550171")
    yield "asking", asking(1)


def kept_resources(stack):
    pages = stack.aws.client("cloudformation").get_paginator("list_stack_resources").paginate(StackName=stack.name)
    found = pages.search("StackResourceSummaries")
    return {one["LogicalResourceId"]: one["PhysicalResourceId"] for one in found if one["ResourceType"] in KEPT}


def secrets_of(stack, resources):
    read = stack.aws.client("secretsmanager").get_secret_value
    return {name: read(SecretId=arn)["SecretString"] for name, arn in resources.items() if name.endswith("Secret")}


def items(stack, table):
    pages = stack.aws.client("dynamodb").get_paginator("scan").paginate(TableName=stack.values[table])
    return list(pages.search("Items"))


def fill(stack, release, upgrade):
    release.run(
        ["sigfox", "profile", "set", "tank", "--field", "device=unit", "--decode", "level::uint:16"],
        ["sigfox", "profile", "set", "lines", "--line-pattern", "{time}/{device}/{data}", "--device-type", "abc1"],
        *(["downlink", "queue", "A5C", payload] for payload in DOWNLINKS),
    )
    with subscribe(stack) as subscription:
        release.run(["sync"])
        for name, callback in traffic(release.source):
            answer = callbacks.send(stack, callback)
            assert answer.ok, f"{name}: {answer.text}"
            upgrade.sent[name] = callback, json.loads(answer.text or "{}")

        def settled():
            """Every stored message is on the bus, and has been tracked."""
            while received := subscription.receive():
                upgrade.events |= {event["detail"]["id"]: event for event in received}
            stored = {item["id"]["S"] for item in items(stack, "MessagesTable")}
            if stored != {event["detail"]["message_id"] for event in upgrade.events.values()}:
                return False
            return stored == {one["id"] for one in release.run(["messages", "--limit", "1000"])[0]} and stored

        stored = eventually(settled, 300)
    lists = [("messages", "--limit", "1000"), ("devices",), ("sigfox", "profile", "list"), ("downlink", "list")]
    upgrade.shown = dict(zip(lists, release.run(*lists), strict=True))
    # The usage report's devices are all alike, so a few stand for them.
    devices = [one["id"] for one in upgrade.shown["devices",] if not re.match(r"imei:3599991.*[^0]$", one["id"])]
    requests = {event["detail"].get("request_id") for event in upgrade.events.values()} - {None}
    singles = [("message", one) for one in stored] + [("request", one) for one in requests]
    singles += [("device", one, "--limit", "100") for one in devices]
    upgrade.shown |= dict(zip(singles, release.run(*singles), strict=True))
    upgrade.resources = kept_resources(stack)
    upgrade.secrets = secrets_of(stack, upgrade.resources)
    upgrade.formats = {item["format"]["N"] for table in ("MessagesTable", "StateTable") for item in items(stack, table)}


@pytest.fixture(scope="session")
def upgrade(tmp_path_factory):
    release = Release.unpack(tmp_path_factory.mktemp("release"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CARRIERHOOK_HOME", str(tmp_path_factory.mktemp("home")))
        local, made = LocalStack(default_folder()), Upgrade()
        try:
            fill(local.up(release.source), release, made)
            made.stack = local.up()
            yield made
        finally:
            local.down()


@pytest.fixture
def cli(upgrade, monkeypatch):
    monkeypatch.setattr(LocalStack, "open", lambda _: upgrade.stack)
    return lambda *arguments: carrierhook("--local", *arguments, "--json").json
