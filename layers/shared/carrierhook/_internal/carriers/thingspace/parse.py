"""Reads a ThingSpace message into events, with the parser of the API that sent it."""

from collections.abc import Iterable

from carrierhook._internal.base.text import parse_json
from carrierhook._internal.carriers.thingspace import connectivity, firmware, location
from carrierhook._internal.events.envelope import Draft, extra_of
from carrierhook._internal.events.message import REPORT, Message


def read(message: Message) -> Iterable[Draft]:
    origin, api, service = (*message.route.split("/", 2), "", "")[:3]
    document = parse_json(message.body)
    if not isinstance(document, dict):
        return [Draft("callback.unrecognized", extra_of({"body": document}))]
    if origin == REPORT or api == "location":
        return location.read(document)
    return firmware.read(document) if api == "firmware" else connectivity.read(service, document)
