"""A delivery, which is one event on its way to one destination, and the queue that carries new ones."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.text import dump_json
from carrierhook._internal.base.threads import parallel_map
from carrierhook._internal.destinations.destination import Destination
from carrierhook._internal.events.envelope import Event
from carrierhook._internal.receiving.resources import Json, Resources
from carrierhook._internal.receiving.spool import NOT_FOR_SQS

_IN_A_MESSAGE, _MAX_BYTES = 25, 240_000


@dataclass(frozen=True)
class Delivery:
    event: Json
    """As a subscriber gets it."""
    where: list[str] = field(default_factory=list)
    """The selector that picked it. If the destination has another by now, that one is asked too."""
    withheld: list[str] = field(default_factory=list)
    """The members of `data` that a destination with a selector does not get."""
    attempts: int = 0
    since: int = 0
    """When it was first parked, in milliseconds."""

    @property
    def id(self) -> str:
        return str(self.event["detail"]["id"])

    @property
    def type(self) -> str:
        return str(self.event["detail-type"])

    def as_event(self) -> Event:
        return Event(self.event["source"], self.type, self.event["detail"])

    def as_document(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value}

    @classmethod
    def of(cls, document: dict[str, Any]) -> "Delivery":
        return cls(**{name: value for name, value in document.items() if name in cls.__dataclass_fields__})


def on_the_bus(resources: Resources, event: Event) -> Json:
    account = resources.settings["DELIVERY_QUEUE_URL"].split("/")[-2]
    return event.as_on_the_bus(account, resources.aws.client("sqs").meta.region_name)


def enqueue(resources: Resources, routed: Iterable[tuple[Destination, Sequence[Delivery]]]) -> None:
    """Several deliveries share a message, since SQS bills each call."""
    messages = []
    for destination, deliveries in routed:
        texts = (dump_json(one.as_document()).translate(NOT_FOR_SQS) for one in deliveries)
        start = dump_json({"name": destination.name, "id": destination.id})[:-1]
        for group in chunks(texts, _IN_A_MESSAGE, weigh=lambda text: len(text.encode()), heaviest=_MAX_BYTES):
            # With a group for each destination, SQS lets a quiet one's messages pass a busy one's.
            body = f'{start},"deliveries":[{",".join(group)}]}}'
            messages.append({"MessageBody": body, "MessageGroupId": destination.id})
    sqs, url = resources.aws.client("sqs"), resources.settings["DELIVERY_QUEUE_URL"]
    parallel_map(lambda message: sqs.send_message(QueueUrl=url, **message), messages)
