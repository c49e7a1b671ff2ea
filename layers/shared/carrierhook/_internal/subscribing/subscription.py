"""A temporary subscription to the bus: a rule and a queue, removed on leaving."""

import json
import secrets
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from carrierhook._internal.aws.clients import Client
from carrierhook._internal.base.errors import UnavailableError, error_code
from carrierhook._internal.events import registry
from carrierhook._internal.receiving.stack import Stack

Json = dict[str, Any]
EVERYTHING = {"source": registry.sources()}
# A marker shares no word with our events, so that a rule for a prefix or a wildcard of theirs does not match it.
_MARKER_SOURCE, _MARKER_TYPE = "temporary-rule-", "Temporary Rule Check"
# A new rule reaches EventBridge's hosts one by one, so a single marker that arrives may have been lucky.
_IN_A_ROW = 3
_MOST_MARKERS = 180
_NO_RIGHT_TO_CHECK = (
    "You may not put events on the bus (events:PutEvents), so it cannot be checked that the new rule is active. "
    "Events of the first minute may be missed."
)


@dataclass(frozen=True)
class Subscription:
    sqs: Client
    queue_url: str
    doubt: str | None = None
    """Why it could not be shown that events arrive."""
    early: list[Json] = field(default_factory=list)
    """The events that came while that was being shown."""

    def receive(self) -> list[dict[str, Any]]:
        """The events that come within a second."""
        if events := list(self.early):
            self.early.clear()
            return events
        return [event for event in _take(self.sqs, self.queue_url) if not _is_marker(event)]


@contextmanager
def subscribe(
    stack: Stack, pattern: dict[str, Any] | None = None, waiting: Callable[[int], None] | None = None
) -> Iterator[Subscription]:
    """With `waiting`, enters only once events have been shown to arrive, which on AWS can take a minute.

    Until then it is called about once a second, with the number of the try. It may raise to give up.
    """
    sqs, events = stack.aws.client("sqs"), stack.aws.client("events")
    token, bus = secrets.token_hex(6), stack.values["EventBusName"]
    name, source = f"carrierhook-tail-{token}", _MARKER_SOURCE + token
    with ExitStack() as cleanup:
        matching = json.dumps(_also_from(source, pattern or EVERYTHING))
        rule = events.put_rule(Name=name, EventBusName=bus, EventPattern=matching)["RuleArn"]
        cleanup.callback(events.delete_rule, Name=name, EventBusName=bus)
        _, partition, _, region, account, _ = rule.split(":", 5)
        queue = f"arn:{partition}:sqs:{region}:{account}:{name}"
        # A policy that is set after the queue is made takes up to a minute to act.
        settings = {"MessageRetentionPeriod": "300", "SqsManagedSseEnabled": "true", "Policy": _policy(rule, queue)}
        url = sqs.create_queue(QueueName=name, Attributes=settings)["QueueUrl"]
        cleanup.callback(sqs.delete_queue, QueueUrl=url)
        reply = events.put_targets(Rule=name, EventBusName=bus, Targets=[{"Id": "queue", "Arn": queue}])
        if failed := reply.get("FailedEntries"):
            raise UnavailableError(f"EventBridge refused the temporary queue: {failed[0].get('ErrorCode')}. Try again")
        cleanup.callback(events.remove_targets, Rule=name, EventBusName=bus, Ids=["queue"])
        made = Subscription(sqs, url)
        yield _checked(made, stack, source, waiting) if waiting else made


def _also_from(source: str, pattern: Json) -> Json:
    if pattern.keys() == {"source"}:
        return {"source": [*pattern["source"], source]}
    return {"$or": [pattern, {"source": [source]}]}


def _policy(rule: str, queue: str) -> str:
    statement = {
        "Effect": "Allow",
        "Principal": {"Service": "events.amazonaws.com"},
        "Action": "sqs:SendMessage",
        "Resource": queue,
        "Condition": {"ArnEquals": {"aws:SourceArn": rule}},
    }
    return json.dumps({"Version": "2012-10-17", "Statement": [statement]})


def _checked(subscription: Subscription, stack: Stack, source: str, waiting: Callable[[int], None]) -> Subscription:
    """Sends numbered markers through the subscription's own rule, until some in a row have come out of its queue."""
    entry = {"Source": source, "DetailType": _MARKER_TYPE, "EventBusName": stack.values["EventBusName"]}
    arrived: set[int] = set()
    for number in range(_MOST_MARKERS):
        waiting(number)
        try:
            reply = stack.aws.client("events").put_events(Entries=[entry | {"Detail": json.dumps({"marker": number})}])
            refusal = reply["Entries"][0].get("ErrorCode")
        except Exception as error:
            if not _is_denial(refusal := error_code(error)):
                raise
        if _is_denial(refusal):
            return replace(subscription, doubt=_NO_RIGHT_TO_CHECK)
        # On a busy bus the markers wait behind events, so the queue is read until it is nearly empty.
        for _ in range(100):
            came = _take(subscription.sqs, subscription.queue_url)
            subscription.early.extend(event for event in came if not _is_marker(event))
            arrived.update(event["detail"]["marker"] for event in came if _is_marker(event))
            if not came or number in arrived:
                break
        if any(arrived.issuperset(range(first, first + _IN_A_ROW)) for first in arrived):
            return subscription
    raise UnavailableError(
        "events do not get from the bus to the temporary queue. Try again; if that fails too, check whether a policy "
        "of the account keeps EventBridge from sending to SQS"
    )


def _is_denial(code: str | None) -> bool:
    return (code or "").startswith(("AccessDenied", "NotAuthorized"))


def _is_marker(event: Json) -> bool:
    return str(event.get("source")).startswith(_MARKER_SOURCE)


def _take(sqs: Client, url: str) -> list[Json]:
    messages = sqs.receive_message(QueueUrl=url, MaxNumberOfMessages=10, WaitTimeSeconds=1).get("Messages", [])
    if messages:
        handles = [{"Id": str(i), "ReceiptHandle": one["ReceiptHandle"]} for i, one in enumerate(messages)]
        sqs.delete_message_batch(QueueUrl=url, Entries=handles)
    return [json.loads(message["Body"]) for message in messages]
