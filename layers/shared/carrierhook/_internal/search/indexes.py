"""The messages that a timeline, a request or the log lists for a filter. The last received comes first."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from carrierhook._internal.base import times
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.threads import parallel_map
from carrierhook._internal.fleet import operations as fleet
from carrierhook._internal.fleet.records import DeviceRecord
from carrierhook._internal.history.message_log import MessageLog
from carrierhook._internal.history.timelines import History
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.search.filters import END, Filter, Found
from carrierhook._internal.search.reader import READ_AT_ONCE

Json = dict[str, Any]


def listed(stack: Stack, wanted: Filter) -> Iterator[Found]:
    """By all of the filter but its selector."""
    if wanted.device:
        return in_timelines(stack, [fleet.find(stack, wanted.device)], wanted)
    if wanted.request:
        steps = History.of(stack.resources).steps(wanted.request)
        return iter(sorted(_messages_of(stack, steps, wanted), reverse=True))
    lines = MessageLog(stack.resources.state, stack.resources.retention_days).between(wanted.since, wanted.until)
    return (Found(**line) for line in lines if wanted.takes(line["types"]))


def in_timelines(stack: Stack, records: Sequence[DeviceRecord], wanted: Filter) -> Iterator[Found]:
    """A message that several of the devices share comes once, with the `types` of one of them."""

    def of_device(record: DeviceRecord) -> list[Found]:
        entries = History.of(stack.resources).timeline(record.tenures, 0, END)
        return list(
            _messages_of(stack, (one for one in entries if wanted.takes_request(one.get("request_id"))), wanted)
        )

    by_id = {found.id: found for some in parallel_map(of_device, records) for found in some}
    return iter(sorted(by_id.values(), reverse=True))


def _messages_of(stack: Stack, entries: Iterable[Json], wanted: Filter) -> Iterator[Found]:
    """These indexes are in order of occurrence, which can be days before receipt, so all of one is read."""
    by_message: dict[str, list[Json]] = {}
    for entry in entries:
        by_message.setdefault(entry["message_id"], []).append(entry)
    taken = [group for group in by_message.values() if wanted.takes(entry["type"] for entry in group)]
    for groups in chunks(taken, READ_AT_ONCE):
        undated = [group[0]["message_id"] for group in groups if "received_at" not in group[0]]
        stored = {one.id: one for one in parallel_map(stack.resources.messages.get, undated) if one}
        for group in groups:
            message_id, types = group[0]["message_id"], sorted({entry["type"] for entry in group})
            read = stored.get(message_id)
            received = read.received_at if read else times.time_or_none(group[0].get("received_at"))
            if received and wanted.since <= times.millis(received) <= wanted.until:
                event_ids = frozenset(entry["id"] for entry in group) if wanted.device else None
                received_at = times.rfc3339(received, always_millis=True)
                yield Found(received_at, message_id, types, read.route if read else None, event_ids)
