"""A receiver with no stack: it verifies with the samples' credentials, stores nothing, and shows the events."""

import json
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from carrierhook._internal.aws.secrets import Secret
from carrierhook._internal.aws.state import Key, State, Stored
from carrierhook._internal.events.message import Arrival, Hide, Message, Receipt
from carrierhook._internal.events.request import Request
from carrierhook._internal.pipeline.entry.samples import SAMPLE_CREDENTIALS, SAMPLE_PROFILE
from carrierhook._internal.pipeline.parsing import events_of
from carrierhook._internal.receiving.intake import Receiver, ReceiverSpec
from carrierhook._internal.receiving.messages import Item, Messages, receipt_for
from carrierhook._internal.receiving.resources import Json, NoAws, Resources


@dataclass(frozen=True)
class DryRun:
    """Runs the real receiver on stores that keep nothing."""

    callbacks_for: Callable[[Resources], ReceiverSpec]

    def __call__(self, event: Json, _context: object = None) -> Json:
        # `sam local start-api` calls from this machine.
        resources = _Nowhere(NoAws(), {**os.environ, "TRIAL_ADDRESSES": "127.0.0.1"})
        callbacks = self.callbacks_for(resources)
        messages: dict[str, Message] = {}

        def arrivals(request: Request, hide: Hide) -> list[Arrival]:
            found = callbacks.arrivals(request, hide)
            messages.update({arrival.message.id: arrival.message for arrival in found})
            return found

        answer = Receiver(replace(callbacks, arrivals=arrivals), resources)(event)
        accepted = messages.values() if answer["statusCode"] < 300 else ()
        profiles = {SAMPLE_PROFILE.name: SAMPLE_PROFILE}
        events = [one.as_delivered() for message in accepted for one in events_of(message, profiles)]
        return answer | {"body": json.dumps({"dry_run": True, **json.loads(answer["body"] or "{}"), "events": events})}


class _Nowhere(Resources):
    @property
    def messages(self) -> Messages:
        return _NoMessages(self.aws, "", "", self.retention_days)

    @property
    def state(self) -> State:
        return _NoState(self.aws, "")

    def secret(self, name: str) -> Secret:
        return _SampleSecret(self.aws, name)


class _NoMessages(Messages):
    def pack(self, message: Message) -> Item:
        return super().pack(replace(message, body=""))  # a large one would go to the bucket

    def put(self, items: Sequence[Item]) -> list[Receipt]:
        return [receipt_for(item, "would be stored") for item in items]


class _NoState(State):
    """No downlink waits, and the only profile is the samples'."""

    def get(self, key: Key) -> Stored:
        return Stored()

    def get_many(self, *_: Any, **__: Any) -> dict[Key, Stored]:
        return {}

    def query(self, *_: Any, **__: Any) -> Iterator[tuple[str, Any]]:
        yield SAMPLE_PROFILE.name, asdict(SAMPLE_PROFILE)


class _SampleSecret(Secret):
    def read(self) -> str:
        return SAMPLE_CREDENTIALS[self.arn].dumps()
