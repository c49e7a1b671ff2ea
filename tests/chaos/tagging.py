"""Tagged devices, tags that change, SIMs and numbers that move, and whether each event has its own device's tags."""

import random
from collections import defaultdict
from datetime import datetime
from typing import NamedTuple

from carrierhook._internal.fleet.tag_store import TagChange, write_tags
from carrierhook_cli._internal.simulated import fleet
from tests.chaos import clock
from tests.chaos.clock import EPOCH
from tests.chaos.traffic import KNOWN_BY_NUMBER, SECONDS

_APPLIES_WITHIN = 30
_FIRST_MOVED = 6000
# The first of these come before the tracker's next batch.
_AROUND_A_MOVE = (-300, -4, 2, 5, 9, 40, 400)
MISSING, FOREIGN = "events without their device's tags", "events with another device's tags or id"
STALE = f"events with tags that had been changed over {_APPLIES_WITHIN} seconds before"
OVERTOOK = "events with the former device's tags, which came before the news of a move was published"


class Move(NamedTuple):
    """A number goes from one device to another, with its SIM or without."""

    former: str
    later: str
    request: str
    """That of the callback which tells of it."""


class Tagging:
    """Each tagged device's `owner` is its own id. Its `edition` goes up whenever it is tagged again."""

    def __init__(self, traffic, size, seed):
        self._rng = rng = random.Random(f"tagging {seed}")
        self.editions = defaultdict(list)
        """For each tagged device, when each edition had been written."""
        self.published, self.moves = [], {}
        lines = [*traffic.listed_lines, *traffic.other_lines, *traffic.commanded_lines, *KNOWN_BY_NUMBER]
        self._devices = [{"sigfox": one["id"]} for one in traffic.sensors] + list(map(fleet.identifiers, lines))
        self._devices = [device for place, device in enumerate(self._devices) if place % 5]
        for number in range(_FIRST_MOVED, _FIRST_MOVED + max(size // 100, 4), 2):
            former, later = fleet.identifiers(number), fleet.identifiers(number + 1)
            self._devices += [former, {"imei": later["imei"]}] if number % 3 else [former]
            moved = {kind: former[kind] for kind in (("iccid", "mdn") if number % 4 else ("mdn",))}
            at = rng.uniform(600, SECONDS - 600)
            self.moves[former["mdn"]] = Move(_id(former), _id(later), traffic.moved(at, later | moved))
            for after in _AROUND_A_MOVE:
                traffic.moved(at + after, {"mdn": former["mdn"]})
        self._id_of = {pair: _id(device) for device in self._devices for pair in device.items()}

    def start(self, state):
        """Before any device has been heard."""
        self._tag(state, self._devices)
        for at in range(300, SECONDS, 300):
            clock.spawn(self._tag, state, self._rng.sample(self._devices, 10), after=at)

    def on_event(self, event):
        self.published.append((clock.now(), event["detail"]))

    def _tag(self, state, devices):
        changes = []
        for device in devices:
            edition = len(self.editions[_id(device)])
            changes.append(
                TagChange(_id(device), {"owner": _id(device), "edition": str(edition)}, {} if edition else device)
            )
        write_tags(state, changes)
        for device in devices:
            self.editions[_id(device)].append(clock.now())

    def count(self):
        """The cases of `Tally.broken` and of `Tally.allowed`."""
        cases = {name: [] for name in (MISSING, FOREIGN, STALE, OVERTOOK)}
        news = {detail.get("request_id"): (at, detail) for at, detail in reversed(self.published)}
        for at, detail in self.published:
            if "device" in detail and (verdict := self._judge(at, detail, news)):
                cases[verdict].append(
                    f"{detail['device']} at {at:.0f} s: {detail.get('device_id')} {detail.get('tags')}"
                )
        return {name: cases[name] for name in (MISSING, FOREIGN, STALE)}, {OVERTOOK: cases[OVERTOOK]}

    def load(self):
        return {"events with tags": len({detail["id"] for _, detail in self.published if detail.get("tags")})}

    def _judge(self, at, detail, news):
        device, tags = detail["device"], detail.get("tags")
        if tags is None:
            return MISSING
        owner = _id(device) if device.keys() & {"imei", "sigfox"} else self._id_of.get(next(iter(device.items())))
        if device.keys() == {"mdn"} and (move := self.moves.get(device["mdn"])) and move.request in news:
            told_at, told = news[move.request]
            if _seconds(told["occurred_at"]) <= _seconds(detail["occurred_at"]):
                if told_at > _seconds(detail["received_at"]) and detail["device_id"] == move.former:
                    return OVERTOOK
                owner = move.later
        if owner not in self.editions:
            return FOREIGN if tags else None
        if not tags:
            return MISSING
        if (tags["owner"], detail["device_id"]) != (owner, owner):
            return FOREIGN
        newer = self.editions[owner][int(tags["edition"]) + 1 :]
        return STALE if newer and newer[0] < at - _APPLIES_WITHIN else None


def _id(device):
    kind = "sigfox" if "sigfox" in device else "imei"
    return f"{kind}:{device[kind]}"


def _seconds(text):
    return datetime.fromisoformat(text).timestamp() - EPOCH
