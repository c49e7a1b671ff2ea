"""Tanks that run low now and then, and whether each time gives one incident, and nothing else does."""

import random
from collections import defaultdict
from datetime import datetime
from itertools import pairwise

from carrierhook._internal.incidents.conditions import Condition, ConditionWatch
from carrierhook._internal.watching.watches import Watch
from tests.chaos.clock import EPOCH
from tests.chaos.traffic import SECONDS
from tests.support.incident_model import Said, episodes

_EVERY, _FOR, _LOW, _FULL = 240, 400, 1000, 3000
MISSED, FALSE = "incidents missed", "incidents that the model does not have"
DOUBLED, UNLISTED = "incidents opened or closed twice, or never opened", "incidents listed otherwise than published"
UNPAIRED, LEFT_OPEN = "silences without their incident's event", "incidents left open after their watch was deleted"
OVERTAKEN = "incidents moved, joined or missed because the tracker got a reading after a later one"


class Incidents:
    """Some readings come after the next one, and some frames have no level. The first tank ends empty."""

    def __init__(self, traffic, size, seed):
        rng = random.Random(f"incidents {seed}")
        self.devices = [f"{0xE000 + number:X}" for number in range(max(size // 600, 2))]
        condition = Condition(f"level < {_LOW}", f"level > {_FULL}", for_seconds=_FOR)
        self.watch = ConditionWatch(Watch("low", 1, devices=self.devices), condition)
        self.handled = {}
        """For each message, when the tracker's first whole pass over it began."""
        for device in self.devices:
            band, left = 0, 0
            for sequence, at in enumerate(range(rng.randrange(60, _EVERY), SECONDS - _EVERY, _EVERY)):
                if not left:
                    band, left = (rng.choice((_LOW, _FULL + 1)), 2) if band == 0 else (0, rng.randint(2, 6))
                level, left = None if rng.random() < 0.1 else band + sequence, left - 1
                level = sequence if device == self.devices[0] and at > SECONDS - 5 * _EVERY else level
                traffic.level(at, device, sequence, level, _EVERY * 1.5 if rng.random() < 0.1 else 1)

    def note_handled(self, call, records):
        for record in records if call.function_name == "TrackFunction" else ():
            self.handled.setdefault(record["dynamodb"]["Keys"]["id"]["S"], call.began)

    def count(self, published, listed):
        """The cases of `Tally.broken` and of `Tally.allowed`."""
        events = {event["detail"]["id"]: event["detail"] | {"type": event["detail-type"]} for event in published}
        cases = {name: [] for name in (MISSED, FALSE, DOUBLED, UNLISTED, UNPAIRED, LEFT_OPEN, OVERTAKEN)}
        incidents, of_message = defaultdict(lambda: defaultdict(list)), defaultdict(list)
        for event in events.values():
            of_message[event["message_id"]].append(event["type"])
            if event["type"].startswith("incident."):
                incidents[event["data"]["incident_id"]][event["type"]].append(event)
        whole = {}
        for name, own in incidents.items():
            opened, closed = own["incident.opened"], own["incident.closed"]
            if len(opened) != 1 or len(closed) > 1:
                cases[DOUBLED].append(f"{name}: {len(opened)} openings and {len(closed)} closings")
            else:
                whole[name] = opened[0], closed[0] if closed else None
        published_ends, listed_ends = (
            {one: end and end["occurred_at"] for one, (_, end) in whole.items()},
            {one.id: one.closed_at for one in listed},
        )
        cases[UNLISTED] = sorted(map(str, published_ends.items() ^ listed_ends.items()))
        for first, *others in of_message.values():
            twin = {"device.overdue": "incident.opened", "device.resumed": "incident.closed"}.get(first)
            cases[UNPAIRED] += [first] if twin and others != [twin] else []
        for device in self.devices:
            self._judge(device, events.values(), whole.values(), cases)
        overtaken = cases.pop(OVERTAKEN)
        return cases, {OVERTAKEN: overtaken}

    def _judge(self, device, events, incidents, cases):
        levels = [
            event
            for event in events
            if event["type"] == "uplink.received" and event["device"]["sigfox"] == device
            if "level" in event["data"].get("decoded", ())
        ]
        levels.sort(key=lambda event: _seconds(event["received_at"]))
        said = [
            Said(_seconds(one["occurred_at"]), _seconds(one["received_at"]), level < _LOW, level > _FULL)
            for one in levels
            for level in [one["data"]["decoded"]["level"]]
        ]
        expected = set(episodes(said, _FOR))
        found = []
        for opened, end in incidents:
            if opened["data"]["watch"] == self.watch.name and opened["device"]["sigfox"] == device:
                cleared = _seconds(end["occurred_at"]) if end and end["data"]["reason"] == "cleared" else None
                found.append((_seconds(opened["data"]["since"]), _seconds(opened["occurred_at"]), cleared))
                cases[LEFT_OPEN] += [] if end else [f"{device}: {found[-1]}"]
        found.sort(key=lambda one: one[1])
        cases[DOUBLED] += [
            f"{device}: {one} and {other}" for one, other in pairwise(found) if not one[2] or one[2] > other[1]
        ]
        low, full = ({one.at for one in said if getattr(one, name)} for name in ("holds", "clears"))
        swapped = [
            sorted((_seconds(one["occurred_at"]), _seconds(later["occurred_at"])))
            for place, one in enumerate(levels)
            for later in levels[place + 1 :]
            if self.handled[later["message_id"]] < self.handled[one["message_id"]]
        ]
        for episode in sorted(expected.symmetric_difference(found), key=str):
            since, opened, closed = episode
            is_borne_out = {since, opened} <= low and opened - since >= _FOR and (not closed or closed in full)
            is_excused = is_borne_out and any(since <= last and first <= (closed or SECONDS) for first, last in swapped)
            cases[OVERTAKEN if is_excused else MISSED if episode in expected else FALSE].append(f"{device}: {episode}")


def _seconds(text):
    return datetime.fromisoformat(text).timestamp() - EPOCH
