"""The function that delivers, with its queues and its clock in the test's hands."""

import itertools
from dataclasses import dataclass
from datetime import timedelta
from types import SimpleNamespace

from carrierhook._internal.base import times
from carrierhook._internal.base.ids import unique_id
from carrierhook._internal.destinations import operations
from carrierhook._internal.destinations.backlog import Backlog
from carrierhook._internal.destinations.queues import Courier
from carrierhook._internal.events.envelope import Draft, finish
from carrierhook._internal.events.message import Message
from carrierhook._internal.pipeline.fanning_out import with_destinations
from carrierhook._internal.receiving.stack import VARIABLES, Stack
from tests.support.backend import aws_error
from tests.support.memory_table import MemoryTable
from tests.support.template import TEMPLATE

NEW, WAKE_UPS = (f"http://127.0.0.1:9/123456789012/{name}" for name in ("deliveries", "wake-ups"))
OUTPUTS = {"DeliveryQueueUrl": NEW, "WakeUpQueueUrl": WAKE_UPS, "LoopbackDestinations": "allowed"}
OUTPUTS |= {"DestinationsPath": "/carrierhook/test/destinations"}
_HIDDEN_FOR = TEMPLATE["Resources"]["WakeUpQueue"]["Properties"]["VisibilityTimeout"]


class Crash(BaseException):
    """The function dies. No `except Exception` sees this."""


@dataclass
class Queued:
    url: str
    body: str
    visible_at: object


class Queues:
    """Stands in for the SQS client, on the test's clock."""

    meta = SimpleNamespace(region_name="us-east-1")

    def __init__(self):
        self.messages, self._ids = {}, itertools.count()

    def send_message(self, QueueUrl, MessageBody, DelaySeconds=0, MessageGroupId=None):
        assert DelaySeconds <= 900 and len(MessageBody.encode()) <= 262_144 and "\uffff" not in MessageBody
        self.messages[str(next(self._ids))] = Queued(QueueUrl, MessageBody, _after(DelaySeconds))

    def change_message_visibility(self, QueueUrl, ReceiptHandle, VisibilityTimeout):
        assert self.messages[ReceiptHandle].url == QueueUrl
        self.messages[ReceiptHandle].visible_at = _after(VisibilityTimeout)

    def delete_message(self, QueueUrl, ReceiptHandle):
        assert self.messages.pop(ReceiptHandle).url == QueueUrl

    def receive(self, url):
        due = [(key, one) for key, one in self.messages.items() if one.url == url and one.visible_at <= times.now()]
        for _, one in due[:10]:
            one.visible_at = _after(_HIDDEN_FOR)
        return [{"messageId": key, "receiptHandle": key, "body": one.body} for key, one in due[:10]]


class MemoryAws(MemoryTable):
    """The State table, the queues and Parameter Store. `before_call` sees each call's name, and may raise."""

    meta = SimpleNamespace(endpoint_url="http://127.0.0.1:9")

    def __init__(self):
        super().__init__()
        self.queues, self.parameters, self.before_call = Queues(), {}, lambda _: None

    def client(self, service, *_):
        return _Watched(self.queues if service == "sqs" else self, self)

    new_client = client

    def query(self, **asked):
        found = super().query(**{"ScanIndexForward": True} | asked)
        return found | {"Count": len(found["Items"])}

    def put_parameter(self, Name, Value, **_):
        self.parameters[Name] = Value

    def get_parameter(self, Name, **_):
        if Name not in self.parameters:
            raise aws_error("ParameterNotFound")
        return {"Parameter": {"Value": self.parameters[Name]}}

    def delete_parameters(self, Names):
        self.parameters.pop(*Names, None)


class _Watched:
    def __init__(self, client, aws):
        self._client, self._aws, self.meta = client, aws, client.meta

    def __getattr__(self, name):
        self._aws.before_call(name)
        return getattr(self._client, name)


class Delivering:
    def __init__(self, monkeypatch, stack=None, queues=None):
        self.now = times.now()
        monkeypatch.setattr(times, "now", lambda: self.now)
        if stack is None:
            values = dict.fromkeys(VARIABLES.values(), "state") | {"RetentionDays": "30"}
            stack = Stack("test", "CREATE_COMPLETE", MemoryAws(), values)
        self.stack, self.aws = Stack(stack.name, stack.status, stack.aws, stack.values | OUTPUTS), stack.aws
        self.queues, self.resources = queues or self.aws.queues, operations.resources_of(self.stack)
        self.courier, self.invocations = Courier(self.resources), 0
        monkeypatch.setattr(Stack, "deployed", lambda *_: self.stack)
        monkeypatch.setattr(Stack, "invoke", lambda _stack, _function, request: self.courier.handle(request))

    def set(self, name, url=None, kind="webhook", **filters):
        return operations.save(self.stack, name, url and (kind, url), **filters).secret

    def publish(self, *drafts, replay=False):
        """As the events of one message. Gives them."""
        message = Message(unique_id(), "sigfox/uplink", self.now, "{}", replay=replay)
        events = list(finish(message, drafts))
        with_destinations(list, self.resources)([(message, iter(events))])
        return events

    def run(self, **duration):
        """Lets this much time pass, and invokes the function as Lambda would."""
        end = self.now + timedelta(**duration)
        while (due := min((one.visible_at for one in self.queues.messages.values()), default=None)) and due <= end:
            self.now = max(self.now, due)
            self.invoke(NEW)
            self.invoke(WAKE_UPS)
        self.now = end

    def invoke(self, url):
        if records := self.queues.receive(url):
            self.invocations += 1
            assert self.invocations < 3000, "the function never rests"
            again = [one["itemIdentifier"] for one in self.courier.handle({"Records": records})["batchItemFailures"]]
            for record in records:
                if record["messageId"] not in again:
                    del self.queues.messages[record["messageId"]]

    def backlog(self, name):
        return Backlog(self.resources, operations.named(self.stack, name))

    def log(self, name):
        return operations.log(self.stack, name, 10_000)[::-1]


def uplink(device="1A2B3C", data=None, event_type="uplink.received", **tags):
    return Draft(event_type, data or {"payload": "01"}, {"sigfox": device}, device_id=f"sigfox:{device}", tags=tags)


def incident(device="1A2B3C", event_type="incident.opened", tags=None, **data):
    usual = {"watch": "freezer", "kind": "reading", "condition": "temperature_c > -15"}
    return uplink(device, usual | {"values": {"temperature_c": -12.5}} | data, event_type, **(tags or {}))


def _after(seconds):
    return times.now() + timedelta(seconds=seconds)
