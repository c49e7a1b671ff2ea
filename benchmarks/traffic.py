"""A made-up fleet and its traffic, as records of the Messages stream. Even devices are Sigfox's, odd ones Verizon's."""

import json
import random
import uuid
from datetime import timedelta

from benchmarks.harness import Json
from carrierhook._internal.base.times import millis, now
from carrierhook._internal.events.message import Message
from carrierhook._internal.receiving.messages import Messages
from tests.support import requests as support

# Each kind of callback, and the identifiers by which it names its line.
KINDS = {
    "activate": ("imei",),
    "suspend": ("imei", "mdn"),
    "restore": ("imei", "iccid"),
    "plan": ("mdn",),
    "usage-alert": ("mdn", "imei", "iccid"),
    "sms-received": ("mdn",),
}
_BODIES = {kind: support.sample_body(f"connectivity-{kind}") for kind in KINDS}


class Traffic:
    def __init__(self, messages: Messages, start: timedelta = timedelta(hours=-12)) -> None:
        self._messages, self._random, self.clock = messages, random.Random(1), now() + start
        self._sequences: dict[int, int] = {}

    def first(self, device: int) -> Json:
        return self.callback(device, "activate") if device % 2 else self.uplink(device)

    def mixed(self, devices: int, count: int) -> list[Json]:
        """Half are uplinks. The rest are spread evenly over KINDS, so that some change a line's state."""
        chosen = [self._random.randrange(devices) for _ in range(count)]
        return [self.callback(n, self._random.choice(list(KINDS))) if n % 2 else self.uplink(n) for n in chosen]

    def uplink(self, device: int) -> Json:
        sequence = self._sequences[device] = self._sequences.get(device, 0) + 1
        body = {"device": f"{0x100000 + device:X}", "time": millis(self.clock) // 1000, "seqNumber": sequence}
        body |= {"data": self._random.randbytes(12).hex(), "deviceTypeId": "5f0c1a2b3c4d5e6f7a8b9c0d", "ack": "false"}
        return self._record("sigfox/bidir", body)

    def callback(self, device: int, kind: str) -> Json:
        line = {"imei": f"3599991{device:08d}", "iccid": f"8914800{device:013d}", "mdn": str(3_000_000_000 + device)}
        body = json.loads(json.dumps(_BODIES[kind])) | {"username": "[redacted]", "password": "[redacted]"}
        body["requestId"] = str(uuid.UUID(int=self._random.getrandbits(128)))
        body["deviceIds"] = [{"id": line[name], "kind": name} for name in KINDS[kind]]
        if kind == "activate":
            given = {"mdn": line["mdn"], "iccid": line["iccid"], "imsi": f"3114800{device:08d}"}
            body["deviceResponse"]["activateResponse"]["deviceIds"] = [{"id": v, "kind": k} for k, v in given.items()]
        if kind == "usage-alert":
            body["deviceResponse"]["dataUsageAlertInformation"][0]["timeStamp"] = f"{self.clock:%Y-%m-%d %H:%M:%S}"
        return self._record("thingspace/connectivity/CarrierService", body)

    def _record(self, route: str, body: Json) -> Json:
        self.clock += timedelta(milliseconds=1)
        message = Message(self._random.randbytes(16).hex(), route, self.clock, json.dumps(body))
        change = {"NewImage": self._messages.pack(message), "SequenceNumber": str(millis(self.clock))}
        return {"eventName": "INSERT", "dynamodb": change}
