"""Simulated Sigfox: one device, its messages and its contract."""

from dataclasses import dataclass, field

from carrierhook_cli._internal.simulated.fleet import Row
from carrierhook_cli._internal.simulated.mishaps import Mishaps
from carrierhook_cli._internal.simulated.server import Call, Reply, Route

CONTRACT = "5f0c1a2b3c4d5e6f7a8b9d2f"
NOT_FOUND = Reply(404, {"message": "The requested resource was not found."})
_GOOD, _NOT_AVAILABLE = 2, 4
_MOST_KEPT = 1000


@dataclass
class Histories:
    contracts: dict[str, Row] = field(default_factory=lambda: {CONTRACT: {"communicationEndTime": 0}})
    messages: dict[str, list[Row]] = field(default_factory=dict)
    """By the device's id, newest first."""
    mishaps: Mishaps = field(default_factory=Mishaps)

    def controls(self) -> list[Route]:
        return [
            ("POST", "/control/diagnosis", self._set_mishaps),
            ("POST", "/control/contracts", self._set_contracts),
            ("POST", "/control/messages", self._add_messages),
        ]

    def hear(self, device: str, messages: list[Row]) -> None:
        heard = [*({"lqi": _GOOD} | one for one in messages), *self.messages.get(device, ())]
        self.messages[device] = sorted(heard, key=lambda one: -one["time"])[:_MOST_KEPT]

    def device(self, devices: list[Row], name: str) -> Reply:
        row = next((one for one in devices if one["id"] == name), None)
        if row is None:
            return NOT_FOUND
        usual = {"contract": {"id": CONTRACT}, "automaticRenewal": True, "automaticRenewalStatus": 0}
        heard = [{"lastCom": one["time"], "lqi": one["lqi"]} for one in self.messages.get(name, [])[:1]]
        return self.mishaps.spoil("device", Reply(200, usual | next(iter(heard), {"lqi": _NOT_AVAILABLE}) | row))

    def contract(self, _call: Call, name: str) -> Reply:
        found = Reply(200, {"id": name} | self.contracts[name]) if name in self.contracts else NOT_FOUND
        return self.mishaps.spoil("contract", found)

    def _set_mishaps(self, call: Call) -> Reply:
        self.mishaps = Mishaps(**call.json)
        return Reply(204)

    def _set_contracts(self, call: Call) -> Reply:
        self.contracts |= {name: dict(contract) for name, contract in call.json.items()}
        return Reply(204)

    def _add_messages(self, call: Call) -> Reply:
        for device, messages in call.json.items():
            self.hear(device, messages)
        return Reply(204)
