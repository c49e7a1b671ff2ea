"""Watched devices that fall silent now and then, and whether each silence is reported, and nothing else is."""

import random
from collections import defaultdict
from datetime import datetime
from itertools import pairwise

from carrierhook._internal.watching.watches import Watch
from tests.chaos.clock import EPOCH
from tests.chaos.traffic import SECONDS

_EVERY, _GRACE = 300, 60
# The checks come every five minutes, and most of those that find a device late meet a fault.
_SILENCE = 3000


class Watching:
    """Each device is silent once in mid-run, and for good when the run ends."""

    def __init__(self, traffic, size, seed):
        rng = random.Random(f"watching {seed}")
        self.sent = {f"{0xD000 + number:X}": [] for number in range(max(size // 400, 2))}
        """For each device, when it sent each uplink, and the callback."""
        self.watch = Watch("meters", _EVERY, _GRACE, devices=list(self.sent))
        for device, sent in self.sent.items():
            silent_from = rng.uniform(600, SECONDS - _SILENCE - 600)
            for at in range(rng.randrange(60, _EVERY), SECONDS, _EVERY):
                if not silent_from < at < silent_from + _SILENCE:
                    sent.append((at, traffic.report(at, device, len(sent))))

    def count(self, published):
        """The cases of `Tally.broken` and of `Tally.allowed`."""
        notices = defaultdict(dict)
        for event in published:
            if event["detail-type"] in ("device.overdue", "device.resumed"):
                notices[event["detail"]["device"]["sigfox"], event["detail-type"]][event["detail"]["id"]] = event
        false, unpaired, unreported, missed = [], [], [], []
        for device, sent in self.sent.items():
            alarms, ends = (
                [event["detail"] for event in notices[device, name].values()]
                for name in ("device.overdue", "device.resumed")
            )
            for alarm in alarms:
                raised = _seconds(alarm["received_at"])
                if any(at + _EVERY + _GRACE > raised > _accepted(callback) for at, callback in sent):
                    false.append(f"{device} at {raised:.0f} s")
            heard = [at for at, callback in sent if _accepted(callback) < float("inf")]
            began, ended = (sorted(_seconds(one["data"]["last_seen"]) for one in found) for found in (alarms, ends))
            if heard[-1] not in began:
                unreported.append(f"{device}, last heard at {heard[-1]} s")
            elif began != sorted({*ended, heard[-1]}) or len(ended) != len(began) - 1:
                unpaired.append(f"{device}: silences from {began}, ends for {ended}")
            missed += [
                f"{device} at {at} s" for at, then in pairwise(heard) if then - at > _SILENCE and at not in began
            ]
        broken = {
            "devices reported overdue although an uplink had been accepted in time": false,
            "silences reported twice, or whose end was not reported once": unpaired,
            "devices still silent and not reported after the faults ended": unreported,
        }
        return broken, {"silences that ended before a check got through": missed}


def _seconds(text):
    return datetime.fromisoformat(text).timestamp() - EPOCH


def _accepted(callback):
    return min((one.answered for one in callback.attempts if one.status < 300), default=float("inf"))
