"""Sets what the carriers sent and were answered against what was published and stored."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime

from carrierhook_cli._internal.simulated import fleet
from tests.chaos import model
from tests.chaos.clock import EPOCH
from tests.chaos.traffic import Mark

# A receiver that has met a fault may go by it for a while, as when it holds back a read of its secret.
_AFTER_A_FAULT = 30
# Sigfox's last resend comes seven minutes after the first attempt, and ThingSpace's second after ten.
_TAKEN_FOR_A_RESEND = 600


@dataclass
class Observed:
    published: list = field(default_factory=list)
    devices: list = field(default_factory=list)
    """As `carrierhook devices --json` gives them."""
    counts: dict = field(default_factory=dict)
    """The fleet's counters, by carrier and state."""
    timelines: dict = field(default_factory=dict)
    """For each device id, the ids of the events in its timeline."""
    outcomes: dict = field(default_factory=dict)
    """For each finished command's id, its outcomes as `carrierhook command --json` gives them."""
    downlinks: list = field(default_factory=list)
    """Each as its device, payload, status and the id of the message that it was handed to."""
    transmitted: dict = field(default_factory=dict)
    strangers: list = field(default_factory=list)
    """The attempts that had a wrong or withdrawn credential."""
    leaks: list = field(default_factory=list)
    private_logs: list = field(default_factory=list)
    set_aside: list = field(default_factory=list)


class Tally:
    """`broken` must stay empty. `allowed` is what the documented limits let through. Each has a sentence a case."""

    def __init__(self, traffic, observed):
        self.traffic, self.observed = traffic, observed
        self.broken, self.allowed = {}, {}
        self.events = defaultdict(dict)
        """For each callback and mark, the details of its events by id."""
        self.arrived, self.by_message = {}, {}
        self._match_events()
        self._count_callbacks()
        self._count_answers()
        self._count_downlinks()
        self._count_devices()

    def _match_events(self):
        """Equal callbacks have equal marks. An event belongs to the one that was being received at its time."""
        senders, strays = defaultdict(list), {}
        for callback in self.traffic.callbacks:
            for mark in callback.marks:
                senders[mark].append(callback)
        for event in self.observed.published:
            mark, detail = Mark.of(event), event["detail"]
            received = datetime.fromisoformat(detail["received_at"]).timestamp() - EPOCH
            if mark in senders:
                callback = min(senders[mark], key=lambda one: min(abs(a.began - received) for a in one.attempts))
                self.events[callback, mark][detail["id"]] = detail
                self.arrived[callback] = min(received, self.arrived.get(callback, received))
                self.by_message[detail["message_id"]] = callback
            elif not mark.type.startswith(("device.", "command.", "incident.")):
                strays[detail["id"]] = f"{mark} at {received:.0f} s"
        self.broken["events that nothing sent explains"] = list(strays.values())

    def _count_callbacks(self):
        lost, doubled, renamed, dropped = [], [], [], []
        given_up, undated, mistaken = [], [], []
        for callback in self.traffic.callbacks:
            found = [self.events[callback, mark] for mark in callback.marks]
            messages = [{detail["message_id"] for detail in events.values()} for events in found]
            taken = [attempt for attempt in callback.attempts if attempt.status < 300]
            story = _story(callback)
            if not all(found):
                if not taken:
                    given_up.append(story)
                elif self._looks_like_a_resend(callback, taken):
                    mistaken.append(story)
                elif any(attempt.body.get("status") == "duplicate" for attempt in taken):
                    dropped.append(story)
                else:
                    lost.append(story)
                if taken and story not in mistaken:
                    self.arrived.setdefault(callback, taken[0].began)
            if any(len(ids) > 1 for ids in messages):
                (doubled if callback.numbered else undated).append(story)
            if any(len(events) > len(ids) for events, ids in zip(found, messages, strict=True)):
                renamed.append(story)
        self.broken |= {
            "acknowledged but never published": lost,
            "distinct callbacks answered as duplicates": dropped,
            "stored twice": doubled,
            "copies of an event with different ids": renamed,
            "messages set aside": self.observed.set_aside,
        }
        self.allowed |= {
            "callbacks lost because every attempt met a fault": given_up,
            "callbacks taken for the resend of an equal one": mistaken,
            "uplinks with no time or number that were stored again": undated,
        }

    def _looks_like_a_resend(self, callback, taken):
        """Its first attempt never got through, and an equal callback came shortly before."""
        return all(attempt.number > 1 for attempt in taken) and any(
            other.marks == callback.marks and 0 < taken[0].sent - other.attempts[-1].sent <= _TAKEN_FOR_A_RESEND
            for other in self.traffic.callbacks
            if other is not callback
        )

    def _count_answers(self):
        attempts = [(callback, attempt) for callback in self.traffic.callbacks for attempt in callback.attempts]
        self.broken |= {
            "right credentials refused with 401": [
                _story(one) for one in self.traffic.callbacks if any(attempt.status == 401 for attempt in one.attempts)
            ],
            "wrong credentials accepted": [
                f"at {one.sent:.0f} s" for one in self.observed.strangers if one.status < 300
            ],
            "credentials in a log, table, queue, bucket or event": self.observed.leaks,
            "log lines with the text of an SMS": self.observed.private_logs,
            "attempts that failed with no fault to explain it": [
                _story(callback)
                for callback, attempt in attempts
                if attempt.status >= 300 and attempt.status != 401
                if attempt.status < 500
                or attempt.call.error
                or attempt.call.last_struck < attempt.sent - _AFTER_A_FAULT
            ],
        }

    def _count_downlinks(self):
        answers, per_uplink = defaultdict(list), defaultdict(set)
        for callback in self.traffic.callbacks:
            for attempt in callback.attempts:
                for device, payload in attempt.downlinks.items():
                    answers[payload].append((callback, attempt))
                    per_uplink[callback, device].add(payload)
        unanswered, late, unreported, missed, cut_off, ageless = [], [], [], [], [], []
        for device, payload, status, message_id in self.observed.downlinks:
            if payload in self.observed.transmitted:
                if self.observed.transmitted[payload] in self.arrived and status != "transmitted":
                    unreported.append(f"{payload} is {status}: {_story(answers[payload][0][0])}")
            elif status != "queued":
                callback = answers[payload][0][0] if answers[payload] else self.by_message.get(message_id)
                story = f"{payload} for {device}: {_story(callback) if callback else 'no uplink'}"
                if any(attempt.in_time_for(one) for one, attempt in answers[payload]):
                    missed.append(story)
                elif callback and any(one.call.killed and one.in_time_for(callback) for one in callback.attempts):
                    cut_off.append(story)
                elif answers[payload] and not callback.dated and _resend_looks_new(callback):
                    ageless.append(story)
                else:
                    (late if answers[payload] else unanswered).append(story)
        self.broken |= {
            "downlinks that left the queue and were in no answer": unanswered,
            "downlinks answered only after the device stopped listening": late,
            "downlinks handed to two uplinks": [
                f"{payload}: " + " and ".join(dict.fromkeys(_story(one) for one, _ in found))
                for payload, found in answers.items()
                if len({callback for callback, _ in found}) > 1
            ],
            "uplinks that took two downlinks": [_story(one) for (one, _), got in per_uplink.items() if len(got) > 1],
            "transmitted downlinks not shown as such": unreported,
        }
        self.allowed |= {
            "downlinks in an answer that the carrier missed": missed,
            "downlinks taken by a function that was then killed": cut_off,
            "downlinks given to a resend that had no time to show its age": ageless,
        }

    def _count_devices(self):
        expected = model.expected_devices(self.traffic, self.arrived)
        gone = {fleet.identifiers(number)["imei"] for _, number, now in self.traffic.line_changes if now is None}
        marks = {event["detail"]["id"]: Mark.of(event) for event in self.observed.published}
        self.broken |= {
            "devices whose final state differs from the model": list(
                model.differences(expected, self.observed.devices)
            ),
            "fleet counters that differ from the list": model.miscounts(self.observed.counts, self.observed.devices),
            "devices removed that the carrier still lists": [
                mark.device for mark in marks.values() if mark.type == "device.removed" and mark.device not in gone
            ],
            "events missing from their device's timeline": [
                str(mark)
                for event_id, mark in marks.items()
                for name in (f"imei:{mark.device}", f"sigfox:{mark.device}")
                if name in expected and event_id not in self.observed.timelines.get(name, ())
            ],
        }


def _resend_looks_new(callback):
    """Its first attempt was not stored, or it has no number by which to know it again."""
    return callback.attempts[0].status >= 300 or (callback.attempts[0].missed and not callback.numbered)


def _story(callback):
    attempts = ", ".join(
        f"{one.sent:.1f}+{one.answered - one.sent:.1f} s: {'killed' if one.call.killed else one.status}"
        + "".join(f" {word}" for word in (one.body.get("status"), *one.downlinks.values()) if word)
        + (" (missed)" if one.missed else "")
        for one in callback.attempts
    )
    return f"{callback.kind}, {' '.join(filter(None, callback.marks[0]))} [{attempts}]"
