"""Simulated ThingSpace: usage by day and in aggregate, billing cycles, and service plans."""

import uuid
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, time, timedelta

from dateutil.relativedelta import relativedelta

from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.times import parse_time, rfc3339
from carrierhook_cli._internal.simulated.fleet import Row
from carrierhook_cli._internal.simulated.server import Call, Reply, Route
from carrierhook_cli._internal.simulated.thingspace_lines import Account, identifiers_of
from carrierhook_cli._internal.simulated.thingspace_login import m2m_error
from carrierhook_cli._internal.simulated.thingspace_outbox import Callback, Outbox

_PLANS = {"IOT-50MB": 0, "IOT-1GB": 1024**2}
"""Sizes in KB. Verizon often gives 0."""
_WRONG = ("", "twice", "inflated", "period", "unreadable", "failed", "silent")


@dataclass(frozen=True)
class Manner:
    """How the aggregate call is answered."""

    unit: int = 1
    """The bytes in one unit of `dataUsage`."""
    delay: float = 0
    rows_per_callback: int = 1000
    wrong: str = ""
    days_per_page: int = 500


@dataclass
class Usage:
    account: Callable[[str | None], Account | None]
    accounts: Callable[[], list[str]]
    clock: Callable[[], float]
    outbox: Outbox
    days: dict[str, dict[date, int]] = field(default_factory=dict)
    """Bytes by day, under any of a line's identifiers."""
    cycle_days: dict[str, int] = field(default_factory=dict)
    """The same, for the lines whose cycle does not begin on the first."""
    manner: Manner = field(default_factory=Manner)

    def routes(self) -> list[Route]:
        return [
            ("POST", "/m2m/v1/devices/usage/actions/list/aggregate", self._aggregate),
            ("POST", "/m2m/v1/devices/usage/actions/list", self._daily),
            ("GET", "/m2m/v1/plans/([^/]+)", self._plans),
        ]

    def control_routes(self) -> list[Route]:
        return [("POST", "/control/usage", self._set_days), ("POST", "/control/usage/manner", self._set_manner)]

    def as_listed(self, line: Row) -> Row:
        day = next((self.cycle_days[one] for one in identifiers_of(line).values() if one in self.cycle_days), 1)
        today = _midnight(self._now.date())
        end = next(end for months in (0, 1) if (end := today + relativedelta(months=months, day=day)) > today)
        return {"billingCycleEndDate": rfc3339(end)} | line

    @property
    def _now(self) -> datetime:
        return datetime.fromtimestamp(self.clock(), UTC)

    def _set_days(self, call: Call) -> Reply:
        """Each line that is named gets these days in place of all that it had."""
        given = {
            name: {date.fromisoformat(day): int(size) for day, size in days.items()} for name, days in call.json.items()
        }
        if any(size < 0 for days in given.values() for size in days.values()):
            raise ValueError("negative usage")
        for account in filter(None, map(self.account, self.accounts())):
            for names in (identifiers_of(line).values() for line in account.lines):
                for name in names if not given.keys().isdisjoint(names) else ():
                    self.days.pop(name, None)
        self.days |= given
        return Reply(204)

    def _set_manner(self, call: Call) -> Reply:
        manner = replace(Manner(), **call.json)
        if manner.wrong not in _WRONG or min(manner.unit, manner.rows_per_callback, manner.days_per_page) < 1:
            raise ValueError("no such manner")
        self.manner = replace(manner, delay=float(manner.delay))
        return Reply(204)

    def _days_of(self, line: Row) -> dict[date, int] | None:
        return next((self.days[name] for name in identifiers_of(line).values() if name in self.days), None)

    def _aggregate(self, call: Call) -> Reply:
        body = call.json
        start, end = parse_time(body["startTime"]), parse_time(body["endTime"])
        if not (account := self.account(body.get("accountName"))):
            return m2m_error("INPUT_INVALID.AccountName.Invalid")
        if not self._now - relativedelta(months=6) <= start <= end or end - start > timedelta(31):
            return m2m_error("INPUT_INVALID.TimeSpan.Invalid")
        lines = (
            filter(None, (account.find([one]) for one in body["deviceIds"])) if "deviceIds" in body else account.lines
        )
        rows = [self._row(line, days, start, end) for line in lines if (days := self._days_of(line)) is not None]
        request_id, manner = str(uuid.uuid4()), self.manner
        answers: list[Row] = [
            {"deviceResponse": {"usageResponse": [{}, *some]}, "status": "Success", "summary": {"devicesRequested": 0}}
            for some in list(chunks(rows, manner.rows_per_callback)) or [[]]
        ]
        if manner.wrong == "failed":
            fault = {"faultcode": "UnifiedWebService.INTERNAL_ERROR", "faultstring": "The report could not be made."}
            answers = [{"faultResponse": fault, "status": "Failed"}]
        for count in range(1, 1 + {"twice": 2, "silent": 0}.get(manner.wrong, 1)):
            envelope = {"requestId": request_id, "callbackCount": count, "maxCallbackThreshold": 4}
            self.outbox.add(
                (Callback("m2m/v1", account.name, "DeviceUsage", envelope | one) for one in answers), manner.delay
            )
        return Reply(200, {"requestId": request_id})

    def _row(self, line: Row, days: dict[date, int], start: datetime, end: datetime) -> Row:
        wrong = self.manner.wrong
        start -= timedelta(7 if wrong == "period" else 0)
        used = sum(size for day, size in days.items() if start <= _midnight(day) < end) * (
            3 if wrong == "inflated" else 1
        )
        amount = "lots" if wrong == "unreadable" else f"{used / self.manner.unit:.6f}".rstrip("0").rstrip(".")
        dates = {"startDate": f"{start:%Y-%m-%dT%H:%M:%S}.0000000", "endDate": f"{end:%Y-%m-%dT%H:%M:%S}.0000000"}
        return {"deviceIds": line["deviceIds"], "dataUsage": amount, "smsUsage": "0", **dates}

    def _daily(self, call: Call) -> Reply:
        body = call.json
        earliest, latest = parse_time(body["earliest"]), parse_time(body["latest"])
        accounts = filter(None, map(self.account, self.accounts()))
        if not (line := next(filter(None, (account.find([body["deviceId"]]) for account in accounts)), None)):
            return m2m_error("INPUT_INVALID.Device.NotFound")
        about = {"smsUsed": 0, "servicePlan": line["carrierInformations"][0]["servicePlan"], "source": "Raw Usage"}
        rows = [
            {"timestamp": rfc3339(_midnight(day)), "bytesUsed": size, **about}
            for day, size in sorted((self._days_of(line) or {}).items())
            if earliest <= _midnight(day) <= latest
        ]
        most = self.manner.days_per_page
        return Reply(200, {"hasMoreData": len(rows) > most, "usageHistory": rows[:most]})

    def _plans(self, _call: Call, name: str) -> Reply:
        if not (account := self.account(name)):
            return m2m_error("INPUT_INVALID.AccountName.Invalid")
        used = dict.fromkeys((line["carrierInformations"][0]["servicePlan"] for line in account.lines), 0)
        plans = (used | _PLANS).items()
        return Reply(
            200, [{"name": one, "code": one, "sizeKb": size, "carrierServicePlanCode": ""} for one, size in plans]
        )


def _midnight(day: date) -> datetime:
    return datetime.combine(day, time(), UTC)
