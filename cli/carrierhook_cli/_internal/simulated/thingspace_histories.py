"""Simulated ThingSpace: a line's sessions, provisioning changes and extended diagnostics.

A line that was given no history has one made up from its number and state.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime, timedelta, timezone

from carrierhook_cli._internal.simulated import fleet
from carrierhook_cli._internal.simulated.fleet import Row
from carrierhook_cli._internal.simulated.mishaps import Mishaps
from carrierhook_cli._internal.simulated.server import Call, Reply, Route
from carrierhook_cli._internal.simulated.thingspace_lines import Account, identifiers_of, state_of
from carrierhook_cli._internal.simulated.thingspace_login import m2m_error

OPERATOR, CONTACT = "Dana Whitlock", "Imre Okonkwo"
_HOUR, _DAY = 3600, 86_400
_EASTERN = timezone(timedelta(hours=-5))
_CHANGE_TO = {"active": "Restore", "suspend": "Suspend", "deactive": "Deactivate"}
_NO_LINE = m2m_error("INPUT_INVALID.Device.NotFound", "The device was not found.")


@dataclass
class Histories:
    accounts: Callable[[], list[Account]]
    mishaps: Mishaps = field(default_factory=Mishaps)
    sessions: dict[str, list[list[int]]] = field(default_factory=dict)
    """By MDN: each session's start, end and bytes, or only the start of one that is open. In seconds since 1970."""

    def controls(self) -> list[Route]:
        return [("POST", "/control/diagnosis", self._set_mishaps), ("POST", "/control/sessions", self._set_sessions)]

    def routes(self) -> list[Route]:
        return [
            ("POST", "/m2m/v1/devices/connections/actions/listHistory", self._connections),
            ("POST", "/m2m/v1/devices/history/actions/list", self._provisioning),
            ("POST", "/m2m/v1/devices/extendeddiagnostics/actions/list", self._diagnostics),
        ]

    def _set_mishaps(self, call: Call) -> Reply:
        self.mishaps = Mishaps(**call.json)
        return Reply(204)

    def _set_sessions(self, call: Call) -> Reply:
        self.sessions |= {mdn: [list(map(int, one)) for one in listed] for mdn, listed in call.json.items()}
        return Reply(204)

    def _find(self, named: Row) -> tuple[Account, Row] | None:
        return next(((account, line) for account in self.accounts() if (line := account.find([named]))), None)

    def _connections(self, call: Call) -> Reply:
        if not (found := self._find(call.json["deviceId"])):
            return _NO_LINE
        mdn, events = identifiers_of(found[1]).get("mdn", ""), list[tuple[float, Row]]()
        for start, *rest in self.sessions[mdn] if mdn in self.sessions else _made_up_sessions(*found):
            for at, event, used in [(start, "Start", 0), *([(rest[0], "Stop", rest[1])] if rest else [])]:
                attributes = _pairs({"BytesUsed": str(used), "Event": event, "Msisdn": f"1{mdn}"})
                events.append((at, {"connectionEventAttributes": attributes, "extendedAttributes": []}))
        return self.mishaps.spoil("sessions", self._page(call, "connectionHistory", events))

    def _provisioning(self, call: Call) -> Reply:
        if not (found := self._find(call.json["deviceId"])):
            return _NO_LINE
        account, line = found
        mdn, plan = identifiers_of(line).get("mdn"), line["carrierInformations"][0]["servicePlan"]
        changes = [(account.now // _DAY * _DAY - 61 * _DAY + 15 * _HOUR, "Activate", OPERATOR)]
        if changed := _last_change(account, line):
            by = OPERATOR if changed < account.now - _DAY else fleet.THINGSPACE_LOGIN.username
            changes.append((changed, _CHANGE_TO.get(state_of(line), "Change"), by))
        shared = {"status": "Success", "mdn": mdn, "msisdn": f"1{mdn}", "servicePlan": plan}
        events = [(at, shared | {"eventType": change, "eventBy": by}) for at, change, by in changes]
        return self.mishaps.spoil("changes", self._page(call, "provisioningHistory", events))

    def _diagnostics(self, call: Call) -> Reply:
        (named,) = call.json["deviceList"]
        if not (found := self._find(named)) or found[0].name != call.json["accountName"]:
            return _NO_LINE
        line = found[1]
        categories = {
            "Connectivity": {"Connected": str(line["connected"]).lower()},
            "Provisioning": {"State": state_of(line), "LastActivationBy": OPERATOR},
            "Billing": {"ServicePlan": line["carrierInformations"][0]["servicePlan"], "Contact": CONTACT},
        }
        listed = [{"categoryName": name, "extendedAttributes": _pairs(pairs)} for name, pairs in categories.items()]
        return self.mishaps.spoil("diagnostics", Reply(200, {"categories": listed}))

    def _page(self, call: Call, member: str, events: list[tuple[float, Row]]) -> Reply:
        earliest, latest = (datetime.fromisoformat(call.json[name]).timestamp() for name in ("earliest", "latest"))
        within = sorted((one for one in events if earliest <= int(one[0]) <= latest), key=lambda one: one[0])
        rows = [
            row | {"occurredAt": datetime.fromtimestamp(int(at), _EASTERN).isoformat()}
            for at, row in within[: self.mishaps.page_size]
        ]
        page = {"hasMoreData": len(within) > len(rows), member: rows}
        return Reply(202 if page["hasMoreData"] else 200, [page] if self.mishaps.wrapped else page)


def _last_change(account: Account, line: Row) -> float | None:
    """A line that was switched off from the start has been so for three days."""
    times = account.changes.get(("state", f"{account.name}/{line['extendedAttributes'][-1]['value']}"))
    return times[-1] if times else None if state_of(line) == "active" else account.now // _DAY * _DAY - 3 * _DAY


def _made_up_sessions(account: Account, line: Row) -> list[list[int]]:
    """A connected line holds each session until just before the next. Another wakes for a few minutes."""
    number = int(line["extendedAttributes"][-1]["value"]) - fleet.FIRST_DEVICE_ID
    every, is_active = (2 + number % 5) * _HOUR, state_of(line) == "active"
    until = int(account.now if is_active else _last_change(account, line) or 0)
    length = every - 40 if line["connected"] else 150 + 7 * (number % 20)
    last = until - (0 if line["connected"] else length)
    starts = range(last - (last - 431 * number) % every, until - 45 * _DAY, -every)[::-1]
    sessions = [[start, start + length, 40_000 + start // 60 * (number + 7) % 90_000] for start in starts]
    return [*sessions[:-1], sessions[-1][:1]] if line["connected"] else sessions


def _pairs(values: dict[str, str]) -> list[Row]:
    return [{"key": key, "value": value} for key, value in values.items()]
