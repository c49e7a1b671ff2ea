"""Finds stored messages by time, type, device and request, always through an index."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any

from carrierhook.errors import InvalidError
from carrierhook.stores.devices import DeviceStore
from carrierhook.stores.message_log import MessageLog
from carrierhook.times import millis, rfc3339
from carrierhook.tracking.devices import DeviceRecord
from carrierhook.tracking.identity import FOREVER
from carrierhook_cli.stack import Stack


@dataclass(frozen=True)
class Filter:
    since: int = 0
    until: int = FOREVER - 1
    types: list[str] = field(default_factory=list)
    """Event types, or patterns such as `line.*`."""
    device: str | None = None
    request: str | None = None

    def takes(self, types: Iterable[str]) -> bool:
        return not self.types or any(fnmatchcase(one, wanted.lower()) for one in types for wanted in self.types)


def find_device(stack: Stack, identifier: str) -> DeviceRecord:
    found = DeviceStore(stack.resources.state).find(identifier)
    if not found:
        raise InvalidError(f"no device has the identifier {identifier!r}; `carrierhook devices` lists them")
    if len(found) > 1:
        names = ", ".join(record.state["id"] for record in found)
        raise InvalidError(f"{identifier!r} names several devices; choose one of {names}")
    return found[0]


def find_messages(stack: Stack, wanted: Filter) -> Iterator[dict[str, Any]]:
    """Newest first. `types` are those that the message gave when it was last tracked."""
    if wanted.device:
        entries: Iterable[dict[str, Any]] = stack.history.timeline(find_device(stack, wanted.device).tenures)
        if wanted.request:
            entries = (entry for entry in entries if entry.get("request_id", "").lower() == wanted.request.lower())
    elif wanted.request:
        entries = reversed(stack.history.steps(wanted.request))
    else:
        log = MessageLog(stack.resources.state, stack.resources.retention_days)
        return (row for row in log.between(wanted.since, wanted.until) if wanted.takes(row["types"]))
    return _messages_of(stack, entries, wanted)


def _messages_of(stack: Stack, entries: Iterable[dict[str, Any]], wanted: Filter) -> Iterator[dict[str, Any]]:
    types: dict[str, set[str]] = {}
    for entry in entries:
        types.setdefault(entry["message_id"], set()).add(entry["type"])
    for message_id, found in types.items():
        message = stack.resources.messages.get(message_id) if wanted.takes(found) else None
        if message and wanted.since <= millis(message.received_at) <= wanted.until:
            received_at = rfc3339(message.received_at, always_millis=True)
            yield {"id": message.id, "received_at": received_at, "route": message.route, "types": sorted(found)}
