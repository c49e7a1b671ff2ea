"""The three `command.*` events. Each is first a message, whose id lets it be stored only once."""

from collections import Counter
from datetime import datetime
from typing import Any

from carrierhook._internal.base.ids import content_id
from carrierhook._internal.base.text import dump_json
from carrierhook._internal.base.values import present
from carrierhook._internal.events.envelope import Draft
from carrierhook._internal.events.event_type import EventType
from carrierhook._internal.events.message import COMMAND, Message
from carrierhook._internal.events.models import CarrierModel, Integer, Object, Text, Texts, about

_REASONS = 10


class AboutCommand(CarrierModel):
    command_id: Text = about("The command's id: the one that was given, or one made for it.")
    action: Text = about("What it does, such as `suspend`.")
    origin: Text = about("`bus`, `watch` for a cap, or `cli` for the command line and the console.")


class Sent(AboutCommand):
    devices: Integer = about("How many devices it was sent for.")
    unconfirmed: Integer = about("For how many of them ThingSpace's reply was lost, so that it may not have arrived.")
    request_ids: Texts = about("ThingSpace's ids. The events of its callbacks have one of these as `request_id`.")
    warnings: Texts = about("What spoke against sending it, such as a listener that points elsewhere.")


class Refused(AboutCommand):
    reason: Text = about("Why nothing was done.")


class Finished(AboutCommand):
    devices: Integer = about("How many devices it was for.")
    succeeded: Integer = about("For how many it was carried out.")
    failed: Integer = about("For how many it was not.")
    unknown: Integer = about("For how many nothing said in time whether it was.")
    reasons: Object = about("The ten commonest reasons among the failed and unknown, each with its count.")
    request_ids: Texts = about("ThingSpace's ids.")


EVENT_TYPES = {
    "command.sent": EventType(Sent, "Every request of a command has gone to ThingSpace."),
    "command.refused": EventType(Refused, "A command was not carried out for any of its devices."),
    "command.finished": EventType(Finished, "Every device of a command has its outcome."),
}


def message_for(event_type: str, occasion: str, now: datetime, **data: Any) -> Message:
    """One `occasion` gives one event of each type, however often it is told."""
    body = dump_json({"type": event_type, "data": present(**data)})
    return Message(content_id(COMMAND, event_type, occasion), f"{COMMAND}/thingspace", now, body)


def commonest(reasons: list[str]) -> dict[str, int] | None:
    return dict(Counter(reasons).most_common(_REASONS)) or None


def read(document: dict[str, Any]) -> list[Draft]:
    return [Draft(document["type"], EVENT_TYPES[document["type"]].model.read(document["data"]))]
