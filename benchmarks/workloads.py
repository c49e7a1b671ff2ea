"""Requests for the measurements. Each is new, so that none is a copy of another."""

import base64
import json
import random
import uuid

from benchmarks.harness import Json
from carrierhook._internal.base.text import MAX_BODY_BYTES
from tests.support import requests as support

_SAMPLES = {"location": "location-report-ready", "firmware": "firmware-finished", "sigfox": "sigfox-uplink"}
_rng = random.Random(1)


def usual(function: str) -> Json:
    """A sample, in base64 as API Gateway delivers it. The baselines get the Connectivity one as text."""
    event: Json = support.sample(_SAMPLES.get(function, "connectivity-activate"))
    body, name = json.loads(event["body"]), str(uuid.uuid4())
    event["requestContext"]["requestId"] = name
    if function == "sigfox":
        body |= {"time": _rng.randrange(10**9, 2 * 10**9), "deviceTypeId": "5f0c1a2b3c4d5e6f7a8b9c0d"}
    else:
        body["txId" if function == "location" else "requestId"] = name
    text = json.dumps(body, separators=(",", ":"))
    if function == "location":
        event["headers"] |= support.location(text)["headers"]
    if function in ("floor", "textbook"):
        return event | {"body": text}
    return event | {"body": base64.b64encode(text.encode()).decode(), "isBase64Encoded": True}


def usage_report(devices: int) -> Json:
    event: Json = support.connectivity(support.usage_report(devices, str(uuid.uuid4())), "DeviceUsage")
    return event


def batch(lines: int) -> Json:
    at = _rng.randrange(10**9, 2 * 10**9)
    event: Json = support.sigfox(
        "uplink/batch", "\n".join(f"{0x100000 + n:X};{at};{n % 4096};01ff" for n in range(lines))
    )
    return event


def at_the_limit() -> dict[str, tuple[str, Json]]:
    """Bodies just within 4 MB, with the receiver for each."""
    empty_objects = f'{{"requestId":"{uuid.uuid4()}","rows":[' + "{}," * (MAX_BODY_BYTES // 3 - 40) + "{}]}"
    rows = {
        "txid": str(uuid.uuid4()),
        "devLocationList": support.usage_report(18_500)["deviceResponse"]["usageResponse"],
    }
    return {
        "usage report": ("connectivity", usage_report(18_500)),
        "signed report": ("location", support.location(rows)),
        "1.4 million empty objects": ("connectivity", support.by_token(empty_objects)),
        "Sigfox batch": ("sigfox", batch(150_000)),
    }


def past_a_limit() -> dict[str, Json]:
    return {
        "too long": support.by_token(b"x" * (MAX_BODY_BYTES + 1)),
        "too deep": support.by_token(b"[" * MAX_BODY_BYTES),
    }
