"""Moves spooled messages into the table."""

import json
from typing import Any

from carrierhook._internal.aws.state import State
from carrierhook._internal.base import telemetry
from carrierhook._internal.carriers.carrier import carrier_named
from carrierhook._internal.decoding.store import ProfileStore
from carrierhook._internal.receiving.messages import Item, Messages, from_json
from carrierhook._internal.receiving.spool import PROFILES_IN


def drain(event: dict[str, Any], messages: Messages) -> dict[str, Any]:
    """Moves an SQS batch into the table. What fails stays on the queue."""
    failures = []
    for record in event["Records"]:
        try:
            items = [from_json(item) for item in json.loads(record["body"])]
            messages.put(_identified(items[0], messages) if PROFILES_IN in items[0] else items)
        except Exception as error:
            telemetry.warn("spooled message not stored", cause=telemetry.describe(error))
            failures.append({"itemIdentifier": record["messageId"]})
    return {"batchItemFailures": failures}


def _identified(item: Item, messages: Messages) -> list[Item]:
    profiles = ProfileStore(State(messages.aws, item[PROFILES_IN]["S"])).without_codecs()
    whole = messages.unpack(item)
    return [messages.pack(message) for message in carrier_named(whole.carrier).identified_later(whole, profiles)]
