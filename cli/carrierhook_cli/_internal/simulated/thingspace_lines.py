"""Simulated ThingSpace: the lines, and what each command does to one. Where Verizon names no fault, ours is made up."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any

from carrierhook_cli._internal.simulated import fleet
from carrierhook_cli._internal.simulated.fleet import Row

_CHANGES_A_DAY, _PLANS_A_MONTH = 5, 4
_FROM_AND_TO = {
    "activate": (("deactive", "pre-active"), "active"),
    "suspend": (("active",), "suspend"),
    "restore": (("suspend",), "active"),
    "deactivate": (("active", "suspend"), "deactive"),
}
_SPELLED = {"suspended": "suspend", "deactivated": "deactive"}


class FaultError(Exception):
    """A command fails for one device. Its arguments are the fault's code and text."""


def identifiers_of(line: Row) -> dict[str, str]:
    return {one["kind"].lower(): one["id"] for one in line["deviceIds"]}


def state_of(line: Row) -> str:
    state: str = line["carrierInformations"][0]["state"]
    return _SPELLED.get(state, state)


@dataclass
class Account:
    """One account's lines, for the length of a request."""

    name: str
    lines: list[Row]
    changes: dict[tuple[str, str], list[float]]
    """When each line's state and plan were changed."""
    now: float
    _index: dict[tuple[str, str], Row] = field(init=False)

    def __post_init__(self) -> None:
        self._index = {key: line for line in self.lines for key in identifiers_of(line).items()}

    def find(self, named: Iterable[Mapping[str, Any]]) -> Row | None:
        keys = [(one["kind"].lower(), str(one["id"])) for one in named]
        keys += [("mdn", value.lstrip("+")[1:]) for kind, value in keys if kind == "msisdn"]
        return next((self._index[key] for key in keys if key in self._index), None)

    def put(self, given: Mapping[str, Any]) -> Row:
        """Adds a line, or replaces the one that has one of these identifiers."""
        named = [{"id": str(given[kind]), "kind": kind} for kind in ("mdn", "imei", "iccid") if given.get(kind)]
        if not named:
            raise ValueError("a line needs an identifier")
        if (line := self.find(named)) is None:
            last = int(self.lines[-1]["extendedAttributes"][-1]["value"]) if self.lines else fleet.FIRST_DEVICE_ID
            self.lines.append(line := fleet.line(last + 1 - fleet.FIRST_DEVICE_ID, self.name))
        line["deviceIds"] = named
        line["carrierInformations"][0] |= {
            "state": given.get("state", "active"),
            "servicePlan": given.get("plan", "IOT-50MB"),
        }
        line["connected"] = state_of(line) == "active" and given.get("connected", line.get("connected", False))
        if "groups" in given:
            line["groupNames"] = list(given["groups"])
        if "custom_fields" in given:
            line["customFields"] = [{"key": key, "value": value} for key, value in given["custom_fields"].items()]
        self._index |= dict.fromkeys(identifiers_of(line).items(), line)
        return line

    def activate(self, named: list[Row], body: Row) -> Row:
        given = {one["kind"].lower(): one["id"] for one in named}
        if "iccid" not in given or not ("imei" in given or body.get("skuNumber")):
            raise FaultError("INPUT_INVALID.Device.Identifier.Invalid", "An IMEI or SKU, and an ICCID, are needed.")
        line = self.find(named) or self.put(given | {"state": "pre-active"})
        self._change_state("activate", line)
        number = int(line["extendedAttributes"][-1]["value"]) - fleet.FIRST_DEVICE_ID
        free = (mdn for mdn in map(str, range(2025550100 + number, 10**10, 100_000)) if ("mdn", mdn) not in self._index)
        self.put(given | {"mdn": next(free), "plan": body["servicePlan"]})
        line["lastActivationDate"] = datetime.fromtimestamp(self.now, UTC).isoformat(timespec="seconds")
        return {
            "activateResponse": {"deviceIds": line["deviceIds"], "state": "Active", "servicePlan": body["servicePlan"]}
        }

    def change(self, action: str, line: Row, body: Row) -> Row:
        """Gives the callback's `deviceResponse`."""
        today = datetime.fromtimestamp(self.now, UTC)
        if action == "customFields":
            values = {
                one["key"]: one["value"] for one in (*line.get("customFields", ()), *body["customFieldsToUpdate"])
            }
            line["customFields"] = [{"key": key, "value": value} for key, value in values.items()]
            return {}
        if action == "plan":
            require_active(line)
            self._count("plan", line, _PLANS_A_MONTH, timedelta(30))
            line["carrierInformations"][0]["servicePlan"] = body["servicePlan"]
            changed = {"servicePlan": body["servicePlan"], "effectiveDate": f"{today:%m/%d/%Y} 12:00:00 AM"}
            return {"deviceChangeServicePlanResponse": changed}
        self._change_state(action, line)
        details = {
            "suspend": {"expectedResumeDate": f"{today + timedelta(90):%m/%d/%Y}", "maxSuspendDaysAllowed": 180},
            "restore": {"restored": True},
            "deactivate": {"deactivated": True},
        }
        return {f"{action}Response": details[action]}

    def _change_state(self, action: str, line: Row) -> None:
        before, after = _FROM_AND_TO[action]
        if state_of(line) == after == "active":
            raise FaultError("REQUEST_FAILED.DeviceAlreadyActive", "The device is already active.")
        if state_of(line) not in before:
            raise FaultError("INPUT_INVALID.DeviceState.Invalid", f"The device's state is {state_of(line)}.")
        self._count("state", line, _CHANGES_A_DAY, timedelta(1))
        line["carrierInformations"][0]["state"] = after
        line["connected"] = False

    def _count(self, what: str, line: Row, most: int, period: timedelta) -> None:
        times = self.changes.setdefault((what, f"{self.name}/{line['extendedAttributes'][-1]['value']}"), [])
        if sum(self.now - then < period.total_seconds() for then in times) >= most:
            raise FaultError("REQUEST_FAILED.TooManyChanges", f"The line's {what} has been changed too often.")
        times.append(self.now)


def require_active(line: Row) -> None:
    if state_of(line) != "active":
        raise FaultError("INPUT_INVALID.DeviceState.Invalid", "The device is not active.")
