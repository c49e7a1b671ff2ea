"""What a daily usage sync of 100,000 lines costs, from the calls and item sizes of a smaller fleet.

Run it alone with `python -m benchmarks.usage`. It needs no build, and keeps the State table in memory.
"""

import json
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from benchmarks import cost
from benchmarks.harness import Harness, Json
from carrierhook._internal.aws.state import State
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.times import from_millis, millis, rfc3339
from carrierhook._internal.events.message import Message
from carrierhook._internal.pipeline.parsing import events_of
from carrierhook._internal.pipeline.tracker import Tracker
from carrierhook._internal.receiving.resources import Resources
from carrierhook._internal.usage.asks import Ask, AskStore
from carrierhook._internal.usage.cycles import cycle_at
from carrierhook._internal.usage.store import KEPT_CYCLES, Total, UsageStore
from carrierhook_cli._internal.simulated import fleet
from tests.support.memory_table import MemoryTable

LINES, FLEET, _ROWS_A_CALLBACK = 2000, 100_000, 100
# Of 30 days, a cycle's first has nothing to ask about, and a finished cycle is read three times.
_REPORTS_A_MONTH = 32
_DAYS = 2


class _CountedTable:
    """Stands in for `Aws`, and counts what each call would be billed for."""

    def __init__(self) -> None:
        self.table, self.units = MemoryTable(), Counter[str]()

    def client(self, *_: Any) -> "_CountedTable":
        return self

    new_client = client

    def __getattr__(self, name: str) -> Callable[..., Json]:
        def call(**parameters: Any) -> Json:
            def proceed() -> Any:
                return {
                    key: value
                    for key, value in (getattr(self.table, name)(**parameters) or {}).items()
                    if value is not None
                }

            # In memory a batch of statements fails, and each of its items is then put, and counted, by itself.
            if name == "batch_execute_statement":
                self.units["calls"] += 1 - len(parameters["Statements"])
                return dict(proceed())
            self.units["calls"] += 1
            return cost.count_units(self.units, name.title().replace("_", ""), parameters, proceed)

        return call


@dataclass(frozen=True)
class _Site:
    state: State
    tracker: Tracker

    def report(self, at: datetime) -> list[Message]:
        """Every line has grown since the day before, which costs the most."""
        start, request_id = cycle_at(1, millis(at)).start, f"00000000-0000-4000-8000-{at.day:012d}"
        AskStore(self.state).add(Ask(request_id, fleet.ACCOUNT, start, millis(at), millis(at), LINES))
        period = {"smsUsage": "0", "startDate": rfc3339(from_millis(start)), "endDate": rfc3339(at)}
        messages = []
        for numbers in chunks(range(LINES), _ROWS_A_CALLBACK):
            rows = [{"deviceIds": fleet.line(n)["deviceIds"], "dataUsage": at.day * 1_234_567 + n} for n in numbers]
            body = {"requestId": request_id, "deviceResponse": {"usageResponse": [row | period for row in rows]}}
            name, route = f"{at.day:016x}{numbers[0]:016x}", "thingspace/connectivity/DeviceUsage"
            messages.append(Message(name, route, at + timedelta(minutes=10), json.dumps(body)))
        self.track(messages)
        return messages

    def track(self, messages: list[Message]) -> None:
        for message in messages:
            self.tracker.track([(message, events_of(message, {}))])


def costs(_harness: Harness | None = None) -> Json:
    aws: Any = _CountedTable()
    resources = Resources(aws, {"STATE_TABLE": "state", "RETENTION_DAYS": "30"})
    site, first = _Site(resources.state, Tracker(resources)), datetime(2031, 3, 10, tzinfo=UTC)
    _fill(site, first)
    site.report(first)
    aws.units.clear()
    started = time.process_time()
    messages = [message for day in range(1, _DAYS + 1) for message in site.report(first + timedelta(day))]
    cpu, rows = time.process_time() - started, _DAYS * LINES
    units = {name: count / rows for name, count in aws.units.items()}
    kept = sum(len(message.body) for message in messages) / rows
    megabytes = cost.setting("TrackFunction", "MemorySize")
    seconds = cpu / rows * cost.MEGABYTES_FOR_A_WHOLE_CORE / megabytes + units["calls"] * cost.SECONDS_FOR_A_CALL
    # On paper: the message as uncompressed text, and a publisher that reads a card and takes half the tracker's time.
    units["write_units"] += kept / 1024
    units["kept_bytes"] += kept
    units["read_units"] += 1
    units |= {"events": 1, "lambda_gb_seconds": 1.5 * seconds * megabytes / 1024}
    parts = cost.priced(units | {"lambda_requests": 3 / _ROWS_A_CALLBACK})
    parts["api_requests"] /= _ROWS_A_CALLBACK
    month = {name: price * FLEET * _REPORTS_A_MONTH / 1e6 for name, price in parts.items()}
    each = {name: round(units[name], 2) for name in ("write_units", "read_units")}
    return {"usage_units_a_row": each, "usage_usd_per_month": cost.with_total(month)}


def _fill(site: _Site, at: datetime) -> None:
    """Lines that the sync has listed, each with a full history of totals."""
    store, cycles = (
        UsageStore(site.state),
        [cycle_at(1, millis(at) - 30 * 86_400_000 * n) for n in range(1, KEPT_CYCLES)],
    )
    lines = [fleet.identifiers(number) for number in range(LINES)]
    data = {"listing": "connectivity", "state": "active", "service_plan": "IOT-50MB", "groups": ["pumps"]}
    bodies = ({"type": "device.discovered", "account": fleet.ACCOUNT, "device": one, "data": data} for one in lines)
    listed = [
        Message(f"{n:032x}", "sync/thingspace", at - timedelta(9), json.dumps(one)) for n, one in enumerate(bodies)
    ]
    site.tracker.track([(message, events_of(message, {})) for message in listed])
    keys = [f"iccid:{line['iccid']}" for line in lines]
    store.note_cycle_ends(fleet.ACCOUNT, dict.fromkeys(keys, cycle_at(1, millis(at)).end))
    past = [Total(start, end, end, end + 345_678_901, end + 345_699_123, end // 54_321, end) for start, end in cycles]
    store.note_totals(dict.fromkeys(keys, past))


if __name__ == "__main__":
    print(json.dumps(costs(), indent=2))
