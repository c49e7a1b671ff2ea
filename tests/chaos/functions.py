"""Runs the handlers in `functions/` when the template says so, in containers that start cold, freeze and die."""

import gc
import json
import re
import runpy
import threading
import time
import uuid
import zlib
from collections import defaultdict
from dataclasses import dataclass, field

from carrierhook._internal.receiving.messages import to_json
from carrierhook_cli._internal.project import ROOT
from tests.chaos import clock
from tests.support.template import resources_of

FUNCTIONS = {name: one["Properties"] for name, one in resources_of("AWS::Serverless::Function").items()}
_RULES = [one["Properties"] for one in resources_of("AWS::Events::Rule").values()]
_QUEUES = {"SpoolQueue": "SPOOL_URL", "CommandQueue": "COMMAND_QUEUE_URL"}
_QUEUES |= {"DeliveryQueue": "DELIVERY_QUEUE_URL", "WakeUpQueue": "WAKE_UP_QUEUE_URL"}
AGAIN = "stream batches, spooled messages and bus events delivered again"
_DEAD_LETTERS = "bus events that would go to the dead letters"
_SHARDS = 2
_USUAL_TIMEOUT = 28
_BUS_RETRIES = (60, 120)


class Container(clock.Process):
    def __init__(self, name, faults):
        super().__init__()
        self.name = f"{name} {faults.injected['cold starts']}"
        self.faults, self.handler, self.invocation = faults, None, None
        self.last_struck = float("-inf")

    def __str__(self):
        return self.name

    def kill(self):
        super().kill()
        self.handler = None  # or the run would keep every container's clients

    def may_die(self):
        """Called before and after each call over the network."""
        clock.check_alive()
        self.invocation.calls_to_live -= 1
        if self.invocation.calls_to_live == 0 and not self.invocation.ended.is_set():
            self.faults.note("functions killed")
            self.die()

    def die(self):
        self.invocation.killed = True
        self.kill()
        self.invocation.ended.set()
        clock.check_alive()


@dataclass
class Invocation:
    """Also the handler's `context`."""

    function_name: str
    calls_to_live: int
    began: float = 0
    deadline: float = 0
    result: object = None
    returned: bool = False
    killed: bool = False
    error: str | None = None
    last_struck: float = 0
    """When a fault last hit its container."""
    ended: threading.Event = field(default_factory=threading.Event)

    def get_remaining_time_in_millis(self):
        return int((self.deadline - clock.now()) * 1000)

    @property
    def invoked_function_arn(self):
        return self.function_name


class Functions:
    def __init__(self, resources, faults):
        self.resources, self.faults = resources, faults
        self.gave_up = {_DEAD_LETTERS: []}
        self.busy = 0
        """How many stream records, spooled messages and bus events still wait."""
        self._idle, self._news = defaultdict(list), defaultdict(threading.Event)
        self._shards = {}
        self.on_message_handled = lambda _body: None
        self.on_batch_done = lambda _call, _records: None

    def invoke(self, name, event):
        rng, idle = self.faults.rng, self._idle[name]
        container = idle.pop() if idle else None
        if container and self.faults.happens("containers replaced"):
            container.kill()
        if container is None or container.dead:
            container = Container(name, self.faults)
            self.faults.injected["cold starts"] += 1
        dies = self.faults.strikes("functions killed")
        call = Invocation(name, rng.randint(1, rng.choice((2, 6, 40))) if dies else -1)
        container.invocation = call
        if container.handler is None:
            clock.sleep(rng.uniform(0.3, 1.0))
        timeout = FUNCTIONS[name].get("Timeout", _USUAL_TIMEOUT)
        call.began, call.deadline = clock.now(), clock.now() + timeout
        clock.spawn(self._handle, container, call, event, within=container)
        container.thaw()
        if not call.ended.wait(timeout):
            call.error = "timed out"
            container.kill()
        call.last_struck = container.last_struck
        if not container.dead:
            idle.append(container)
        return call

    def _handle(self, container, call, event):
        if container.handler is None:
            path, usual = ROOT / FUNCTIONS[call.function_name]["CodeUri"] / "app.py", gc.get_threshold()
            container.handler = runpy.run_path(str(path))["handler"]
            gc.set_threshold(*usual)  # a function's own settings are not for the whole run
            gc.unfreeze()
        try:
            call.result, call.returned = container.handler(event, call), True
        except Exception as error:
            call.error = type(error).__name__
        container.freeze()
        call.ended.set()

    def start(self, schedules):
        """Starts the pollers and the schedules. `schedules` has the expressions that are parameters."""
        for mapping in resources_of("AWS::Lambda::EventSourceMapping").values():
            mapping = mapping["Properties"]
            if "StartingPosition" in mapping:
                for shard in range(_SHARDS):
                    self._shards[mapping["FunctionName"]["Ref"], shard] = waiting = []
                    clock.spawn(self._read_shard, mapping, waiting)
            else:
                clock.spawn(self._read_queue, mapping, _name_in(mapping["EventSourceArn"]))
        clock.spawn(self._follow_stream)
        for name, trigger in _triggers("ScheduleV2"):
            expression = trigger["ScheduleExpression"]
            expression = expression if isinstance(expression, str) else schedules[expression["Ref"]]
            number, unit = re.fullmatch(r"rate\((\d+) (minute|hour|day)s?\)", expression).groups()
            period = int(number) * {"minute": 60, "hour": 3600, "day": 86400}[unit]
            clock.spawn(self._repeat, name, json.loads(trigger.get("Input", "{}")), period)

    def on_write(self, place):
        """`place` is "dynamodb", or the URL of a queue."""
        self._news[place].set()

    def on_event(self, event):
        event = {"id": str(uuid.uuid4()), "time": time.strftime("%FT%TZ", time.gmtime(time.time()))} | event
        for name, trigger in _triggers("EventBridgeRule"):
            if _matches(trigger["Pattern"], event):
                self.invoke_later(name, event)
        for rule in _RULES:
            if _matches(rule["EventPattern"], event):
                url = self.resources.settings[_QUEUES[_name_in(rule["Targets"][0]["Arn"])]]
                for _ in range(1 + self.faults.happens(AGAIN)):
                    self.resources.aws.client("sqs").send_message(QueueUrl=url, MessageBody=json.dumps(event))

    def invoke_later(self, name, event):
        def attempts():
            for pause in (0, *_BUS_RETRIES):
                clock.sleep(pause)
                if self.invoke(name, event).returned:
                    break
            else:
                self.gave_up[_DEAD_LETTERS].append(name)
            self.busy -= 1

        for _ in range(1 + self.faults.happens(AGAIN)):
            self.busy += 1
            clock.spawn(attempts, within=clock.OUTSIDE, after=self.faults.rng.uniform(0.05, 2))

    def _repeat(self, name, event, period):
        clock.sleep(self.faults.rng.uniform(0, min(period, 300)))
        while True:
            clock.spawn(self.invoke, name, event)
            clock.sleep(period)

    def _await_news(self, place, seconds=None):
        self._news[place].wait(seconds)
        self._news[place].clear()

    def _follow_stream(self):
        """Deals the records out to shards, which keep the order for one item only."""
        streams = self.resources.aws.client("dynamodbstreams")
        table = self.resources.aws.client("dynamodb").describe_table(
            TableName=self.resources.settings["MESSAGES_TABLE"]
        )
        arn = table["Table"]["LatestStreamArn"]
        shard = streams.describe_stream(StreamArn=arn)["StreamDescription"]["Shards"][0]["ShardId"]
        start = streams.get_shard_iterator(StreamArn=arn, ShardId=shard, ShardIteratorType="TRIM_HORIZON")
        iterator = start["ShardIterator"]
        while True:
            reply = streams.get_records(ShardIterator=iterator)
            iterator = reply["NextShardIterator"]
            for record in reply["Records"]:
                del record["dynamodb"]["ApproximateCreationDateTime"]
                mine = zlib.crc32(to_json(record["dynamodb"]["Keys"]).encode()) % _SHARDS
                for (_, number), waiting in self._shards.items():
                    if number == mine and record["eventName"] != "REMOVE":
                        waiting.append(json.loads(to_json(record)))
                        self.busy += 1
            clock.sleep(4)
            self._await_news("dynamodb", 600)  # an iterator lapses after 15 minutes

    def _read_shard(self, mapping, waiting):
        """Lambda tries a batch again for 12 hours, which is longer than a run waits for its backlog."""
        failures = 0
        while True:
            clock.sleep(min(2**failures, 60) if failures else mapping["MaximumBatchingWindowInSeconds"])
            if not (batch := waiting[: mapping["BatchSize"]]):
                continue
            call = self.invoke(mapping["FunctionName"]["Ref"], {"Records": batch})
            failed = [one["itemIdentifier"] for one in call.result["batchItemFailures"]] if call.returned else None
            numbers = [record["dynamodb"]["SequenceNumber"] for record in batch]
            done = 0 if failed is None else min(map(numbers.index, failed), default=len(batch))
            self.on_batch_done(call, batch[:done])
            failures = 0 if done else failures + 1
            if done and not self.faults.happens(AGAIN):
                del waiting[:done]
                self.busy -= done

    def _read_queue(self, mapping, queue):
        sqs, url = self.resources.aws.client("sqs"), self.resources.settings[_QUEUES[queue]]
        hidden_for = resources_of("AWS::SQS::Queue")[queue]["Properties"]["VisibilityTimeout"]
        asked = {"MaxNumberOfMessages": min(mapping["BatchSize"], 10), "VisibilityTimeout": hidden_for}
        asked |= {"AttributeNames": ["All"]}
        # A command that never finishes keeps its message, and is to be counted and not waited for.
        waited_for = queue in ("SpoolQueue", "DeliveryQueue")

        def deliver(messages):
            records = [
                {"messageId": one["MessageId"], "body": one["Body"], "receiptHandle": one["ReceiptHandle"]}
                | {"attributes": one["Attributes"]}
                for one in messages
            ]
            call = self.invoke(mapping["FunctionName"]["Ref"], {"Records": records})
            for one in messages if call.returned else ():
                failed = {"itemIdentifier": one["MessageId"]} in call.result["batchItemFailures"]
                if failed:
                    continue
                if queue == "CommandQueue":
                    self.on_message_handled(one["Body"])
                if not self.faults.happens(AGAIN):
                    sqs.delete_message(QueueUrl=url, ReceiptHandle=one["ReceiptHandle"])

        while True:
            self._await_news(url)
            self.busy += waited_for
            while any(int(count) for count in _counts(sqs, url)):
                while messages := sqs.receive_message(QueueUrl=url, **asked).get("Messages"):
                    clock.spawn(deliver, messages)
                self._await_news(url, 30)
            self.busy -= waited_for


def _counts(sqs, url):
    names = [
        "ApproximateNumberOfMessages",
        "ApproximateNumberOfMessagesNotVisible",
        "ApproximateNumberOfMessagesDelayed",
    ]
    return sqs.get_queue_attributes(QueueUrl=url, AttributeNames=names)["Attributes"].values()


def _name_in(arn):
    attribute = arn["Fn::GetAtt"]
    return attribute.partition(".")[0] if isinstance(attribute, str) else attribute[0]


def _triggers(kind):
    for name, function in FUNCTIONS.items():
        for trigger in function.get("Events", {}).values():
            if trigger["Type"] == kind:
                yield name, trigger["Properties"]


def _matches(pattern, value):
    """The part of EventBridge's patterns that the template uses."""
    if isinstance(pattern, dict):
        return all(_matches(inner, (value or {}).get(name)) for name, inner in pattern.items())
    for choice in pattern:
        match choice:
            case {"prefix": prefix}:
                if isinstance(value, str) and value.startswith(prefix):
                    return True
            case {"exists": exists}:
                if exists == (value is not None):
                    return True
            case dict():
                raise AssertionError(f"the fault run cannot match {choice}")
            case _ if choice == value:
                return True
    return False
