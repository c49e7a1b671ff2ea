"""A temporary subscription to the bus: a rule and a queue, removed on leaving."""

import json
import secrets
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

from carrierhook.aws import Client
from carrierhook_cli.stack import Stack

EVERYTHING = {"source": ["carrierhook.thingspace", "carrierhook.sigfox"]}


@dataclass(frozen=True)
class Subscription:
    sqs: Client
    queue_url: str

    def receive(self) -> list[dict[str, Any]]:
        """The events that come within a second."""
        reply = self.sqs.receive_message(QueueUrl=self.queue_url, MaxNumberOfMessages=10, WaitTimeSeconds=1)
        messages = reply.get("Messages", [])
        if messages:
            handles = [{"Id": str(i), "ReceiptHandle": one["ReceiptHandle"]} for i, one in enumerate(messages)]
            self.sqs.delete_message_batch(QueueUrl=self.queue_url, Entries=handles)
        return [json.loads(message["Body"]) for message in messages]


@contextmanager
def subscribe(stack: Stack, pattern: dict[str, Any] | None = None) -> Iterator[Subscription]:
    sqs, events = stack.aws.client("sqs"), stack.aws.client("events")
    name, bus = f"carrierhook-tail-{secrets.token_hex(6)}", stack.values["EventBusName"]
    with ExitStack() as cleanup:
        settings = {"MessageRetentionPeriod": "300", "SqsManagedSseEnabled": "true"}
        url = sqs.create_queue(QueueName=name, Attributes=settings)["QueueUrl"]
        cleanup.callback(sqs.delete_queue, QueueUrl=url)
        queue = sqs.get_queue_attributes(QueueUrl=url, AttributeNames=["QueueArn"])["Attributes"]["QueueArn"]
        rule = events.put_rule(Name=name, EventBusName=bus, EventPattern=json.dumps(pattern or EVERYTHING))
        cleanup.callback(events.delete_rule, Name=name, EventBusName=bus)
        statement = {
            "Effect": "Allow",
            "Principal": {"Service": "events.amazonaws.com"},
            "Action": "sqs:SendMessage",
            "Resource": queue,
            "Condition": {"ArnEquals": {"aws:SourceArn": rule["RuleArn"]}},
        }
        policy = json.dumps({"Version": "2012-10-17", "Statement": [statement]})
        sqs.set_queue_attributes(QueueUrl=url, Attributes={"Policy": policy})
        events.put_targets(Rule=name, EventBusName=bus, Targets=[{"Id": "queue", "Arn": queue}])
        cleanup.callback(events.remove_targets, Rule=name, EventBusName=bus, Ids=["queue"])
        yield Subscription(sqs, url)
