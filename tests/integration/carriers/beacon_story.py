"""Puts two of Beacon's devices through the whole product, on the emulator at the given URL, and prints what it saw."""

import json
import sys
from unittest.mock import patch

from carrierhook._internal.base import times
from carrierhook._internal.carriers.carrier import carrier_named
from carrierhook._internal.receiving.credentials import Credentials
from carrierhook._internal.receiving.intake import Receiver
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.watching import probes
from carrierhook._internal.watching.check import Check
from tests.support import requests as r
from tests.support.backend import WatchedAws
from tests.support.commands import carrierhook
from tests.support.pipeline import Context, Pipeline

KEY = "made-up-beacon-key-7c41e9"
BADGE, SIM = {"badge": "B0042"}, {"iccid": "89148000004200000077"}


def story(url):
    pipeline = Pipeline(WatchedAws(url))
    resources, seen = pipeline.resources, {}
    secret = pipeline.aws.client("secretsmanager").create_secret(Name="beacon", SecretString=Credentials(KEY).dumps())
    resources.settings.update(BEACON_SECRET=secret["ARN"], BEACON_ADDRESSES="192.0.2.9")
    receiver = Receiver(carrier_named("beacon").receiver("beacon", resources), resources, lambda: pipeline.now)
    pipeline.wait(hours=-2)

    def ping(device, key=KEY):
        body = json.dumps({"from": device, "volts": "3.1", "at": times.rfc3339(pipeline.now)})
        event = {"path": "/beacon/ping", "headers": {"X-Key": key}, "body": body}
        answer = receiver(event | {"requestContext": {"identity": {"sourceIp": "192.0.2.9"}}})
        return [answer["statusCode"], json.loads(answer["body"]).get("status")]

    def track(_seconds=0):
        records = pipeline.read_stream()[pipeline.read_up_to["track"] :]
        pipeline.track()
        probes.note_probes({"Records": records}, {"batchItemFailures": []}, resources)

    seen["answers"] = [ping(BADGE), ping(BADGE), ping(SIM), ping(SIM, "another-key-0123456789")]
    pipeline.post(r.sigfox("uplink", r.uplink(1)))
    track()
    with patch.object(Stack, "deployed", lambda *_: pipeline.stack):
        seen["listed"] = carrierhook("devices", "--carrier", "beacon", "--json").json
        seen["lines"] = carrierhook("devices", "--carrier", "thingspace", "--json").json
        seen["counted"] = carrierhook("devices", "--count", "--json").json
        seen["found"] = carrierhook("device", "b0042", "--json").json
        carrierhook("watch", "set", "beacons", "--every", "1h", "--carrier", "beacon", "--json")
        Check(resources, times.now(), Context(), track).run()
        track()
        seen["overdue"] = carrierhook("devices", "--overdue", "--json").json
        seen["types"] = carrierhook("types").out
    pipeline.publish()
    return seen | {"published": pipeline.published}


def main():
    print(json.dumps(story(sys.argv[1])))
