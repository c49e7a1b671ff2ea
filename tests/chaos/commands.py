"""Commands put on the bus, what others ask of the same lines, and a record of what ThingSpace really did."""

import json
import random
from dataclasses import dataclass, field
from email.message import Message
from itertools import count

from carrierhook_cli._internal.simulated import fleet
from carrierhook_cli._internal.simulated.server import Call, Reply, dispatch
from tests.chaos import clock
from tests.chaos.faults import COMMAND_FATES, NO_CONNECTION
from tests.chaos.stories import Ask
from tests.chaos.traffic import SECONDS, Mark

ACTIONS = ("suspend", "restore", "deactivate", "plan", "fields", "sms")
PRIVATE_TEXT = "Private words"
_TIMEOUT = 600
# A sync has usually found the lines by the first of these times, and nearly always by the second.
_USUAL_TIMES, _STORY_TIMES = (1800, SECONDS - 1200), (3000, SECONDS - 1200)
_RESULTS = {
    "suspendResponse": "line.suspended",
    "restoreResponse": "line.restored",
    "deactivateResponse": "line.deactivated",
    "deviceChangeServicePlanResponse": "line.plan_changed",
    "smsDeliveryResponse": "sms.delivered",
}
_STATES = {"active": "active", "suspend": "suspended", "deactive": "deactivated"}
_LONGEST_JOURNEY = 3


@dataclass(eq=False)
class Order:
    at: float
    detail: dict
    lines: list[int]
    ask: Ask | None = None
    """Its part in a story."""
    attempts: list = field(default_factory=list)
    """When each request for it left, and the fault that it met or None."""
    requests: list = field(default_factory=list)
    """Those that ThingSpace took."""
    handled_at: float = float("inf")
    """When a function first got to the end of its event."""

    @property
    def id(self):
        return self.detail["id"]

    @property
    def fates(self):
        return [fate for _, fate in self.attempts]

    def request_for(self, line):
        """The stack may leave a line out of a request."""
        return next((request for request in self.requests if line in request.lines), None)

    def __str__(self):
        taken = [f"taken at {one.at:.0f} s" for one in self.requests]
        history = ", ".join([*dict.fromkeys(filter(None, self.fates)), *taken])
        return f"{self.id}, {self.detail['action']} at {self.at:.0f} s ({history or 'never sent'})"


@dataclass(eq=False)
class Request:
    """One that ThingSpace took."""

    id: str
    at: float
    order: Order | None
    """None if it is someone else's."""
    lines: list[int]
    worked: dict
    """For each line that it worked for, what it changed there: its `state`, `plan` or `field`, or nothing."""
    callbacks: list = field(default_factory=list)


class Commands:
    """Outside the stories a line is suspended or given a plan once, and several SMS may be on their way to it."""

    def __init__(self, traffic, verizon, senders, faults):
        self.traffic, self.verizon, self.senders, self.faults = traffic, verizon, senders, faults
        self.rng, self._serial = random.Random(f"commands {faults.seed}"), count()
        self.orders, self.taken, self._setting_the_scene = [], [], []
        self.lines = {number: self._read_line(number) for number in traffic.commanded_lines}
        """Each line's state, plan and custom field at ThingSpace."""
        free = iter(traffic.commanded_lines)
        for story in traffic.stories:
            self._stage(story, [next(free) for _ in range(story.width)])
        lines = list(free)
        self._failing, silent = lines[1::5], lines[2::7]
        trouble = dict.fromkeys(silent, "silent") | dict.fromkeys(self._failing, "fail")
        # Most requests name a line by its IMEI or ICCID, so that its callbacks name it by another identifier.
        verizon.commands.trouble({_id(number, "imei"): one for number, one in trouble.items()}, name_by="mdn")
        pairs = [("sms", self.rng.sample(lines[:4], 2)) for _ in lines[::2]]
        pairs += [(self.rng.choice(("suspend", "plan")), lines[start : start + 2]) for start in range(4, len(lines), 2)]
        for action, pair in pairs:
            self._order(self.rng.uniform(*_USUAL_TIMES), action, pair[: self.rng.randint(1, 2)])

    def _order(self, at, action, lines, ask=None):
        number = next(self._serial)
        own = {
            "sms": {"text": f"{PRIVATE_TEXT} {number}"},
            "plan": {"to": f"PLAN-{number}"},
            "fields": {"set": {"CustomField1": f"FIELD-{number}"}},
            "suspend": {"with_billing": ask.with_billing if ask else True},
        }
        devices = [_id(line, ask.by if ask else "imei") for line in lines]
        detail = {"id": f"command-{number}", "action": action, "devices": devices, "timeout": _TIMEOUT}
        self.orders.append(Order(at, detail | own.get(action, {}), lines, ask))

    def _stage(self, story, lines):
        at = self.rng.uniform(*_STORY_TIMES)
        for ask in story.asks:
            self._order(at + ask.after, ask.action, [lines[index] for index in ask.lines], ask)
        if story.beforehand:
            self._setting_the_scene.append((at - 600, self._someone_else_asks, story.beforehand, lines[0]))
        if story.new_line:
            self.verizon.lines[fleet.ACCOUNT].remove(self._row(lines[0]))
            self._setting_the_scene.append((at - 1, self._add_suspended, lines[0]))
            self.orders[-1].detail["account"] = fleet.ACCOUNT

    def start(self, put_on_the_bus):
        for at, *work in self._setting_the_scene:
            clock.spawn(*work, after=at)
        for order in self.orders:
            # Some applications put their event twice. In a story a late copy would blur which command came last.
            for delay in (0, 0 if order.ask else self.rng.choice((0, 5, 300)))[: self.rng.randint(1, 2)]:
                event = {"detail-type": "command.requested", "detail": order.detail}
                clock.spawn(put_on_the_bus, event, after=order.at + delay)

    def note_handled(self, message):
        for order in self.orders:
            if json.dumps(order.detail) in message:
                order.handled_at = min(order.handled_at, clock.now())

    def fate_of(self, action, body):
        """The fault that a request of the stack meets on its way, or None."""
        order = self._order_for(action, body)
        ask, began = order.ask, order.attempts[0][0] if order.attempts else clock.now()
        first_connection = set(order.fates) <= {NO_CONNECTION}
        if ask and clock.now() < began + ask.unreachable:
            fate = NO_CONNECTION
        elif ask and ask.fate and first_connection:
            fate = ask.fate
            if ask.meanwhile:
                asking = self._someone_else_asks, ask.meanwhile, order.lines[0]
                clock.spawn(*asking, within=clock.OUTSIDE, after=_LONGEST_JOURNEY)
        else:
            fate = next(filter(self.faults.strikes, COMMAND_FATES), None)
        if fate:
            self.faults.note(fate)
        order.attempts.append((clock.now(), fate))
        return fate

    def _order_for(self, action, body):
        lines, action = self._lines_in(body), "fields" if action == "customFields" else action
        marks = {"text": body.get("smsMessage"), "to": body.get("servicePlan"), "with_billing": body.get("withBilling")}
        (order,) = (
            one
            for one in self.orders
            if one.detail["action"] == action and set(lines) <= set(one.lines)
            if all(one.detail.get(name) == value for name, value in marks.items())
        )
        return order

    def _lines_in(self, body):
        named = body.get("deviceIds") or [one for device in body["devices"] for one in device["deviceIds"]]
        return [line for line in self.lines if {one["id"] for one in named} & {*fleet.identifiers(line).values()}]

    def _someone_else_asks(self, action, line):
        theirs = f"THEIRS-{next(self._serial)}"
        method, path, more = {
            "plan": ("PUT", "plan", {"servicePlan": theirs}),
            "fields": ("PUT", "customFields", {"customFieldsToUpdate": [{"key": "CustomField1", "value": theirs}]}),
        }.get(action, ("POST", action, {}))
        body = {"accountName": fleet.ACCOUNT, "devices": [{"deviceIds": [{"id": _id(line, "mdn"), "kind": "mdn"}]}]}
        call = Call(method, f"/m2m/v1/devices/actions/{path}", {}, Message(), json.dumps(body | more).encode(), "")
        assert dispatch(self.verizon.commands.routes(), call, Reply(404)).status == 200
        self.after_a_call(ours=False)

    def _add_suspended(self, line):
        rows = self.verizon.lines[fleet.ACCOUNT]
        rows.append(fleet.line(line, state="suspend"))
        rows.sort(key=lambda row: int(row["extendedAttributes"][-1]["value"]))
        self._changes_to(line)

    def after_a_call(self, ours=True):
        """Notes what ThingSpace has done, and sends its callbacks. Some come before its reply does."""
        for done in self.verizon.commands.carried_out[len(self.taken) :]:
            order = self._order_for(done["action"], done["body"]) if ours else None
            changes = {line: self._changes_to(line) for line in self._lines_in(done["body"])}
            leaves_no_trace = done["action"] == "sms"
            worked = {
                line: new for line, new in changes.items() if new or (leaves_no_trace and line not in self._failing)
            }
            self.taken.append(request := Request(done["id"], clock.now(), order, list(changes), worked))
            if order:
                order.requests.append(request)
            for callback in self.verizon.outbox.take():
                at, mark = clock.now() + self._callback_delay(order), _mark(callback.service, callback.body)
                request.callbacks.append(sent := self.traffic.answer(at, callback.service, callback.body, mark))
                self.senders.send(sent)

    def _callback_delay(self, order):
        if order and order.ask and order.ask.meanwhile:
            return self.rng.uniform(60, 100)
        return self.rng.choice((0, 1, 10, 100) if order else (0, 1)) * self.rng.random()

    def _changes_to(self, line):
        before, self.lines[line] = self.lines[line], (now := self._read_line(line))
        self.traffic.line_changes.append((clock.now(), line, (now["state"], now["plan"])))
        return {name: value for name, value in now.items() if value != before[name]}

    def _read_line(self, line):
        row = self._row(line)
        service, custom = row["carrierInformations"][0], row.get("customFields", [{"value": ""}])[0]
        return {"state": _STATES[service["state"]], "plan": service["servicePlan"], "field": custom["value"]}

    def _row(self, line):
        return next(row for row in self.verizon.lines[fleet.ACCOUNT] if _id(line, "imei") in str(row["deviceIds"]))


def _id(line, kind):
    return fleet.identifiers(line)[kind]


def _mark(listener, body):
    if "summary" in body:
        return Mark("request.completed", None, body["requestId"])
    response = next(iter(body.get("deviceResponse", ())), None)
    plain = "request.succeeded" if listener == "CarrierService" else "sms.sent"
    name = "request.failed" if "faultResponse" in body else _RESULTS.get(response, plain)
    return Mark(name, body["deviceIds"][0]["id"], body["requestId"])
