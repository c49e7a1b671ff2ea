"""The fleet's usage in one cycle: by line, by pool and by tag."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.times import from_millis, rfc3339
from carrierhook._internal.fleet import operations as fleet
from carrierhook._internal.fleet import tags
from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.fleet.selector import Selector, values_of
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.usage.cycles import LINE_KINDS
from carrierhook._internal.usage.figures import Figure, Ledger
from carrierhook._internal.usage.plans import PlanStore, by_name, folded

Row = dict[str, Any]
_AMOUNTS = ("bytes", "allowance_bytes", "percent", "forecast_bytes", "will_overrun", "as_of")
LINE_COLUMNS = (
    *("device", "name", "number", "account", "plan", *_AMOUNTS, "cycle_start", "cycle_end", "complete"),
    *("changed_hands", "pooled", "pool_bytes", "pool_allowance_bytes", "pool_forecast_bytes"),
)
GROUP_COLUMNS = ("by", "value", "lines", "unknown_lines", *_AMOUNTS, "complete", "changed_hands")
_NO_FIGURE = Figure("", 0, 0)


class Line(NamedTuple):
    device: DeviceState
    figure: Figure
    is_unused: bool | None


@dataclass
class Report:
    lines: list[Line]
    """The largest first, and the unknown last."""
    pools: dict[tuple[str, str, int], Row] = field(default_factory=dict)
    """Each of all its lines, whichever were picked."""

    def pool_of(self, line: Line) -> Row | None:
        return self.pools.get(_pool_key(line)) if line.figure.pooled else None

    def row(self, line: Line) -> Row:
        device, figure, _ = line
        pool = self.pool_of(line) or {}
        return {
            "device": device["id"],
            "name": device.get("name"),
            "number": fleet.number_of(device),
            "account": figure.account or device.get("account"),
            "plan": device.get("service_plan"),
            **_amounts(figure.bytes, figure.allowance_bytes, figure.forecast_bytes, figure.as_of),
            "will_overrun": self.will_overrun(line),
            "cycle_start": _spelled(figure.start),
            "cycle_end": _spelled(figure.end),
            "complete": figure.is_complete,
            "changed_hands": figure.changed_hands,
            "pooled": figure.pooled,
            **{f"pool_{name}": pool.get(name) for name in ("bytes", "allowance_bytes", "forecast_bytes")},
        }

    def will_overrun(self, line: Line) -> bool | None:
        """A line in a pool costs more only if the pool runs out, and is to blame only if it passes its own share."""
        own = _overruns(line.figure.bytes, line.figure.allowance_bytes, line.figure.forecast_bytes)
        return pool["will_overrun"] if own and (pool := self.pool_of(line)) else own


def cycle_name(text: str) -> str:
    if not re.fullmatch(r"current|previous|20\d\d-(0[1-9]|1[0-2])", name := text.strip().lower(), re.ASCII):
        raise InvalidError(f"{text!r} is no cycle; give current, previous, or the month in which it begins: 2030-01")
    return name


def report(
    stack: Stack,
    cycle: str,
    where: Selector,
    now: int,
    unused_since: int | None = None,
    watch: Callable[[Iterator[DeviceState]], Iterator[DeviceState]] = iter,
) -> Report:
    state = stack.resources.state
    has_pools = any(plan.pooled for plan in by_name(PlanStore(state).all()).values())
    wanted = fleet.Wanted(carrier="thingspace", where=Selector() if has_pools else where)
    lines = []
    for devices in chunks(fleet.every(stack, wanted, watch=watch), 2000):
        records = list(DeviceStore(state).get(device["id"] for device in devices).values())
        ledger = Ledger(state, records, now)
        for record in records:
            figure = ledger.figure(record, cycle) or _NO_FIGURE
            has_line = "line_state" in record.state or not record.state["identifiers"].keys().isdisjoint(LINE_KINDS)
            if figure.as_of or has_line:
                is_unused = None if unused_since is None else ledger.is_unused(record, unused_since)
                lines.append(Line(record.state, figure, is_unused))
    members: dict[tuple[str, str, int], list[Line]] = {}
    for line in lines:
        if line.figure.pooled and (line.figure.bytes or _adds_to_a_pool(line.device)):
            members.setdefault(_pool_key(line), []).append(line)
    pools = {
        key: {"account": key[0], "plan": some[0].device["service_plan"]} | summed(some) for key, some in members.items()
    }
    picked = [line for line in lines if where.takes(line.device)]
    return Report(sorted(picked, key=lambda line: (_largest_first(line.figure.bytes), line.device["id"])), pools)


def grouped(lines: Iterable[Line], key: str) -> list[Row]:
    """Each line counts once. One that changed hands in the cycle counts for no value, as its total has two owners."""
    groups: dict[tuple[bool, str], list[tuple[str, Line]]] = {}
    for line in lines:
        is_shared = line.figure.changed_hands
        value = "" if is_shared else "; ".join(values_of(line.device, key))
        groups.setdefault((is_shared, tags.folded(value)), []).append((value, line))
    rows = []
    for (is_shared, _), some in sorted(groups.items(), key=lambda group: group[0]):
        # The spelling must not depend on which line used most.
        label, amounts = min(value for value, _ in some), summed([line for _, line in some])
        rows.append({"by": key, "value": label or None, **amounts, "changed_hands": is_shared})
    return sorted(rows, key=lambda row: _largest_first(row["bytes"]))


def summed(lines: list[Line]) -> Row:
    """The bytes are those of the lines that are known, and as old as the oldest of them."""
    known = [line.figure for line in lines if line.figure.bytes is not None]
    amounts = _amounts(
        _sum([figure.bytes for figure in known]),
        _sum([line.figure.allowance_bytes for line in lines]),
        _sum([figure.forecast_bytes for figure in known]),
        min((figure.as_of for figure in known if figure.as_of), default=None),
    )
    is_whole = len(known) == len(lines)
    if not is_whole and not amounts["will_overrun"]:
        amounts["will_overrun"] = None
    is_complete = is_whole and all(figure.is_complete for figure in known)
    return {"lines": len(lines), "unknown_lines": len(lines) - len(known), **amounts, "complete": is_complete}


def _amounts(used: int | None, allowance: int | None, forecast: int | None, as_of: int | None) -> Row:
    return {
        "bytes": used,
        "allowance_bytes": allowance,
        "percent": round(100 * used / allowance, 1) if used is not None and allowance else None,
        "forecast_bytes": forecast,
        "will_overrun": _overruns(used, allowance, forecast),
        "as_of": _spelled(as_of),
    }


def _overruns(used: int | None, allowance: int | None, forecast: int | None) -> bool | None:
    if used is None or allowance is None:
        return None
    return used > allowance or (None if forecast is None else forecast > allowance)


def _adds_to_a_pool(device: DeviceState) -> bool:
    has_line = not device["identifiers"].keys().isdisjoint(LINE_KINDS)
    return has_line and fleet.state_of(device) not in ("deactivated", "removed", "pre-active")


def _pool_key(line: Line) -> tuple[str, str, int]:
    return line.figure.account, folded(line.figure.plan or ""), line.figure.start


def _sum(sizes: list[int | None]) -> int | None:
    return sum(size or 0 for size in sizes) if sizes and None not in sizes else None


def _largest_first(size: int | None) -> int:
    return 1 if size is None else -size


def _spelled(at: int | None) -> str | None:
    return rfc3339(from_millis(at)) if at else None
