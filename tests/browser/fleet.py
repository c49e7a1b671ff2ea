"""A small fleet for the browser tests, sent through the local stack's receivers."""

import json
import struct
import time

import requests

from carrierhook._internal.decoding import operations as profiles
from carrierhook._internal.decoding.profiles import Profile
from carrierhook._internal.fleet import operations as fleet
from carrierhook._internal.search import events
from carrierhook_cli._internal import callbacks
from carrierhook_cli._internal.project import ROOT
from carrierhook_cli._internal.simulated import fleet as simulated
from tests.support.commands import carrierhook
from tests.support.waiting import eventually

HOSTILE = '<img src=x onerror="window.hacked=1">{{7*7}}${window.hacked=2}`</script>&amp;'
TANK, ODD, TRAILER, QUIET = "2C30E1", "2C30E2", "2C30E3", "2C30E4"
SIGFOX_DEVICES = 52
LEVELS = (180, 150, 120, 90)
HOUR = 3600


def fill(stack):
    now = int(time.time())
    for name in ("tank", "tracker"):
        codec = (ROOT / f"examples/codecs/{name}.js").read_text()
        profiles.save(stack, Profile(name, codec=codec, position=name == "tracker"))
    odd = (
        f"const t = {json.dumps(HOSTILE)};\nconst decodeUplink = () => ({{data: {{[t]: 1, note: t}}, warnings: [t]}});"
    )
    profiles.save(stack, Profile("odd", codec=odd))
    devices = [simulated.sigfox_device(number) for number in range(1, SIGFOX_DEVICES + 1)]
    devices[1]["name"], devices[2]["name"] = HOSTILE, "Trailer"
    requests.post(f"{stack.values['SigfoxApiUrl']}/control/devices", json=devices, timeout=30).raise_for_status()
    for command in (("sync",), ("register", "--carrier", "thingspace", "--yes")):
        result = carrierhook("--local", *command)
        assert result.code == 0, result

    for hours, level in zip((50, 30, 2, 1), LEVELS, strict=True):
        uplink(stack, TANK, "tank", tank_frame(level, lid_open=level == 90), now - hours * HOUR)
    uplink(stack, QUIET, "tank", tank_frame(10), now - 9 * HOUR)
    uplink(stack, ODD, "odd", b"\x01", now - HOUR)
    for step in range(3):
        frame = struct.pack(">BiiBBB", 1, 59_000_000 + step * 100_000, 18_000_000, 50, 180, 1)
        uplink(stack, TRAILER, "tracker", frame, now - (3 - step) * HOUR)
    for device, latitude in ((TANK, 47.2), (ODD, 47.3)):
        send(stack, "geoloc", {"device": device, "time": now - HOUR, "lat": latitude, "lng": -1.5, "radius": 900})
    for sample, *edits in (("connectivity-sms-received", f"smsMessage={HOSTILE}"), ("connectivity-throttled",)):
        assert callbacks.send(stack, callbacks.edited(callbacks.from_sample(sample), edits)).ok
    assert callbacks.send(stack, callbacks.Callback(("sigfox", "uplink"), ("{" + HOSTILE).encode())).ok
    refused = requests.post(
        f"{stack.api_url}/sigfox/uplink", json={}, headers={"authorization": "Bearer no"}, timeout=30
    )
    assert refused.status_code == 401

    eventually(lambda: events.activity(stack).unreadable and fleet.counts(stack).throttled)
    eventually(lambda: fleet.total(stack, fleet.Wanted(carrier="sigfox")) == SIGFOX_DEVICES)
    eventually(lambda: len(list(fleet.positions(stack, fleet.Wanted(carrier="sigfox")))) == 3)
    assert carrierhook("--local", "watch", "set", "quiet", "--device", QUIET, "--every", "1h").code == 0
    assert carrierhook("--local", "watch", "run").code == 0
    eventually(lambda: fleet.counts(stack).overdue)


def tank_frame(level, lid_open=False):
    return struct.pack(">BHhBB", 1, level, 215, 180, lid_open)


def uplink(stack, device, profile, frame, at=None, kind="uplink", **more):
    at = at or int(time.time())
    values = {"device": device, "time": at, "seqNumber": at // HOUR % 4096, "data": frame.hex(), "profile": profile}
    return send(stack, kind, values | more)


def send(stack, kind, values):
    reply = callbacks.send(stack, callbacks.Callback(("sigfox", kind), json.dumps(values).encode()))
    assert reply.ok, reply.text
    return reply
