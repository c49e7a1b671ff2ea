"""Asks ThingSpace about devices for which no callback has come. A look-up only reads, so it may be repeated."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from carrierhook import telemetry
from carrierhook.clients.thingspace import Row, ThingSpace, segment
from carrierhook.commands import answers
from carrierhook.commands.actions import ACTIONS, HOUR
from carrierhook.commands.progress import SUCCEEDED, Command, Part
from carrierhook.commands.targets import Target
from carrierhook.errors import CarrierError
from carrierhook.values import Fields

# Seconds after the last request. There is one more look-up at the end.
_ROUNDS = (60, 600, HOUR, 6 * HOUR)
_ROUNDS_IF_UNHEARD = (3, 15, 180, *_ROUNDS)
# With more devices than this, the account's whole list takes fewer calls.
_FEW = 20


def is_due(command: Command, sent_at: int, deadline: int, now: int) -> bool:
    rounds = _ROUNDS_IF_UNHEARD if command.unheard else _ROUNDS
    moments = (*(sent_at + 1000 * seconds for seconds in rounds), deadline)
    return any(command.looked_up_at < moment <= now for moment in moments)


@dataclass(frozen=True)
class LookUp:
    api: ThingSpace
    may_call: Callable[[], bool]
    """Keeps to the pace, and is False once the turn's time is used up."""

    def settle(self, command: Command, parts: list[Part]) -> None:
        action = ACTIONS[command.action]
        by_listing: dict[str, list[Part]] = {}
        for part in parts:
            account, request_id = segment(part.account), segment(part.request_id or "")
            if request_id and action.name == "upgrade":
                answers.read_upgrade(part, self._read("GET", f"/fota/v1/upgrades/{account}/upgrade/{request_id}"))
            elif request_id and action.state and len(part.targets) == 1:  # all that Verizon's look-up covers
                reply = self._read("GET", f"/m2m/v1/accounts/{account}/requests/{request_id}/status")
                if verdict := answers.read_status(reply):
                    part.settle(0, *verdict)
            elif action.listener[1] == "CarrierService":
                by_listing.setdefault(part.account, []).append(part)
        for account, group in by_listing.items():
            waiting = [(part, index) for part in group for index in part.pending()]
            targets = [part.targets[index] for part, index in waiting]
            roll = answers.Roll(targets)
            for line in self._lines(account, targets):
                place = roll.find(answers.listed_device(line))
                if place is None:
                    continue
                part, index = waiting[place]
                if answers.shows_done(action, command.settings_for(part), targets[place], line):
                    part.settle(index, SUCCEEDED, "ThingSpace's device list shows the change")

    def _lines(self, account: str, targets: list[Target]) -> Iterator[Row]:
        if len(targets) <= _FEW:
            for target in targets:
                named = {"id": target.device[target.sent_as[0]], "kind": target.sent_as[0].upper()}
                reply = self._read("POST", "/m2m/v1/devices/actions/list", {"accountName": account, "deviceId": named})
                yield from Fields(reply if isinstance(reply, dict) else {}).take_rows("devices")
            return
        cursor: int | None = 0
        try:
            while cursor is not None and self.may_call():
                rows, cursor = self.api.lines(account, cursor)
                yield from rows
        except CarrierError as error:
            _warn(error)

    def _read(self, method: str, path: str, body: Any = None) -> Any:
        try:
            if self.may_call():
                return self.api.session.http.document(self.api.call(method, path, body, attempts=1, harmless=True))
        except CarrierError as error:
            _warn(error)
        return None


def _warn(error: CarrierError) -> None:
    # The carrier's own words can name a phone number.
    telemetry.warn("command look-up failed", cause=type(error).__name__, status=error.status)
