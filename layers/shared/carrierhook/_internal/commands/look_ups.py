"""Asks ThingSpace about devices for which no callback has come. A look-up only reads, so it may be repeated."""

import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from carrierhook._internal.base import telemetry
from carrierhook._internal.base.errors import CarrierError, LoginStoppedError
from carrierhook._internal.base.values import Fields
from carrierhook._internal.carriers.thingspace.client import Row, ThingSpace, segment
from carrierhook._internal.commands import answers
from carrierhook._internal.commands.actions import ACTIONS, HOUR
from carrierhook._internal.commands.progress import SUCCEEDED, Command, Part
from carrierhook._internal.commands.targets import Target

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
    explained: Callable[[Part, set[int]], set[int]] = lambda *_: set()
    """Which of a part's changed devices may have been changed by another request."""
    _missed: list[str] = field(default_factory=list)

    def settle(self, command: Command, parts: list[Part]) -> bool:
        """False if a question was not asked, or got no answer, so that another try may tell more."""
        self._missed.clear()
        action = ACTIONS[command.action]
        by_listing: dict[str, list[Part]] = {}
        for part in random.sample(parts, len(parts)):  # one turn may not have time for all
            account, request_id = segment(part.account), segment(part.request_id or "")
            if request_id and action.name == "upgrade":
                answers.read_upgrade(part, self._read("GET", f"/fota/v1/upgrades/{account}/upgrade/{request_id}"))
            elif request_id and action.state and len(part.targets) == 1:  # all that Verizon's look-up covers
                reply = self._read("GET", f"/m2m/v1/accounts/{account}/requests/{request_id}/status")
                if verdict := answers.read_status(reply):
                    part.settle(0, *verdict)
            # We do not know a line's earlier custom fields, so they prove nothing of a request that may not have come.
            elif command.changes_lines and (request_id or action.name != "fields"):
                by_listing.setdefault(part.account, []).append(part)
        for account, group in by_listing.items():
            self._settle_by_listing(command, account, group)
        return not self._missed

    def _settle_by_listing(self, command: Command, account: str, parts: list[Part]) -> None:
        waiting = [(part, index) for part in parts for index in part.pending()]
        targets = [part.targets[index] for part, index in waiting]
        finder, shown = answers.TargetIndex(targets), dict[int, set[int]]()
        for line in self._lines(account, targets):
            if (place := finder.find(answers.listed_device(line))) is None:
                continue
            part, index = waiting[place]
            given_at = None if part.note else command.created_at
            if answers.shows_done(ACTIONS[command.action], command.settings_for(part), targets[place], line, given_at):
                shown.setdefault(part.number, set()).add(index)
        for part in (part for part in parts if part.number in shown):
            for index in shown[part.number] - self.explained(part, shown[part.number]):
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
            while cursor is not None and self._may_call():
                rows, cursor = self.api.lines(account, cursor)
                yield from rows
        except CarrierError as error:
            self._note_failure(error)

    def _read(self, method: str, path: str, body: Any = None) -> Any:
        try:
            if self._may_call():
                return self.api.session.http.document(self.api.call(method, path, body, attempts=1, harmless=True))
        except CarrierError as error:
            self._note_failure(error)
        return None

    def _may_call(self) -> bool:
        if "no slot" not in self._missed and not self.may_call():
            self._missed.append("no slot")
        return "no slot" not in self._missed

    def _note_failure(self, error: CarrierError) -> None:
        # The carrier's own words can name a phone number.
        telemetry.warn("command look-up failed", cause=type(error).__name__, status=error.status)
        is_final = isinstance(error, LoginStoppedError) or error.status in (400, 401, 403, 404)
        self._missed.extend([] if is_final else ["no answer"])
