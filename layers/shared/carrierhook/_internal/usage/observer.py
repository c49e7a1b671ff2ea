"""The tracker's part in usage: it keeps the reports that are a line's total for a cycle."""

from collections.abc import Sequence

from carrierhook._internal.base import telemetry, times
from carrierhook._internal.events.envelope import Event
from carrierhook._internal.fleet.observations import main_key
from carrierhook._internal.fleet.records import DeviceRecord
from carrierhook._internal.receiving.resources import Json, Resources
from carrierhook._internal.usage.asks import Answer, Ask, AskStore, Sample, largest
from carrierhook._internal.usage.cycles import DAY, cycle_at, line_key
from carrierhook._internal.usage.figures import billings_of
from carrierhook._internal.usage.store import Billing, Total, UsageStore

REPORTED = "usage.reported"
_FAILED, _COMPLETED = "request.failed", "request.completed"
_SECOND = 1000
_MOST_LINES_WITH_STEPS = 1000


def note(resources: Resources, events: Sequence[Event], records: Sequence[DeviceRecord]) -> None:
    """Safe to repeat, and in any order."""
    answers = [event for event in events if event.type in (REPORTED, _FAILED, _COMPLETED)]
    if not answers:
        return
    store, ask_store = UsageStore(resources.state), AskStore(resources.state)
    asks = ask_store.get_many({event.detail["request_id"] for event in answers if "request_id" in event.detail})
    billings = _billings(store, [event for event in answers if event.type == REPORTED], records)
    totals: dict[str, list[Total]] = {}
    by_message: dict[tuple[str, str], list[tuple[Event, Sample | None]]] = {}
    for event in answers:
        device, request_id, row = event.detail.get("device", {}), event.detail.get("request_id", ""), None
        line, billing = line_key(device), billings.get(main_key(device) or "")
        if (
            event.type == REPORTED
            and line
            and billing
            and (total := _total(event.detail, billing, asks.get(request_id)))
        ):
            totals.setdefault(line, []).append(total)
            row = Sample(line, total)
        # A report can be tracked before its request has been noted.
        if request_id in asks or (request_id and row):
            by_message.setdefault((request_id, event.detail["message_id"]), []).append((event, row))
    store.note_totals(totals)
    parts = {(request_id, rows[0][0].detail["id"]): _part(rows) for (request_id, _), rows in by_message.items()}
    ask_store.note_answers(parts, times.millis(times.now()))
    if passed_over := sum(part.passed_over for part in parts.values()):
        telemetry.info("usage rows are no cycle's total", rows=passed_over)


def without_steps(resources: Resources, events: Sequence[Event]) -> set[str]:
    """The ids of the events to leave out of their request's steps: all but one row of each large report of ours.

    A step for each line would add a fifth to the cost of a usage sync. The one that stays leads to the message.
    """
    rows = [event.detail for event in events if event.type == REPORTED and "request_id" in event.detail]
    asks = AskStore(resources.state).get_many({row["request_id"] for row in rows})
    large = {request_id for request_id, ask in asks.items() if ask.lines > _MOST_LINES_WITH_STEPS}
    kept = {row["message_id"]: row["id"] for row in rows}
    return {row["id"] for row in rows if row["request_id"] in large}.difference(kept.values())


def _billings(store: UsageStore, reports: list[Event], records: Sequence[DeviceRecord]) -> dict[str, Billing]:
    """By the identifier under which a row is filed."""
    named = {main_key(event.detail.get("device", {})) for event in reports}
    held = [(one.until, one.key, record) for record in records for one in record.tenures if one.key in named]
    holders = {key: record for _, key, record in sorted(held, key=lambda one: one[0])}
    found = billings_of(store, holders.values())
    return {key: found[record.state["id"]] for key, record in holders.items() if record.state["id"] in found}


def _total(detail: Json, billing: Billing, ask: Ask | None) -> Total | None:
    data, received = detail["data"], _millis(detail["received_at"])
    start, until = (_millis(data[name]) if name in data else None for name in ("start_date", "end_date"))
    if ask:
        # The answer's dates have no zone, and may be whole days.
        start = ask.start if start is None or abs(start - ask.start) < DAY else start
        until = ask.until if until is None or abs(until - ask.until) < DAY else until
    amount = data.get("data_usage")
    if start is None or until is None or not isinstance(amount, int | float) or not 0 <= amount < 2**53:
        return None
    cycle, asked = cycle_at(billing.day, min(start, received)), ask.asked if ask else received
    if start != cycle.start or not start < until <= cycle.end:
        return None
    until = min(cycle.end if until >= cycle.end - _SECOND else until, asked)
    return Total(*cycle, until, asked, received, amount, until if amount else 0)


def _part(rows: list[tuple[Event, Sample | None]]) -> Answer:
    taken = [row for _, row in rows if row]
    # A failure that names a device leaves only that line unknown.
    faults = (event.detail["data"] for event, _ in rows if event.type == _FAILED and "device" not in event.detail)
    failure = next((str(data.get("reason") or data.get("code") or "no reason given")[:300] for data in faults), None)
    return Answer(len(taken), sum(event.type == REPORTED for event, _ in rows) - len(taken), largest(taken), failure)


def _millis(text: str) -> int:
    return times.millis(times.parse_time(text))
