"""Reads a command's answers from what the tracker has filed, so it does not matter when they came."""

import random
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from carrierhook._internal.commands import answers
from carrierhook._internal.commands.actions import ACTIONS, HOUR
from carrierhook._internal.commands.progress import Command, Part
from carrierhook._internal.commands.store import CommandStore
from carrierhook._internal.commands.targets import Target
from carrierhook._internal.fleet.observations import keys_of, tracked
from carrierhook._internal.fleet.tenures import FOREVER, Tenure
from carrierhook._internal.history.request_steps import Step
from carrierhook._internal.history.timelines import History

# One device's callback gives the id for the whole request, so each turn tries only a few.
_DEVICES_TRIED = 8
_ENTRIES_TRIED = 20
_RIVALS_TRIED = 50
_STATE_CHANGES = ("line.activated", "line.suspended", "line.restored", "line.deactivated")
_REPORTED_AS = {
    "activate": ("plan", "service_plan"),
    "plan": ("to", "service_plan"),
    "upgrade": ("name", "firmware_name"),
}


@dataclass(frozen=True)
class Correlator:
    store: CommandStore
    history: History

    def listen(self, command: Command, part: Part, now: int, *, last_time: bool) -> None:
        if part.stage == "unconfirmed":
            self._find_request(command, part, len(part.targets) if last_time else _DEVICES_TRIED)
        if part.request_id:
            answers.hear(ACTIONS[command.action], part, self.history.steps(part.request_id), now)

    def reported_already(self, command: Command, part: Part, index: int) -> bool:
        """After a lost reply: whether a callback that was not taken for this command's has reported its change."""
        types = _STATE_CHANGES if ACTIONS[command.action].state else ("line.plan_changed",)
        # Our records may have lagged when the command was given.
        since = command.created_at - 1000 * HOUR
        tenures = [Tenure(key, since, FOREVER) for key in keys_of(tracked(part.targets[index].device))]
        changes = (one for one in islice(self.history.timeline(tenures), _ENTRIES_TRIED) if one["type"] in types)
        return any(_asks_the_same(command, part, latest) for latest in islice(changes, 1))

    def _find_request(self, command: Command, part: Part, devices: int) -> None:
        """After a lost reply: takes the id of a request that has called back, if it can only be this one."""
        action = ACTIONS[command.action]
        undecided = set()
        for target in random.sample(part.targets, min(devices, len(part.targets))):
            for entry in self._callbacks(command, part, target):
                request_id = entry["request_id"]
                if request_id in part.not_ours or request_id in undecided or not _asks_the_same(command, part, entry):
                    continue
                steps = self.history.steps(request_id)
                if command.action == "locate":
                    steps = [step | {"at": entry.get("received_at", step["at"])} for step in steps]
                fits = answers.may_be_lost_request(action, part, steps, _window(command))
                fits = fits and self._unrivalled(command, target, entry, steps)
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

    def _unrivalled(self, command: Command, target: Target, entry: dict[str, Any], steps: list[Step]) -> bool | None:
        """False if the request is another command's. None while another that lacks its id could be meant."""
        unrivalled: bool | None = True
        # A rival may know the line only by an identifier that we have from the callback.
        finder = answers.TargetIndex([target])
        named = (step["device"] for step in steps if "device" in step and finder.find(step["device"]) is not None)
        device = {kind: value for one in (*named, tracked(target.device)) for kind, value in one.items()}
        for other, number in self.store.of_device(device, _RIVALS_TRIED):
            if other.id == command.id:
                continue
            rival = self.store.part(other, number)
            if (rival.request_id or "").lower() == entry["request_id"].lower():
                return False
            lacks_id = rival.stage in ("sending", "unconfirmed") and _asks_the_same(other, rival, entry)
            if lacks_id and answers.may_be_lost_request(ACTIONS[other.action], rival, steps, _window(other)):
                unrivalled = None
        return unrivalled


def _window(command: Command) -> int:
    """How soon a lost request's first callback must come. The later it is, the likelier that someone else asked."""
    return 1000 * int(command.settings["timeout"] if command.action in ("activate", "upgrade") else HOUR)


def _asks_the_same(command: Command, part: Part, entry: dict[str, Any]) -> bool:
    """Whether a callback says that its request was of the command's kind, and for its plan or firmware."""
    if not answers.names_action(ACTIONS[command.action], entry["type"]):
        return False
    if command.action not in _REPORTED_AS:
        return True
    setting, member = _REPORTED_AS[command.action]
    if reported := entry.get("data", {}).get(member):
        return bool(reported.lower() == command.settings_for(part)[setting].lower())
    return command.action != "plan"  # a change to a plan that is not named may be to any
