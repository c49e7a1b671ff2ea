"""Dead letters: events from the bus that one of the stack's functions gave up on."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import islice
from typing import Any

from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.errors import CarrierhookError, InvalidError
from carrierhook._internal.base.times import from_millis, rfc3339
from carrierhook._internal.base.values import present
from carrierhook._internal.health.logs import parsed, physical_ids
from carrierhook._internal.receiving.stack import Stack

Letter = dict[str, Any]
_Message = dict[str, Any]
HANDLERS = {"downlink.requested": "QueueDownlinkFunction", "location.report_ready": "FetchLocationReportFunction"}
"""The function that each type of event is for. A redrive calls it alone, so no subscriber hears the event twice."""
# A command that is killed cannot show the letters again, so they hide for a short time only.
_HIDDEN_SECONDS = 120
_SHORTEST_ID = 4


def count(stack: Stack) -> int:
    return queue_length(stack, stack.values["DeadLettersUrl"])


def queue_length(stack: Stack, url: str) -> int:
    names = ["ApproximateNumberOfMessages", "ApproximateNumberOfMessagesNotVisible"]
    reply = stack.aws.client("sqs").get_queue_attributes(QueueUrl=url, AttributeNames=names)
    return sum(int(reply["Attributes"][name]) for name in names)


def waiting(stack: Stack, limit: int | None = None) -> list[Letter]:
    """Up to `limit` of them, oldest first. They stay in the queue."""
    with closing(_messages(stack, set())) as messages:
        return sorted(map(_letter, islice(messages, limit)), key=lambda letter: letter["at"])


def named(letters: list[Letter], ids: Sequence[str]) -> list[Letter]:
    """The letters with these ids, each of which may be cut short."""
    found = {}
    for typed in ids:
        start = typed.strip().lower()
        matches = [one for one in letters if len(start) >= _SHORTEST_ID and one["id"].lower().startswith(start)]
        if len(matches) != 1:
            raise InvalidError(f"{typed!r} names {len(matches)} dead letters; `carrierhook dead-letters` lists them")
        found[matches[0]["id"]] = matches[0]
    return list(found.values())


def redrive(stack: Stack, ids: Sequence[str]) -> list[Letter]:
    """Hands each event to its function again. A letter is deleted only once that has worked."""
    functions = replace(stack, values=physical_ids(stack, "AWS::Lambda::Function"))

    def run_again(message: _Message) -> None:
        event = parsed(message["Body"])
        if source := message["Attributes"].get("DeadLetterQueueSourceArn"):
            sqs = stack.aws.client("sqs")
            url = sqs.get_queue_url(QueueName=source.rpartition(":")[2])["QueueUrl"]
            sqs.send_message(QueueUrl=url, MessageBody=message["Body"])
        elif (function := HANDLERS.get(str(event.get("detail-type")))) not in functions.values:
            raise InvalidError("no function of this stack takes such an event")
        elif (functions.invoke(str(function), event) or {}).get("status") == "not configured":
            raise InvalidError("ThingSpace is not configured; run `carrierhook configure thingspace`")

    return _settle(stack, ids, run_again, "redriven")


def discard(stack: Stack, ids: Sequence[str]) -> list[Letter]:
    return _settle(stack, ids, lambda _: None, "discarded")


def _settle(stack: Stack, ids: Sequence[str], act: Callable[[_Message], None], status: str) -> list[Letter]:
    """Gives `id`, `status` and any `error` for each id."""
    results = {one: {"id": one, "status": "missing", "error": "it is not in the queue now"} for one in ids}
    wanted, deleted = set(ids), set[str]()
    with closing(_messages(stack, deleted)) as messages:
        while wanted and (message := next(messages, None)):
            if (letter_id := message["MessageId"]) not in wanted:
                continue
            wanted.remove(letter_id)
            try:
                act(message)
            except CarrierhookError as error:
                results[letter_id] = {"id": letter_id, "status": "failed", "error": str(error)}
                continue
            url = stack.values["DeadLettersUrl"]
            stack.aws.client("sqs").delete_message(QueueUrl=url, ReceiptHandle=message["ReceiptHandle"])
            deleted.add(letter_id)
            results[letter_id] = {"id": letter_id, "status": status}
    return list(results.values())


def _messages(stack: Stack, deleted: set[str]) -> Generator[_Message, None, None]:
    """Each message once. SQS shows more only while those seen are hidden, so closing this shows them again."""
    sqs, url = stack.aws.client("sqs"), stack.values["DeadLettersUrl"]
    handles: dict[str, str] = {}
    try:
        while True:
            received = sqs.receive_message(
                QueueUrl=url,
                MaxNumberOfMessages=10,
                VisibilityTimeout=_HIDDEN_SECONDS,
                WaitTimeSeconds=1,  # without a wait, SQS asks only some of its servers
                MessageSystemAttributeNames=["All"],
                MessageAttributeNames=["All"],
            ).get("Messages", [])
            new = [message for message in received if message["MessageId"] not in handles]
            handles |= {message["MessageId"]: message["ReceiptHandle"] for message in received}
            if not received:
                return
            yield from new
    finally:
        for group in chunks((handle for one, handle in handles.items() if one not in deleted), 10):
            entries = [{"Id": str(i), "ReceiptHandle": one, "VisibilityTimeout": 0} for i, one in enumerate(group)]
            sqs.change_message_visibility_batch(QueueUrl=url, Entries=entries)


def _letter(message: _Message) -> Letter:
    event = parsed(message["Body"])
    return present(
        id=message["MessageId"],
        at=rfc3339(from_millis(int(message["Attributes"]["SentTimestamp"])), always_millis=True),
        type=event.get("detail-type"),
        error=message.get("MessageAttributes", {}).get("ErrorMessage", {}).get("StringValue"),
        event=event or message["Body"],
    )
