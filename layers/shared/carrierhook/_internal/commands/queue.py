"""The command queue. It brings the bus's requests, and holds one message for each command that is still open.

After a turn that message is hidden until the next is due. It is deleted only when the command has finished,
so no crash can leave a command behind.
"""

import json
import math
import time
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import NamedTuple

from carrierhook._internal.base import telemetry, times
from carrierhook._internal.base.errors import UnavailableError
from carrierhook._internal.base.values import integer_or_none
from carrierhook._internal.carriers.clients import Clients
from carrierhook._internal.commands.accepting import accept_requested, store_of
from carrierhook._internal.commands.progress import Command
from carrierhook._internal.commands.running import Runner
from carrierhook._internal.receiving.resources import Json, Resources

_AFTER_FAULT = 30
# A command is stored just after its message is sent. One that is not there by now never will be.
_STORED_WITHIN_MILLIS = 900_000


class Caps(NamedTuple):
    """The caps' part in this function. Their room is above this one."""

    turn: Callable[[Runner, int], float | None]
    """Takes the time of its message, and gives the seconds after which to go on, if there is more to do."""
    objection: Callable[[Runner, Command], str | None]


def wake_caps(resources: Resources, now: int) -> None:
    """To the release before, this is the message of a command that was never stored, which it drops."""
    body = json.dumps({"format": 1, "command_id": "", "at": now, "caps": True})
    resources.aws.client("sqs").send_message(QueueUrl=resources.settings["COMMAND_QUEUE_URL"], MessageBody=body)


def handle(
    event: Json,
    resources: Resources,
    connect: Callable[[], Clients],
    now: Callable[[], datetime] = times.now,
    pause: Callable[[float], None] = time.sleep,
    caps: Caps | None = None,
) -> Json:
    """Reports the messages that must come again. A fault fails the invocation, which is what the alarm watches."""
    again, faults = [], []
    for record in event["Records"]:
        try:
            runner = Runner(resources, connect().get("thingspace"), now, pause)
            rest = _work(record, replace(runner, objection=partial(caps.objection, runner)) if caps else runner, caps)
        except Exception as error:
            rest = _AFTER_FAULT
            faults.append(telemetry.describe(error))
        if rest is not None:
            again.append({"itemIdentifier": record["messageId"]})
            _hide(resources, record, rest)
    if faults:
        raise UnavailableError(f"a command's turn failed, and will be taken again: {faults[0]}")
    return {"batchItemFailures": again}


def _work(record: Json, runner: Runner, caps: Caps | None = None) -> float | None:
    message = json.loads(record["body"])
    # EventBridge writes the top level of its events, so nobody on the bus can pass one off as a command's message.
    if "detail-type" in message:
        queued_at = integer_or_none(record.get("attributes", {}).get("SentTimestamp"))
        accept_requested(message, runner.resources, runner.api, runner.now(), queued_at)
        return None
    if caps and message.get("caps"):
        return caps.turn(runner, int(message["at"]))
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
