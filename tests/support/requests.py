"""API Gateway events, made from the samples or from scratch."""

import base64
import json

from carrierhook._internal.carriers.thingspace.verify import mac
from carrierhook._internal.receiving.credentials import url_token
from carrierhook_cli._internal.local.stack import SAMPLE_CREDENTIALS
from carrierhook_cli._internal.project import ROOT

PASSWORD = SAMPLE_CREDENTIALS["THINGSPACE"].current
URL_TOKEN = url_token(PASSWORD)
LOCATION_KEY = SAMPLE_CREDENTIALS["LOCATION"].current
SIGFOX_TOKEN = SAMPLE_CREDENTIALS["SIGFOX"].current
THINGSPACE_ADDRESS, SIGFOX_ADDRESS = "3.87.163.45", "185.110.97.12"
IMEI = "359999000000001"


def sample(name):
    return json.loads((ROOT / "events" / f"{name}.json").read_text())


def sample_body(name):
    return json.loads(sample(name)["body"])


def as_bytes(body):
    return body if isinstance(body, bytes) else (body if isinstance(body, str) else json.dumps(body)).encode()


def gateway(path, body=b"", *, method="POST", headers=None, query=None, address=None):
    return {
        "path": path,
        "httpMethod": method,
        "headers": headers,
        "queryStringParameters": query,
        "requestContext": {
            "identity": {"sourceIp": address or (SIGFOX_ADDRESS if "/sigfox" in path[:7] else THINGSPACE_ADDRESS)}
        },
        "body": base64.b64encode(as_bytes(body)).decode(),
        "isBase64Encoded": True,
    }


def connectivity(body, service="CarrierService", *, password=PASSWORD, **options):
    return gateway(
        f"/thingspace/connectivity/{service}", body | {"username": "carrierhook", "password": password}, **options
    )


def by_token(body, route="connectivity/CarrierService", **options):
    return gateway(f"/thingspace/{route}/{URL_TOKEN}", body, **options)


def location(body, key=LOCATION_KEY):
    return gateway("/thingspace/location/Location", body, headers={"Mac": mac(key, as_bytes(body))})


def sigfox(kind, body=b"", *, headers=None, token=SIGFOX_TOKEN, **options):
    return gateway(f"/sigfox/{kind}", body, headers={"Authorization": f"Bearer {token}", **(headers or {})}, **options)


def restore(request_id="r-1", imei=IMEI, **more):
    body = {"requestId": request_id, "deviceIds": [{"id": imei, "kind": "imei"}], "status": "Success"}
    return body | {"deviceResponse": {"restoreResponse": {"restored": True}}, "callbackCount": 1} | more


def uplink(sequence=1, device="1A2B3C", **more):
    return {"device": device, "time": 1_800_000_000 + sequence * 600, "seqNumber": sequence, "data": "01ff"} | more


def usage_report(devices, request_id="usage-1"):
    rows = [
        {
            "deviceIds": [{"id": f"{3_000_000_000 + n}", "kind": "Mdn"}, {"id": f"3599991{n:08d}", "kind": "Imei"}],
            "dataUsage": str(n * 7919 % 1_000_003),
            "smsUsage": str(n % 40),
            "startDate": "2026-08-01T00:00:00.0000000",
            "endDate": "2026-08-31T00:00:00.0000000",
        }
        for n in range(devices)
    ]
    return {"requestId": request_id, "deviceResponse": {"usageResponse": rows}, "status": "Success"}


def receiver_of(event):
    _, carrier, api, *_ = event["path"].split("/")
    return "sigfox" if carrier == "sigfox" else api
