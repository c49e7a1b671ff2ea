"""What the simulated Sigfox knows of the made-up fleet: its tokens, and the messages that the stack was sent."""

from urllib.parse import parse_qs

from carrierhook_cli._internal.local import made_up
from carrierhook_cli._internal.local.made_up import DAY
from carrierhook_cli._internal.simulated import fleet
from carrierhook_cli._internal.simulated.fleet import Row
from carrierhook_cli._internal.simulated.sigfox_histories import CONTRACT

_EXPIRING, _BADLY_PLACED = (fleet.sigfox_device(number)["id"] for number in (8, 12))


def devices(now: int) -> list[Row]:
    found = []
    for index, device in enumerate(made_up.sigfox_devices()):
        renews = device["id"] != _EXPIRING
        token = {"state": 0, "end": (now // DAY + (90 + 11 * index if renews else 19)) * DAY * 1000}
        renewal = {"automaticRenewal": renews, "automaticRenewalStatus": 0 if renews else 1}
        found.append(device | renewal | {"token": token, "contract": {"id": CONTRACT}})
    return found


def messages(now: int) -> dict[str, list[Row]]:
    found: dict[str, list[Row]] = {}
    for batch in (one for one in made_up.history(now) if one.body.startswith(b"batch=")):
        for line in parse_qs(batch.body.decode())["batch"][0].splitlines():
            device, at, sequence, data = line.split(",")
            lqi = 0 if device == _BADLY_PLACED else 1 + int(device, 16) % 3
            message = {"time": int(at) * 1000, "seqNumber": int(sequence), "data": data, "lqi": lqi}
            found.setdefault(device, []).append(message)
    return found
