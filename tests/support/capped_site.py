"""A site with the simulated ThingSpace, the five-minute check and the command function."""

import json

import requests

from carrierhook._internal.base import times
from carrierhook._internal.base.ids import unique_id
from carrierhook._internal.caps.turns import CAPS
from carrierhook._internal.caps.waking import check_caps
from carrierhook._internal.carriers import clients
from carrierhook._internal.carriers.thingspace.usage_calls import ask_for_usage
from carrierhook._internal.commands import accepting, queue
from carrierhook._internal.commands.orders import read_action, read_order
from carrierhook._internal.events.message import Message
from carrierhook._internal.incidents import operations, watches
from carrierhook._internal.incidents.conditions import Condition, ConditionWatch
from carrierhook._internal.incidents.sweep import sweep
from carrierhook._internal.sync.job import Sync
from carrierhook._internal.usage.cycles import DAY, cycle_at
from carrierhook._internal.usage.plans import MB, PlanStore
from carrierhook._internal.usage.store import Unit, UsageStore
from carrierhook._internal.watching.watches import Watch
from carrierhook_cli._internal.simulated import fleet
from tests.support.pipeline import Context
from tests.support.watched_site import Site, minute_of


class CappedSite(Site):
    """It begins on 17 March, and the lines' cycles begin on the 1st."""

    def __init__(self, verizon, url):
        super().__init__()
        self.verizon, self.url, self.queue = verizon, url, []
        self.secrets = {"logins": json.dumps({"thingspace": json.loads(fleet.STORED_LOGINS)["thingspace"]})}
        self.resources.settings.update(
            THINGSPACE_API_URL=url,
            API_URL="http://127.0.0.1:9/v1",
            COMMAND_QUEUE_URL="commands",
            CARRIER_API_SECRET="logins",
            SESSION_SECRET="session",
            BUS_COMMANDS="",
        )
        verizon.gate.clock = lambda: self.millis / 1000
        verizon.registry.clear()

    @property
    def millis(self):
        return times.millis(self.now())

    @property
    def cycle(self):
        return cycle_at(1, self.millis)

    def get_secret_value(self, **asked):
        return {"SecretString": self.secrets.get(asked["SecretId"], "{}")}

    def put_secret_value(self, **asked):
        self.secrets[asked["SecretId"]] = asked["SecretString"]

    def send_message(self, **asked):
        self._note("add", asked)
        self.queue.append(asked["MessageBody"])

    def change_message_visibility(self, **_):
        pass

    def connect(self):
        connected = clients.connect(self.resources, pause=self.pause)
        connected["thingspace"].session.now = self.now
        return connected

    def pause(self, seconds):
        self.minute += seconds / 60

    def sync(self):
        self.pause(2)
        for line in self.verizon.lines[fleet.ACCOUNT]:
            line["billingCycleEndDate"] = times.rfc3339(times.from_millis(self.cycle.end))
        Sync(self.resources, self.connect(), Context(), self.now).run({})
        self.events()
        self.pause(2)

    def prepare(self, allowance=50):
        self.sync()
        UsageStore(self.resources.state).note_unit(fleet.ACCOUNT, Unit(0, 1))
        if allowance:
            self.allow(allowance)

    def allow(self, megabytes):
        PlanStore(self.resources.state).state_allowance("IOT-50MB", megabytes * MB, pooled=False)

    def cap(self, when="usage_percent > 100", suspends=20, name="cap", **scope):
        self.pause(1)
        scope = Watch(name, 1, **scope or {"carrier": "thingspace"})
        return watches.save(self.stack, ConditionWatch(scope, Condition(when), suspends=suspends))[1]

    def use(self, megabytes, *lines):
        """At ThingSpace, on the cycle's first day."""
        day = f"{times.from_millis(self.cycle.start):%Y-%m-%d}"
        used = {fleet.identifiers(number)["mdn"]: {day: int(megabytes * MB)} for number in lines}
        requests.post(f"{self.url}/control/usage", json=used, timeout=10).raise_for_status()

    def report(self, megabytes, *lines):
        """The lines use so much, and the aggregate report on them arrives."""
        self.use(megabytes, *lines)
        self.pause(60)
        named = [f"iccid:{fleet.identifiers(number)['iccid']}" for number in lines]
        ask_for_usage(
            self.connect()["thingspace"], fleet.ACCOUNT, times.from_millis(self.cycle.start), self.now(), named
        )
        self.hear()

    def hear(self):
        for callback in self.verizon.outbox.take():
            self.call_back(callback.service, callback.body)
        self.events()

    def call_back(self, service, body):
        message = Message(unique_id(), f"thingspace/connectivity/{service}", self.now(), json.dumps(body))
        self.stored[message.id] = message

    def check(self):
        sweep(self.resources, Context())
        check_caps(self.resources, Context())

    def handle(self, body):
        """One invocation of the command function. True if the message is to come again."""
        event = {"Records": [{"messageId": "one", "body": body, "receiptHandle": "one"}]}
        return bool(queue.handle(event, self.resources, self.connect, self.now, self.pause, CAPS)["batchItemFailures"])

    def turn(self):
        for body in list(self.queue):
            if not self.handle(body):
                self.queue.remove(body)

    def run(self, turns=6):
        """The check, and then the queue for a while."""
        self.check()
        for _ in range(turns):
            if self.queue:
                self.turn()
                self.pause(3)
                self.hear()

    def command(self, action, number, **fields):
        """As a person gives it."""
        self.pause(2)
        order = read_order(read_action(action), [fleet.identifiers(number)["mdn"]], fields)
        planned = accepting.plan(self.resources, self.connect()["thingspace"], order, None, self.now())
        accepting.submit(self.resources, planned, "cli", self.now())

    def in_portal(self, number, change=None, **service):
        """With a `change`, ThingSpace calls back about it."""
        self.pause(60)
        line = self.verizon.lines[fleet.ACCOUNT][number - 1]
        line["carrierInformations"][0] |= service
        if change:
            self.track(self.said(self.minute, "line.changed_externally", {"change": change}, fleet.identifiers(number)))

    def next_cycle(self):
        self.minute = minute_of(times.from_millis(self.cycle.end + DAY // 24))

    @property
    def sent(self):
        """Each request that ThingSpace has carried out, as its action and its line's number."""
        return [(one["action"], int(one["devices"][0][-2:])) for one in self.verizon.commands.carried_out]

    def told(self):
        reports = (one.detail["data"] for one in self.events() if one.type == "incident.action_reported")
        return [f"{one['action']} {one['outcome']}" for one in reports]

    def reasons(self):
        return " | ".join(operations.action_text(one) for one in operations.listed(self.stack))

    def words(self):
        return [word for word, _ in self.story() if word != "action_reported"]
