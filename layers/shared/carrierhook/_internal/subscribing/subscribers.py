"""One function or queue, sent events as EventBridge would send them, without the bus."""

import json
import re
from dataclasses import dataclass
from typing import Any

from botocore.exceptions import ClientError

from carrierhook._internal.aws.clients import Client
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.errors import InvalidError, UnavailableError, error_code
from carrierhook._internal.base.ids import unique_id
from carrierhook._internal.base.threads import parallel_map
from carrierhook._internal.receiving.stack import Stack

_ARN = re.compile(
    r"arn:[a-z-]+:(?P<service>lambda|sqs):(?P<region>[a-z0-9-]+):(?P<account>\d{12}):"
    r"(?:(?P<function>function):)?(?P<name>[\w.-]+(?(function)(?::[\w$.-]+)?))"
)
_MISSING = {"ResourceNotFoundException", "QueueDoesNotExist", "AWS.SimpleQueueService.NonExistentQueue"}
_MAX_BATCH_BYTES = 256_000


@dataclass(frozen=True)
class Function:
    client: Client
    name: str
    arn: str

    def send(self, events: list[dict[str, Any]]) -> None:
        parallel_map(self._invoke, events)

    def _invoke(self, event: dict[str, Any]) -> None:
        # Asynchronous, so that the function's own retries and failure destination apply.
        self.client.invoke(FunctionName=self.arn, InvocationType="Event", Payload=_text(event).encode())


@dataclass(frozen=True)
class Queue:
    client: Client
    name: str
    url: str

    def send(self, events: list[dict[str, Any]]) -> None:
        bodies = map(_text, events)
        for group in chunks(bodies, 10, weigh=lambda body: len(body.encode()), heaviest=_MAX_BATCH_BYTES):
            entries = [{"Id": str(index), "MessageBody": body} | self._order() for index, body in enumerate(group)]
            # A reply of 200 can hold failures.
            if failed := self.client.send_message_batch(QueueUrl=self.url, Entries=entries).get("Failed"):
                raise UnavailableError(f"the queue {self.name} refused an event ({failed[0]['Code']})")

    def _order(self) -> dict[str, str]:
        fifo = {"MessageGroupId": "carrierhook-replay", "MessageDeduplicationId": unique_id()}
        return fifo if self.name.endswith(".fifo") else {}


Subscriber = Function | Queue


def subscriber_at(stack: Stack, arn: str) -> Subscriber:
    """Checks that it exists, and sends nothing."""
    parts = _ARN.fullmatch(arn := arn.strip())
    if not parts or (parts["service"] == "lambda") != bool(parts["function"]):
        raise InvalidError(
            "--to takes the ARN of a Lambda function (arn:aws:lambda:REGION:ACCOUNT:function:NAME) "
            "or of an SQS queue (arn:aws:sqs:REGION:ACCOUNT:NAME), or the name of a destination"
        )
    if parts["region"] != stack.aws.session.region_name:
        raise InvalidError(f"--to is in {parts['region']}; it must be in the stack's {stack.aws.session.region_name}")
    client, name = stack.aws.client(parts["service"]), parts["name"]
    try:
        if parts["function"]:
            client.get_function_configuration(FunctionName=arn)
            return Function(client, name, arn)
        url = client.get_queue_url(QueueName=name, QueueOwnerAWSAccountId=parts["account"])["QueueUrl"]
    except ClientError as error:
        if error_code(error) not in _MISSING:
            raise
        raise InvalidError(f"there is no {parts['function'] or 'queue'} {arn}; check --to") from None
    return Queue(client, name, url)


def _text(event: dict[str, Any]) -> str:
    # SQS refuses these two characters unless they are escaped. Escaping all would make an event up to six times larger.
    return json.dumps(event, ensure_ascii=False).replace("\ufffe", "\\ufffe").replace("\uffff", "\\uffff")
