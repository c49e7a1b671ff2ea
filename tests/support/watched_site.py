"""A tracker, its watches and the messages that they write, all in memory and on a clock that the test moves."""

from dataclasses import dataclass, replace
from itertools import count

from carrierhook._internal.base import times
from carrierhook._internal.base.ids import unique_id
from carrierhook._internal.events.envelope import Draft, finish
from carrierhook._internal.events.message import Message, Receipt
from carrierhook._internal.incidents import watches
from carrierhook._internal.incidents.conditions import Condition, ConditionWatch
from carrierhook._internal.pipeline.parsing import events_of
from carrierhook._internal.pipeline.tracker import Tracker
from carrierhook._internal.receiving.resources import Resources
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.watching.watches import Watch
from tests.support.memory_table import MemoryTable

START = 1_900_000_000_000
FREEZER = {"sigfox": "1A2B3C"}
_WRITES = ("put_item", "delete_item", "batch_write_item", "transact_write_items", "add")


class CrashError(Exception):
    pass


class _Table(MemoryTable):
    def delete_item(self, **asked):
        self.items.pop((asked["Key"]["pk"]["S"], asked["Key"]["sk"]["S"]), None)

    def query(self, **asked):
        items = super().query(**asked)["Items"]
        keys = [item["sk"] for item in items]
        items = items[keys.index(asked["ExclusiveStartKey"]["sk"]) + 1 :] if "ExclusiveStartKey" in asked else items
        page = items[: asked.get("Limit")]
        return {"Items": page} | ({"LastEvaluatedKey": page[-1]} if len(page) < len(items) else {})


@dataclass(frozen=True)
class _Resources(Resources):
    @property
    def messages(self):
        return self.aws


class Site:
    """Stands in for `Aws`, its DynamoDB client and the Messages table. Minutes count from START."""

    def __init__(self):
        self.table, self.minute, self.calls, self.writes_left = _Table(), 0, [], None
        self.stored, self._tracked, self._sequence = {}, 0, count(1)
        self.before_call = lambda _name, _asked: None
        self.resources = resources = _Resources(self, self.table.resources.settings)
        self.stack = type("SiteStack", (Stack,), {"resources": resources})("test", "CREATE_COMPLETE", self, {})
        self._tracker = Tracker(resources)

    def now(self):
        return at(self.minute)

    def client(self, *_):
        return self

    new_client = client

    def __getattr__(self, name):
        def call(**asked):
            self._note(name, asked)
            return getattr(self.table, name)(**asked)

        return call

    def add(self, messages):
        self._note("add", {})
        known = set(self.stored)
        self.stored |= {one.id: one for one in messages if one.id not in known}
        return [Receipt(one.id, one.received_at, "duplicate" if one.id in known else "stored") for one in messages]

    def _note(self, name, asked):
        self.calls.append(name)
        self.before_call(name, asked)
        if name in _WRITES and self.writes_left is not None:
            if self.writes_left <= 0:
                raise CrashError
            self.writes_left -= 1

    def watch(self, when=None, clear=None, minutes=0, name="freezer", area=None, **scope):
        condition = Condition(when, clear, for_seconds=60 * minutes, **area or {})
        return watches.save(self.stack, ConditionWatch(Watch(name, 1, **scope or {"carrier": "sigfox"}), condition))[1]

    def said(self, minute, event_type, data, device=FREEZER, arrives=None):
        route = "sigfox/uplink" if "sigfox" in device else "thingspace/connectivity/x"
        message = Message(unique_id(), route, at(minute if arrives is None else arrives), "")
        return message, list(finish(message, [Draft(event_type, data, device, at(minute))]))

    def reading(self, minute, device=FREEZER, arrives=None, **decoded):
        if "sigfox" not in device:
            return self.said(minute, "nidd.received", {"decoded": decoded}, device, arrives)
        return self.said(
            minute, "uplink.received", {"sequence": next(self._sequence), "decoded": decoded}, device, arrives
        )

    def track(self, *said):
        """One batch. The clock moves on to its last arrival."""
        self.minute = max([self.minute, *(minute_of(message.received_at) for message, _ in said)])
        self._tracker.track(said)

    def send(self, minute, device=FREEZER, arrives=None, **decoded):
        self.track(said := self.reading(minute, device, arrives, **decoded))
        return said

    def events(self):
        """Of every message that the stack has written, once the tracker has had them."""
        while new := list(self.stored.values())[self._tracked :]:
            self._tracker.track([(message, list(events_of(message, {}))) for message in new])
            self._tracked += len(new)
        return [event for message in self.stored.values() for event in events_of(message, {})]

    def story(self):
        """Each incident's event as a word and its minute. A closing's word is its reason."""
        return [
            (event.detail["data"].get("reason") or event.type.partition(".")[2], minute_of(event.detail["occurred_at"]))
            for event in self.events()
            if event.type.startswith("incident.")
        ]


def at(minute):
    return times.from_millis(START + round(minute * 60_000))


def minute_of(moment):
    return (times.millis(times.parse_time(moment) if isinstance(moment, str) else moment) - START) / 60_000


def replayed(said, **data):
    message, events = said
    details = (event.detail | {"replay": True, "data": event.detail["data"] | data} for event in events)
    return replace(message, replay=True), [
        replace(event, detail=detail) for event, detail in zip(events, details, strict=True)
    ]
