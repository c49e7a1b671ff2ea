"""Each device's usage in one cycle, worked out from the totals of the lines that it had then."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from carrierhook._internal.aws.state import State
from carrierhook._internal.fleet.observations import NUMBERS, can_change_hands
from carrierhook._internal.fleet.records import DeviceRecord
from carrierhook._internal.fleet.tenures import Tenure
from carrierhook._internal.usage.cycles import DAY, LINE_KINDS, Cycle, cycle_at, cycle_named, line_key
from carrierhook._internal.usage.plans import PlanStore, by_name, folded
from carrierhook._internal.usage.store import Billing, Total, UsageStore, unit_at

# One firmware download on the first morning would be forecast as sixty of them.
FORECAST_AFTER_MILLIS = 3 * DAY
_STALE_AFTER_MILLIS = 2 * DAY


@dataclass(frozen=True)
class Figure:
    """Times are milliseconds."""

    account: str
    start: int
    end: int
    bytes: int | None = None
    """None if no report covers the line, or while the reports' unit has not been agreed."""
    as_of: int | None = None
    """How far the report reaches. None if there is no report."""
    allowance_bytes: int | None = None
    plan: str | None = None
    pooled: bool = False
    changed_hands: bool = False
    """The SIM or number came from another device within the cycle, so the bytes may be partly that one's."""

    @property
    def is_complete(self) -> bool:
        return self.as_of == self.end

    @property
    def forecast_bytes(self) -> int | None:
        """At the cycle's average rate so far."""
        if self.bytes is None or self.as_of is None or self.as_of - self.start < FORECAST_AFTER_MILLIS:
            return None
        return round(self.bytes * (self.end - self.start) / (self.as_of - self.start))

    @property
    def percent(self) -> float | None:
        return self._share(self.bytes)

    @property
    def forecast_percent(self) -> float | None:
        return self._share(self.forecast_bytes)

    def _share(self, size: int | None) -> float | None:
        return 100 * size / self.allowance_bytes if size is not None and self.allowance_bytes else None


def current_figures(state: State, records: Sequence[DeviceRecord], now: int) -> dict[str, Figure]:
    """By device id. A device whose billing cycle is not known is left out."""
    ledger = Ledger(state, records, now)
    return {record.state["id"]: figure for record in records if (figure := ledger.figure(record, "current"))}


class Ledger:
    """What is stored about the usage of some devices, read in bulk."""

    def __init__(self, state: State, records: Sequence[DeviceRecord], now: int) -> None:
        store = UsageStore(state)
        self._now, self._billings = now, billings_of(store, records)
        billed = [record for record in records if record.state["id"] in self._billings]
        self._totals = store.totals(tenure.key for record in billed for tenure in record.tenures)
        self._units = store.units() if billed else {}
        self._plans = by_name(PlanStore(state).all()) if billed else {}

    def figure(self, record: DeviceRecord, name: str) -> Figure | None:
        """For the cycle of this name. See `cycle_named`."""
        if not (billing := self._billings.get(record.state["id"])):
            return None
        cycle = cycle_named(billing.day, name, self._now)
        totals = self._totals_in(record, cycle, exactly=name == "current")
        cycle = totals[0].cycle if totals else cycle
        sizes = [unit_at(self._units.get(billing.account, ()), total.asked) for total in totals]
        used = sum(round(total.amount * (size or 0)) for total, size in zip(totals, sizes, strict=True))
        plan = self._plans.get(folded(record.state.get("service_plan", "")))
        return Figure(
            billing.account,
            *cycle,
            bytes=used if totals and all(sizes) else None,
            as_of=max((total.until for total in totals), default=None),
            allowance_bytes=plan.allowance if plan else None,
            plan=plan.name if plan else None,
            pooled=bool(plan and plan.pooled),
            changed_hands=any(cycle.start < one.since < cycle.end for one in _of_kinds(record.tenures, LINE_KINDS)),
        )

    def is_unused(self, record: DeviceRecord, since: int) -> bool | None:
        """Whether the device has used nothing from then on. None if the reports cannot tell."""
        if not (billing := self._billings.get(record.state["id"])):
            return None
        cycle, is_known = cycle_at(billing.day, self._now), True
        while cycle.end > since:
            totals = self._totals_in(record, cycle, exactly=True)
            # Its use lies somewhere before `used_by`, which for a cycle that began earlier may be before `since`.
            if any(total.used_by > since for total in totals):
                return False if cycle.start >= since else None
            reach = max((total.until for total in totals), default=0)
            is_known &= reach > since and reach >= min(cycle.end, self._now - _STALE_AFTER_MILLIS)
            cycle = cycle_at(billing.day, cycle.start - 1)
        return is_known or None

    def _totals_in(self, record: DeviceRecord, cycle: Cycle, *, exactly: bool) -> list[Total]:
        """One for each line. Unless `exactly`, one from before a change of the cycle's day will do."""
        held: dict[str, Total] = {}
        for key, since, until in record.tenures:
            total = self._totals.get(key, {}).get(cycle.month)
            # A total belongs to the device that had the identifier at the last moment that the report covers.
            if total and since < total.until <= until and (total.cycle == cycle or not exactly):
                held[key] = total
        during = [one for one in record.tenures if one.since < cycle.end and one.until > cycle.start]
        # With either its SIM or its number a line goes on, and its latest total includes the earlier ones.
        if all(len({one.key for one in _of_kinds(during, (kind,))}) > 1 for kind in ("iccid", NUMBERS[0])):
            for kind in LINE_KINDS:
                if found := [total for key, total in held.items() if key.startswith(f"{kind}:")]:
                    return found
        return sorted(held.values(), key=lambda total: total.rank)[-1:]


def billings_of(store: UsageStore, records: Iterable[DeviceRecord]) -> dict[str, Billing]:
    """By device id. A device that has no listed line now has the billing of the last line that it had."""
    lines = [record for record in records if record.state["carrier"] == "thingspace"]
    found = _first_billings(store, {one.state["id"]: [line_key(one.state["identifiers"]) or ""] for one in lines})
    others = {
        record.state["id"]: [key for key, _, _ in sorted(record.tenures, key=lambda one: -one.until)]
        for record in lines
        if record.state["id"] not in found
    }
    return found | _first_billings(store, {name: list(filter(can_change_hands, keys)) for name, keys in others.items()})


def _first_billings(store: UsageStore, keys: Mapping[str, list[str]]) -> dict[str, Billing]:
    known = store.billings(key for some in keys.values() for key in some if key)
    return {name: known[key] for name, some in keys.items() for key in reversed(some) if key in known}


def _of_kinds(tenures: Iterable[Tenure], kinds: Sequence[str]) -> list[Tenure]:
    return [tenure for tenure in tenures if tenure.key.partition(":")[0] in kinds]
