"""Two hours of mixed callbacks, each with the events that it must give and what it says about a device."""

import random
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from carrierhook._internal.base.times import from_millis, rfc3339
from carrierhook._internal.receiving.credentials import url_token
from carrierhook_cli._internal.simulated import fleet
from tests.chaos.clock import EPOCH
from tests.chaos.stories import STORIES
from tests.support import requests as r

SECONDS = 7200
KNOWN_BY_NUMBER = range(5000, 5020)
"""Lines whose callbacks name only their phone number."""
MEASURED_RESENDS, DOCUMENTED_RESENDS, SIGFOX_RESENDS = (1.3,), (300, 300, 300), (60, 120, 240)
PROFILE = {
    "name": "tank",
    "fields": {"device": "unit.serial", "time": "at", "seqNumber": "n", "data": "frame"},
    "line_pattern": "{time}/{device}/{data}/{seqNumber}/{ack}",
    "decode": "level::uint:16",
}
_LINE_CHANGES = {"active": ("Restore", "line.restored"), "suspended": ("Suspend", "line.suspended")}


class Mark(NamedTuple):
    """What tells an event from others, without any id that carrierhook made."""

    type: str
    device: str | None = None
    request: str | None = None
    content: str | None = None

    @classmethod
    def of(cls, event):
        detail, data = event["detail"], event["detail"]["data"]
        device = next(filter(None, map(detail.get("device", {}).get, ("sigfox", "imei", "mdn"))), None)
        content = next(filter(None, map(data.get, ("payload", "text", "change"))), None)
        if "decoded" in data:
            content += f" means {data['decoded'].get('level')}"
        return cls(event["detail-type"], device, detail.get("request_id"), content)


class Fact(NamedTuple):
    device: str
    values: dict
    at: float | None = None
    """None where the callback has no time of its own, so that it counts from when it came."""


@dataclass(eq=False)
class Callback:
    kind: str
    at: float
    request: Callable[[dict, int], dict]
    """Given the credentials that the carrier has and the attempt's number, what API Gateway would pass on."""
    marks: list[Mark]
    resends: tuple[float, ...] = SIGFOX_RESENDS
    facts: list[Fact] = field(default_factory=list)
    sent_at: float | None = None
    """When the device sent it, if that was earlier."""
    asking: list[str] = field(default_factory=list)
    """The devices that listen for a downlink."""
    dated: bool = True
    numbered: bool = True
    attempts: list = field(default_factory=list)

    @property
    def from_sigfox(self):
        return self.resends is SIGFOX_RESENDS


class Traffic:
    """The listed and the commanded lines are in the account that is synced. Only callbacks tell of the others."""

    def __init__(self, size, seed):
        self.rng, self._serial = random.Random(f"traffic {seed}"), count(1)
        lines, sensors = max(size // 40, 8), max(size // 25, 16)
        self.listed_lines, self.other_lines = range(100, 100 + lines), range(100 + lines, 100 + 2 * lines)
        self.stories = STORIES * max(size // 800, 1)
        self.commanded_lines = range(100 + 2 * lines, 100 + 3 * lines + sum(story.width for story in self.stories))
        self.sensors = [fleet.sigfox_device(number) for number in range(100, 100 + sensors)]
        self.listening = [sensor["id"] for sensor in self.sensors[::2]]
        self.callbacks, self.downlinks = [], []
        self.line_changes = []
        """When a listed line changes at the carrier, its number, and its state and plan. None takes it away."""
        self._last_frame = {sensor["id"]: (-60, self.rng.randrange(3900, 4096)) for sensor in self.sensors}
        for number in (*self.listed_lines, *self.other_lines):
            self._life_of_line(number)
        for number in range(max(size // 150, 3)):
            self._repeating(number)
        makers = {self._uplink: 44, self._batch: 8, self._sms: 9, self._undated: 4}
        makers |= {self._usage: 4, self._firmware: 5, self._position: 5, self._large: 1}
        remaining = (size - len(self.callbacks)) * 0.9
        for at in sorted(self.rng.uniform(30, SECONDS) for _ in range(int(remaining))):
            self.rng.choices(list(makers), list(makers.values()))[0](at)
        while len(self.callbacks) < size:
            self.rng.choice((self._position, self._large))(self.rng.uniform(30, SECONDS))

    def _thingspace(self, kind, at, body, marks, route="connectivity/CarrierService", **more):
        by_token = route.startswith("firmware") or self.rng.random() < 0.2

        def request(credentials, attempt):
            if route.startswith("location"):
                return r.location(body, credentials["LOCATION"])
            counted, password = body | {"callbackCount": attempt}, credentials["THINGSPACE"]
            if by_token:
                return r.gateway(f"/thingspace/{route}/{url_token(password)}", counted)
            return r.connectivity(counted, route.partition("/")[2], password=password)

        resends = DOCUMENTED_RESENDS if self.rng.random() < 0.1 else MEASURED_RESENDS
        self.callbacks.append(callback := Callback(kind, at, request, marks, resends, **more))
        return callback

    def _sigfox(self, kind, at, route, body, marks, query=None, **more):
        def request(credentials, _attempt):
            return r.sigfox(route, body, token=credentials["SIGFOX"], query=query)

        self.callbacks.append(callback := Callback(kind, at, request, marks, **more))
        return callback

    def _request_id(self):
        return f"request-{next(self._serial)}"

    def _life_of_line(self, number):
        """Changes six minutes or more apart. Those made in Verizon's portal are equal to the ones before."""
        ids, listed, in_portal = fleet.identifiers(number), number in self.listed_lines, number % 3 == 0
        at, state, plan = self.rng.uniform(30, 600), "active", "IOT-50MB"
        leaves = self.rng.uniform(1800, SECONDS) if listed and number % 8 == 4 else None
        while at < (leaves or SECONDS):
            kinds = ("imei", "mdn") if in_portal else self.rng.choice((("imei",), ("imei", "iccid", "mdn")))
            body = {"deviceIds": _ids(ids, *kinds), "status": "Success"}
            if in_portal or self.rng.random() < 0.8:
                state = "active" if state == "suspended" else "suspended"
                (change, event), said = _LINE_CHANGES[state], {"line_state": state}
                response = {f"{change.lower()}Response": {"restored": True} if state == "active" else {"reason": "r"}}
            else:
                plan, event = f"IOT-{next(self._serial)}MB", "line.plan_changed"
                response, said = {"deviceChangeServicePlanResponse": {"servicePlan": plan}}, {"service_plan": plan}
            if in_portal:
                kind, route = "line changes that equal an earlier one", "connectivity/ExternalProvisioningChanges"
                body["deviceResponse"] = {"externalProvisioningChangeResponse": {"change": change}}
                mark = Mark("line.changed_externally", ids["imei"], None, change)
            else:
                kind, route = "line changes", "connectivity/CarrierService"
                body |= {"requestId": self._request_id(), "deviceResponse": response}
                mark = Mark(event, ids["imei"], body["requestId"])
            if listed:
                self.line_changes.append((at, number, (state, plan)))
            if not listed or self.rng.random() < 0.7:  # only a sync tells of the rest
                self._thingspace(kind, at + 1, body, [mark], route, facts=[Fact(f"imei:{ids['imei']}", said)])
            at += self.rng.choice((360, 420, 900, 1800)) + self.rng.random()
        if leaves:
            self.line_changes.append((leaves, number, None))

    def _repeating(self, number):
        """The same bytes again, after the time in which they would be a resend."""
        kind, imei, device = "equal content after the window", f"3599992{number:08d}", f"{0xB000 + number:X}"
        self.downlinks += [(0, device, f"{next(self._serial):016x}") for _ in range(6)]
        for start in range(60, SECONDS - 200, 1600):
            at = start + self.rng.uniform(0, 200)
            self._thingspace(kind, at, r.restore("monitor", imei), [Mark("line.restored", imei, "monitor")])
            body = {"device": device, "seqNumber": 0, "data": "01", "ack": True}
            mark = Mark("uplink.received", device, None, "01")
            self._sigfox(kind, at + 9, "bidir", body, [mark], asking=[device], dated=False)

    def _sms(self, at):
        """Devices answer one broadcast alike, in the same second."""
        text, delay = f"OK {next(self._serial)}", self.rng.uniform(0, 600)
        sms = {"message": text, "timestamp": rfc3339(from_millis(int(EPOCH + at - delay) * 1000))}
        shape = self.rng.choice(("request", "envelope", "entry"))
        for number in self.rng.sample(KNOWN_BY_NUMBER, 2):
            ids = fleet.identifiers(number)
            sender = {"deviceIds": _ids(ids, "mdn")}
            body = {"messages": [sms | sender]} if shape == "entry" else sender | {"messages": [sms]}
            body |= {"requestId": self._request_id()} if shape == "request" else {}
            mark = Mark("sms.received", ids["mdn"], body.get("requestId"), text)
            self._thingspace("SMS", at + self.rng.random(), body, [mark], "connectivity/EnhancedConnectivityService")

    def _usage(self, at, kind="usage reports", **more):
        devices, name = self.rng.randint(2, 12), self._request_id()
        marks = [Mark("usage.reported", f"3599991{number:08d}", name) for number in range(devices)]
        self._thingspace(kind, at, r.usage_report(devices, name) | more, marks)

    def _large(self, at):
        imei, name = "359999300000001", self._request_id()
        body = r.restore(name, imei, attachment=self.rng.randbytes(130_000).hex())
        self._thingspace("bodies that go to S3", at, body, [Mark("line.restored", imei, name)])

    def _firmware(self, at):
        imei, name = fleet.identifiers(self.rng.choice(self.other_lines))["imei"], self._request_id()
        body = {"upgradeFinished": {"upgradeId": name, "deviceList": [{"imei": imei, "status": "succeed"}]}}
        marks = [Mark("firmware.upgrade_finished", None, name), Mark("firmware.device_upgraded", imei, name)]
        self._thingspace("firmware results", at, body, marks, "firmware/v1")

    def _position(self, at):
        name, found = self._request_id(), fleet.position(self.rng.choice(KNOWN_BY_NUMBER))
        body = {"aname": fleet.ACCOUNT, "txid": name, "devLocationList": [found]}
        mark = Mark("location.fixed", found["msid"], name)
        self._thingspace("positions", at, body, [mark], "location/Location")

    def _frame(self, at, may_ask=True):
        """The next message of a sensor that is not in the middle of one. Some never reach a base station."""
        ready = [device for device, (last, _) in self._last_frame.items() if at - last >= 60]
        if not ready:
            return None
        device = self.rng.choice(ready)
        sequence = self._last_frame[device][1] + self.rng.choices((1, 2, 4), (20, 2, 1))[0]
        self._last_frame[device] = at, sequence
        asks = may_ask and device in self.listening and self.rng.random() < 0.7
        if asks and self.rng.random() < 0.8:
            self.downlinks.append((at - self.rng.uniform(0, 30), device, f"{next(self._serial):016x}"))
        payload = f"{next(self._serial):08x}"[::-1]
        return {"device": device, "time": int(EPOCH + at), "seqNumber": sequence % 4096, "data": payload, "ack": asks}

    def _frames(self, kind, at, route, body, frames, with_profile):
        marks, facts = [], []
        for frame in frames:
            meaning = f" means {int(frame['data'][:4], 16)}" if with_profile else ""
            marks.append(Mark("uplink.received", frame["device"], None, frame["data"] + meaning))
            said = {"last_payload": frame["data"], "sequence": frame["seqNumber"]}
            facts.append(Fact(f"sigfox:{frame['device']}", said, frame["time"] - EPOCH))
        delay = self.rng.uniform(0.5, 2)
        if self.rng.random() < 0.07:
            kind, delay = "uplinks that come late, after newer ones", self.rng.uniform(60, 900)
        asking = [frame["device"] for frame in frames if frame["ack"]]
        query = {"profile": PROFILE["name"]} if with_profile else None
        self._sigfox(kind, at + delay, route, body, marks, query, facts=facts, asking=asking, sent_at=at)

    def _uplink(self, at):
        if not (frame := self._frame(at)):
            return
        if self.rng.random() < 0.7:
            self._frames("uplinks", at, "bidir", frame, [frame], with_profile=False)
            return
        body = {"unit": {"serial": frame["device"]}, "at": frame["time"], "n": frame["seqNumber"]}
        body |= {"frame": frame["data"], "ack": frame["ack"]}
        self._frames("uplinks that need a profile", at, "bidir", body, [frame], with_profile=True)

    def _batch(self, at):
        if frames := list(filter(None, (self._frame(at) for _ in range(self.rng.randint(2, 6))))):
            with_profile = self.rng.random() < 0.3
            pattern = PROFILE["line_pattern"] if with_profile else "{device};{time};{seqNumber};{data};{ack}"
            body = "\n".join(pattern.format(**frame).replace("True", "true") for frame in frames)
            self._frames("batches", at, "bidir/batch", body.replace("False", "false"), frames, with_profile)

    def _undated(self, at):
        """A template with neither time nor sequence number, from a device that sends just this once."""
        device = f"{0xC00000 + next(self._serial):X}"
        self.downlinks += [(0, device, f"{next(self._serial):016x}") for _ in range(2)]
        body, mark = {"device": device, "data": "02", "ack": True}, Mark("uplink.received", device, None, "02")
        kind = "uplinks with no time or number"
        self._sigfox(kind, at, "bidir", body, [mark], asking=[device], dated=False, numbered=False)

    def report(self, at, device, sequence):
        body = {"device": device, "time": EPOCH + at, "seqNumber": sequence, "data": f"{sequence:02x}"}
        mark = Mark("uplink.received", device, None, body["data"])
        return self._sigfox("uplinks of watched devices", at + 1, "uplink", body, [mark])

    def level(self, at, device, sequence, level, delay):
        """A level of None gives a frame without one."""
        frame = f"{sequence:02x}" if level is None else f"{level:04x}"
        body = {"unit": {"serial": device}, "at": EPOCH + at, "n": sequence, "frame": frame}
        mark = Mark("uplink.received", device, None, frame if level is None else f"{frame} means {level}")
        return self._sigfox("readings of watched devices", at + delay, "uplink", body, [mark], {"profile": "tank"})

    def moved(self, at, identifiers):
        """A callback that names these identifiers, and no others. Gives its request's id."""
        name = self._request_id()
        mark = Mark("line.restored", identifiers.get("imei", identifiers["mdn"]), name)
        body = r.restore(name, deviceIds=_ids(identifiers, *identifiers))
        self._thingspace("lines whose SIM or number moves", at, body, [mark])
        return name

    def answer(self, at, listener, body, mark):
        return self._thingspace("answers to commands", at, body, [mark], f"connectivity/{listener}")

    def acknowledgement(self, at, device):
        """What Sigfox sends once a base station has transmitted a downlink."""
        body = {"device": device, "time": int(EPOCH + at), "infoCode": 0, "downlinkAck": True}
        return self._sigfox(
            "downlink acknowledgements", at + 1, "acknowledge", body, [Mark("downlink.reported", device)]
        )


def _ids(identifiers, *kinds):
    return [{"id": identifiers[kind], "kind": kind} for kind in kinds]
