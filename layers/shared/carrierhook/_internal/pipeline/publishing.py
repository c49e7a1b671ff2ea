"""Puts events on the bus, and checks that each one was taken."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from carrierhook._internal.aws.clients import Aws, is_transient
from carrierhook._internal.aws.retries import rounds
from carrierhook._internal.base import telemetry
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.text import dump_json
from carrierhook._internal.pipeline.stream import Parsed, StoppedAtError
from carrierhook._internal.receiving.messages import QuietReplay

_MAX_ENTRIES, _MAX_REQUEST_BYTES = 10, 900_000
_PAUSES = (0.05, 0.2, 0.8)
# Any other code, a refused permission included, may be mended without touching the event.
_FAULTS_IN_THE_EVENT = {"MalformedDetail", "InvalidArgument", "ValidationException"}


class _Entry(NamedTuple):
    message_id: str
    fields: dict[str, str]


@dataclass(frozen=True)
class Publisher:
    aws: Aws
    bus: str

    def publish(self, parsed: Parsed) -> None:
        for group in chunks(self._entries(parsed), _MAX_ENTRIES, weigh=_size, heaviest=_MAX_REQUEST_BYTES):
            self._put(group)

    def _entries(self, parsed: Parsed) -> Iterator[_Entry]:
        unreadable = 0
        for message, events in parsed:
            if isinstance(message, QuietReplay):
                continue
            for event in events:
                unreadable += event.type == "callback.unreadable" and not message.replay
                fields = {"Source": event.source, "DetailType": event.type, "Detail": dump_json(event.detail)}
                yield _Entry(message.id, fields | {"EventBusName": self.bus})
        if unreadable:
            telemetry.count("Unreadable", unreadable)

    def _put(self, entries: list[_Entry]) -> None:
        for _ in rounds(_PAUSES):
            try:
                reply = self.aws.client("events").put_events(Entries=[entry.fields for entry in entries])
            except Exception as error:
                if is_transient(error):
                    raise StoppedAtError(entries[0].message_id, telemetry.describe(error)) from None
                raise
            # A reply of 200 can hold failures. They are matched by position, and the SDK resends none.
            results = reply["Entries"] + [{}] * (len(entries) - len(reply["Entries"]))
            codes = {result.get("ErrorCode") or "no event id" for result in results if not _taken(result)}
            entries = [entry for entry, result in zip(entries, results, strict=True) if not _taken(result)]
            if not entries:
                return
            if codes & _FAULTS_IN_THE_EVENT:
                raise InvalidError(f"EventBridge refused an event: {', '.join(sorted(codes))}")
        raise StoppedAtError(entries[0].message_id, f"EventBridge kept failing: {', '.join(sorted(codes))}")


def _taken(result: dict[str, str]) -> bool:
    return bool(result.get("EventId")) and not result.get("ErrorCode")


def _size(entry: _Entry) -> int:
    return sum(len(value.encode()) for value in entry.fields.values())
