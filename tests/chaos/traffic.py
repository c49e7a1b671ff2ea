"""Mixed callbacks, each with the events that it must give and the way that its carrier resends it."""

from collections.abc import Callable
from dataclasses import dataclass

from carrierhook.times import parse_time, rfc3339
from tests.support import requests as r

THINGSPACE_RESENDS = (1.3,)  # as its users measured it
SIGFOX_RESENDS = (60, 120, 240)
DEVICES = [f"{0xA000 + number:X}" for number in range(40)]


@dataclass(frozen=True)
class Callback:
    attempt: Callable[[int], dict]
    """The request for attempt 1, 2 and so on."""
    resends: tuple[float, ...]
    marks: list[tuple]


def mark(event):
    """What tells this event from every other, without using any id that carrierhook made."""
    detail = event["detail"]
    return event["detail-type"], detail.get("request_id") or detail["occurred_at"], *detail.get("device", {}).values()


def _thingspace(make, body, *marks):
    return Callback(lambda count: make(body | {"callbackCount": count}), THINGSPACE_RESENDS, list(marks))


def _uplink_mark(number, device):
    return "uplink.received", rfc3339(parse_time(1_800_000_000 + number)), device


def monitor(number):
    """The same bytes every time."""
    imei = f"35999920000000{number}"
    return _thingspace(r.connectivity, r.restore("monitor", imei), ("line.restored", "monitor", imei))


def random_callback(number, rng):
    name, imei, device, dice = (
        f"request-{number}",
        f"3599992{rng.randrange(200):08d}",
        rng.choice(DEVICES),
        rng.random(),
    )
    if dice < 0.30:
        return _thingspace(r.connectivity, r.restore(name, imei), ("line.restored", name, imei))
    if dice < 0.35:
        count = rng.randint(2, 12)
        marks = [("usage.reported", name, f"{3_000_000_000 + n}", f"3599991{n:08d}") for n in range(count)]
        return _thingspace(r.connectivity, r.usage_report(count, name), *marks)
    if dice < 0.42:
        body = {"upgradeFinished": {"upgradeId": name, "deviceList": [{"imei": imei, "status": "succeed"}]}}
        marks = ("firmware.upgrade_finished", name), ("firmware.device_upgraded", name, imei)
        return _thingspace(lambda body: r.by_token(body, "firmware/v1"), body, *marks)
    if dice < 0.50:
        request = r.location({"txid": name, "status": "COMPLETED"})
        return Callback(lambda _: request, THINGSPACE_RESENDS, [("location.report_ready", name)])
    if dice < 0.95:
        request = r.sigfox("bidir", r.uplink(number % 4096, device, time=1_800_000_000 + number, ack=dice < 0.65))
        return Callback(lambda _: request, SIGFOX_RESENDS, [_uplink_mark(number, device)])
    devices = rng.sample(DEVICES, rng.randint(2, 8))
    request = r.sigfox(
        "bidir/batch", "\n".join(f"{one};{1_800_000_000 + number};{number % 4096};01;true" for one in devices)
    )
    return Callback(lambda _: request, SIGFOX_RESENDS, [_uplink_mark(number, one) for one in devices])
