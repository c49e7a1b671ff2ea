"""A made-up fleet of tanks, trackers and lines, as the callbacks that the carriers would send about it.

Each value is a function of the device and the time, so history and live traffic join up.
The frames are those of the codecs in examples/codecs.
"""

import json
import math
import random
import struct
import uuid
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any
from urllib.parse import urlencode

from carrierhook_cli._internal.callbacks import Callback
from carrierhook_cli._internal.simulated import fleet
from carrierhook_cli._internal.simulated.fleet import Row

HOUR, DAY, WEEK = 3600, 24 * 3600, 7 * 24 * 3600
TRACKER_TYPE = "5f0c1a2b3c4d5e6f7a8b9c1e"
Place = tuple[float, float]
_EUROPE: dict[str, Place] = {
    "Nantes": (47.22, -1.55),
    "Lyon": (45.76, 4.84),
    "Toulouse": (43.60, 1.44),
    "Lille": (50.63, 3.06),
    "Zaragoza": (41.65, -0.89),
    "Porto": (41.15, -8.61),
    "Ghent": (51.05, 3.72),
    "Turin": (45.07, 7.69),
    "Leipzig": (51.34, 12.37),
    "Brno": (49.20, 16.61),
    "Cork": (51.90, -8.47),
    "Seville": (37.39, -5.98),
    "Aarhus": (56.16, 10.20),
    "Bologna": (44.49, 11.34),
}
_AMERICA: dict[str, Place] = {
    "Chicago": (41.88, -87.62),
    "Omaha": (41.26, -95.93),
    "Fresno": (36.74, -119.79),
    "Boise": (43.62, -116.20),
    "Tulsa": (36.15, -95.99),
    "Macon": (32.84, -83.63),
    "Albany": (42.65, -73.76),
    "Tucson": (32.22, -110.97),
    "Duluth": (46.79, -92.10),
    "Lubbock": (33.58, -101.86),
    "Dayton": (39.76, -84.19),
    "Denver": (39.74, -104.99),
    "Raleigh": (35.78, -78.64),
    "Yakima": (46.60, -120.51),
}
_ROUNDS = [
    *(("Nantes", "Lille"), ("Lyon", "Leipzig"), ("Toulouse", "Porto")),
    *(("Turin", "Brno"), ("Ghent", "Lyon"), ("Zaragoza", "Seville")),
]
TANKS = dict(enumerate(_EUROPE, 1))
TRACKERS = dict(enumerate(_ROUNDS, 101))
LINES = dict(enumerate(_AMERICA, 1))
QUIET_TANKS = {6: 2 * DAY, 11: 14 * HOUR}
"""For how long each has sent nothing."""
THROTTLED, SUSPENDED = 3, (9, 13)
IDLE, UNREPORTED = 13, 14
_WORN_BATTERY = 4
_CUSTOMERS = ("Acme", "Bluebell Dairy", "Corvid Fuels")
_HEIGHTS_CM = (240, 260, 300)


def sigfox_devices() -> list[Row]:
    tanks = [fleet.sigfox_device(number) | {"name": f"Tank {town}"} for number, town in TANKS.items()]
    trailer = {"deviceType": {"id": TRACKER_TYPE}}
    return tanks + [fleet.sigfox_device(number) | {"name": f"Trailer {number}"} | trailer for number in TRACKERS]


def lines() -> list[Row]:
    return [
        fleet.identifiers(number)
        | {"name": f"Pump {town}", "plan": _plan(number), "state": "suspend" if number in SUSPENDED else "active"}
        | dict(zip(("latitude", "longitude"), _AMERICA[town], strict=True))
        | {"connected": number % 5 != 0}
        | {"groups": ["pumps-west" if _AMERICA[town][1] < -100 else "pumps-east"]}
        | {"custom_fields": {"CustomField1": f"CC-{4100 + number % 3}"} if number % 2 else {}}
        for number, town in LINES.items()
    ]


def usage(now: int) -> dict[str, dict[str, int]]:
    """Each line's bytes by day, for the last two cycles and more. One runs over, one is idle, and one has no rows."""
    days = range(now // DAY * DAY - 92 * DAY, now - DAY, DAY)
    return {
        fleet.identifiers(number)["mdn"]: {
            _spelled(day, "%Y-%m-%d"): 0 if number == IDLE else round(1024 * _kilobytes(number, day))
            for day in days
            if number not in SUSPENDED or day < now - 4 * DAY
        }
        for number in LINES
        if number != UNREPORTED
    }


def tags() -> dict[str, dict[str, str]]:
    """By the device's id."""
    found = {}
    for number, town in TANKS.items():
        height = str(_HEIGHTS_CM[number // 2 % len(_HEIGHTS_CM)])
        found[f"sigfox:{fleet.sigfox_device(number)['id']}"] = _owner(number, town) | {"height_cm": height}
    for number, (depot, _) in TRACKERS.items():
        found[f"sigfox:{fleet.sigfox_device(number)['id']}"] = _owner(number, depot)
    return found | {f"imei:{fleet.identifiers(number)['imei']}": _owner(number, town) for number, town in LINES.items()}


def _owner(number: int, site: str) -> dict[str, str]:
    return {"customer": _CUSTOMERS[(number - 1) % len(_CUSTOMERS)], "site": site}


def history(now: int) -> Iterator[Callback]:
    """The week up to `now`. Old uplinks come in batches, as Sigfox can send them."""
    for number, town in TANKS.items():
        last = now - QUIET_TANKS.get(number, 47 * number)
        moments = [
            at
            for at in range(last, now - WEEK, -_interval(number))[::-1]
            if number != _WORN_BATTERY or at == last or _noise(number, at) < 0.7  # it loses a message now and then
        ]
        yield _batch("tank", [_variables(number, at, tank_frame(number, at)) for at in moments])
        latitude, longitude = _EUROPE[town]
        fix = _variables(number, last, b"") | {"lat": latitude, "lng": longitude, "radius": 900 + 310 * number}
        del fix["data"]
        yield _json(("sigfox", "geoloc"), fix)
    for number in TRACKERS:
        moments = list(range(now - number, now - WEEK, -_interval(number)))[::-1]
        yield _batch("tracker", [_variables(number, at, tracker_frame(number, at)) for at in moments])
    for days in range(7, 0, -1):
        yield _usage(
            [number for number in LINES if number < IDLE and (number not in SUSPENDED or days > 3)], now - days * DAY
        )
    yield _located(list(LINES), now - 2 * HOUR)
    yield _throttled(THROTTLED, now - 5 * HOUR)
    yield _connectivity("CarrierService", {"deviceIds": _ids(5), "faultResponse": _FAULT, "status": "Failed"})
    yield Callback(("sigfox", "uplink"), b'{"unit": "2C30E7", "time": %d, "data": "01"}' % (now - 3 * HOUR))


def next_callback(now: int, dice: random.Random, sent: Counter[int]) -> Callback:
    """One callback of live traffic. `sent` counts each sensor's uplinks, for their sequence numbers."""
    kind = dice.choices(("tank", "tracker", "sms", "position"), (9, 5, 2, 1))[0]
    line = dice.choice([number for number in LINES if number not in SUSPENDED])
    if kind == "sms":
        text = f"PRESSURE {dice.uniform(2.8, 4.4):.1f} BAR"
        return _connectivity("EnhancedConnectivityService", {"deviceIds": _ids(line)[:1], "smsMessage": text})
    if kind == "position":
        return _located([line], now)
    number = dice.choice([number for number in (TANKS if kind == "tank" else TRACKERS) if number not in QUIET_TANKS])
    sent[number] += 1
    frame = (tank_frame if kind == "tank" else tracker_frame)(number, now)
    variables = _variables(number, now, frame, sent[number])
    return _json(("sigfox", "bidir"), variables | {"profile": kind, "ack": True})


def tank_frame(number: int, at: int) -> bytes:
    """A tank drains over a few days, faster by day, and is then refilled with its lid open."""
    cycle, daily = (2.6 + number % 5 * 0.7) * DAY, math.sin(2 * math.pi * (at / DAY - 0.375))
    used = (at + number * 31 * HOUR + 2.5 * HOUR * daily) % cycle / cycle
    temperature = 9 + number % 7 + 4 * daily + 2 * math.sin(at / (1.7 * DAY)) + _noise(number, at) * 0.4
    volts = 2.94 if number == _WORN_BATTERY else 3.42 + number % 4 * 0.04 + 0.04 * daily
    return struct.pack(">BHhBB", 1, round(240 - 205 * used), round(10 * temperature), round(50 * volts), used < 0.03)


def tracker_frame(number: int, at: int) -> bytes:
    """A trailer goes out along one curve and back along another, and rests at each end."""
    (north, east), (to_north, to_east) = (_EUROPE[town] for town in TRACKERS[number])
    turn = 2 * math.pi * (at / (3.3 * DAY) + number / 5)
    share = min(1, max(0, 0.5 + 0.62 * math.sin(turn)))
    aside = 1.6 * share * (1 - share) * math.cos(turn)
    latitude, longitude = north + (to_north - north) * share + aside, east + (to_east - east) * share + aside
    speed = round(72 + 14 * _noise(number, at)) if 0 < share < 1 else 0
    return struct.pack(">BiiBBB", 1, round(latitude * 1e6), round(longitude * 1e6), speed, 176 + number % 5, speed > 0)


def _throttled(number: int, at: int) -> Callback:
    notice = {"accountName": fleet.ACCOUNT, "timeStamp": _spelled(at), "throttlingPercentage": "100%"}
    notice |= {"usage": str(50 * 2**20), "usageUnits": "BYT", "stateName": _plan(number)}
    members = {"deviceIds": _ids(number), "deviceResponse": {"subscriptionNotification": [notice]}}
    return _connectivity("SubscriptionNotificationService", members)


_FAULT = {"faultcode": "UnifiedWebService.REQUEST_FAILED.DeviceAlreadyActive", "faultstring": "Already active"}


def _usage(numbers: list[int], day: int) -> Callback:
    start = day - day % DAY
    period = {"startDate": _spelled(start), "endDate": _spelled(start + DAY - 1)}
    rows = [
        {"deviceIds": _ids(number), "dataUsage": round(size), "smsUsage": round(size) % 9, **period}
        for number in numbers
        for size in [_kilobytes(number, start)]
    ]
    return _connectivity("DeviceUsage", {"deviceResponse": {"usageResponse": rows}, "status": "Success"})


def _kilobytes(number: int, day: int) -> float:
    return (7000 if number == THROTTLED else 400 + 60 * number) * (1 + 0.35 * _noise(number, day))


def _located(numbers: list[int], at: int) -> Callback:
    found = []
    for number in numbers:
        latitude, longitude = _AMERICA[LINES[number]]
        fix = {"time": _spelled(at, "%Y%m%d%H%M%S"), "x": latitude, "y": longitude, "radius": 400 + 170 * number}
        found.append({"msid": fleet.identifiers(number)["mdn"], "pd": fix | {"qos": True}})
    members = {"aname": fleet.ACCOUNT, "txid": str(uuid.uuid4()), "devLocationList": found}
    return _json(("thingspace", "location", "DeviceLocation"), members)


def _connectivity(service: str, members: dict[str, Any]) -> Callback:
    envelope = {"username": "", "password": "", "requestId": str(uuid.uuid4()), "callbackCount": 1}
    return _json(("thingspace", "connectivity", service), envelope | members)


def _batch(profile: str, uplinks: list[dict[str, Any]]) -> Callback:
    text = "\n".join(",".join(map(str, variables.values())) for variables in uplinks)
    return Callback(("sigfox", "uplink", "batch"), urlencode({"batch": text}).encode(), query=(("profile", profile),))


def _variables(number: int, at: int, frame: bytes, extra_uplinks: int = 0) -> dict[str, Any]:
    sequence = (at // _interval(number) + extra_uplinks) % 4096
    return {"device": fleet.sigfox_device(number)["id"], "time": at, "seqNumber": sequence, "data": frame.hex()}


def _interval(number: int) -> int:
    return HOUR if number == 1 else 6 * HOUR


def _json(path: tuple[str, ...], members: dict[str, Any]) -> Callback:
    return Callback(path, json.dumps(members).encode())


def _ids(number: int) -> list[dict[str, str]]:
    return [{"id": fleet.identifiers(number)[kind], "kind": kind} for kind in ("mdn", "imei", "iccid")]


def _plan(number: int) -> str:
    return "IOT-1GB" if number % 4 == 0 else "IOT-50MB"


def _spelled(at: int, form: str = "%Y-%m-%dT%H:%M:%SZ") -> str:
    return datetime.fromtimestamp(at, UTC).strftime(form)


def _noise(number: int, at: int) -> float:
    return random.Random(at * 1000 + number).uniform(-1, 1)
