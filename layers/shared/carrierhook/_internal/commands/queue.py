"""The command queue. It brings the bus's requests, and holds one message for each command that is still open.

After a turn that message is hidden until the next is due. It is deleted only when the command has finished,
so no crash can leave a command behind.
"""

import json
import math
import time
from collections.abc import Callable
from datetime import datetime

from carrierhook._internal.base import telemetry, times
from carrierhook._internal.base.errors import UnavailableError
from carrierhook._internal.base.values import integer_or_none
from carrierhook._internal.carriers.clients import Clients
from carrierhook._internal.commands.accepting import accept_requested, store_of
from carrierhook._internal.commands.running import Runner
from carrierhook._internal.receiving.resources import Json, Resources

_AFTER_FAULT = 30
# A command is stored just after its message is sent. One that is not there by now never will be.
_STORED_WITHIN_MILLIS = 900_000


def handle(
    event: Json,
    resources: Resources,
    connect: Callable[[], Clients],
    now: Callable[[], datetime] = times.now,
    pause: Callable[[float], None] = time.sleep,
) -> Json:
    """Reports the messages that must come again. A fault fails the invocation, which is what the alarm watches."""
    again, faults = [], []
    for record in event["Records"]:
        try:
            rest = _work(record, Runner(resources, connect().get("thingspace"), now, pause))
        except Exception as error:
            rest = _AFTER_FAULT
            faults.append(telemetry.describe(error))
        if rest is not None:
            again.append({"itemIdentifier": record["messageId"]})
            _hide(resources, record, rest)
    if faults:
        raise UnavailableError(f"a command's turn failed, and will be taken again: {faults[0]}")
    return {"batchItemFailures": again}


def _work(record: Json, runner: Runner) -> float | None:
    message = json.loads(record["body"])
    # EventBridge writes the top level of its events, so nobody on the bus can pass one off as a command's message.
    if "detail-type" in message:
        queued_at = integer_or_none(record.get("attributes", {}).get("SentTimestamp"))
        accept_requested(message, runner.resources, runner.api, runner.now(), queued_at)
        return None
    if store_of(runner.resources).get(message["command_id"]):
        return runner.turn(message["command_id"])
    waited = times.millis(runner.now()) - int(message["at"])
    return max(waited / 5000, 1) if waited < _STORED_WITHIN_MILLIS else None


def _hide(resources: Resources, record: Json, seconds: float) -> None:
    try:
        resources.aws.client("sqs").change_message_visibility(
            QueueUrl=resources.settings["COMMAND_QUEUE_URL"],
            ReceiptHandle=record["receiptHandle"],
            VisibilityTimeout=math.ceil(seconds),
        )
    except Exception as error:
        telemetry.warn("a command's next turn will be late", cause=telemetry.describe(error))
