"""Reads a command's answers from what the tracker has filed, so it does not matter when they came."""

import random
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from carrierhook.commands import answers
from carrierhook.commands.actions import ACTIONS, HOUR
from carrierhook.commands.progress import Command, Part
from carrierhook.commands.store import CommandStore
from carrierhook.commands.targets import Target
from carrierhook.stores.history import History
from carrierhook.tracking.identity import FOREVER, Tenure
from carrierhook.tracking.observations import keys_of, tracked
from carrierhook.tracking.requests import Step

# One device's callback gives the id for the whole request, so each turn tries only a few.
_DEVICES_TRIED = 8
_ENTRIES_TRIED = 20
_RIVALS_TRIED = 50


@dataclass(frozen=True)
class Hearing:
    store: CommandStore
    history: History

    def listen(self, command: Command, part: Part, now: int, *, last_time: bool) -> None:
        if part.stage == "unconfirmed":
            self._find_request(command, part, len(part.targets) if last_time else _DEVICES_TRIED)
        if part.request_id:
            answers.hear(ACTIONS[command.action], part, self.history.steps(part.request_id), now)

    def _find_request(self, command: Command, part: Part, devices: int) -> None:
        """After a lost reply: takes the id of a request that has called back, if it can only be this one."""
        action = ACTIONS[command.action]
        undecided = set()
        for target in random.sample(part.targets, min(devices, len(part.targets))):
            for entry in self._callbacks(command, part, target):
                request_id = entry["request_id"]
                if request_id in part.not_ours or request_id in undecided:
                    continue
                steps = self.history.steps(request_id)
                if command.action == "locate":
                    steps = [step | {"at": entry.get("received_at", step["at"])} for step in steps]
                fits = _same_plan(command, part, entry) and answers.may_be_lost_request(action, part, steps, _window(command))
                fits = fits and self._unrivalled(command, target, request_id, steps)
                if fits:
                    part.stage, part.request_id = "accepted", request_id
                    return
                if fits is None:
                    undecided.add(request_id)
                else:
                    part.not_ours = [*part.not_ours[-99:], request_id]

    def _callbacks(self, command: Command, part: Part, target: Target) -> Iterator[dict[str, Any]]:
        # A position is filed under the time when it was found, and a cached one is older than the request.
        since = 0 if command.action == "locate" else part.sent_at
        for key in keys_of(tracked(target.device)):
            latest = islice(self.history.timeline([Tenure(key, since, FOREVER)]), _ENTRIES_TRIED)
            yield from (entry for entry in reversed(list(latest)) if "request_id" in entry)

    def _unrivalled(self, command: Command, target: Target, request_id: str, steps: list[Step]) -> bool | None:
        """False if the request is another command's. None while another that lacks its id could be meant."""
        unrivalled: bool | None = True
        for other, number in self.store.of_device(target.device, _RIVALS_TRIED):
            if other.id == command.id:
                continue
            rival = self.store.part(other, number)
            if (rival.request_id or "").lower() == request_id.lower():
                return False
            lacks_id = rival.stage in ("sending", "unconfirmed")
            if lacks_id and answers.may_be_lost_request(ACTIONS[other.action], rival, steps, _window(other)):
                unrivalled = None
        return unrivalled


def _window(command: Command) -> int:
    """How soon a lost request's first callback must come. The later it is, the likelier that someone else asked."""
    return 1000 * int(command.settings["timeout"] if command.action in ("activate", "upgrade") else HOUR)


def _same_plan(command: Command, part: Part, entry: dict[str, Any]) -> bool:
    wanted = command.settings_for(part).get("to" if command.action == "plan" else "plan")
    reported = entry.get("data", {}).get("service_plan")
    return not (wanted and reported) or bool(wanted.lower() == reported.lower())
