"""One turn of a command: send what is queued, hear what has come, and finish if nothing is left."""

import time
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from carrierhook._internal.base import telemetry, times
from carrierhook._internal.carriers.thingspace.client import ThingSpace
from carrierhook._internal.commands import look_ups
from carrierhook._internal.commands.accepting import store_of
from carrierhook._internal.commands.correlation import Correlator
from carrierhook._internal.commands.events import commonest, message_for
from carrierhook._internal.commands.ordering import Ordering
from carrierhook._internal.commands.progress import SENDER_LIFETIME_MILLIS as SENDER_LIFETIME_MILLIS
from carrierhook._internal.commands.progress import SUCCEEDED, UNKNOWN, Command, Part
from carrierhook._internal.commands.sending import Objection, Sender, always_objects
from carrierhook._internal.commands.store import CommandStore
from carrierhook._internal.history.timelines import History
from carrierhook._internal.receiving.resources import Resources
from carrierhook._internal.watching import probes

# Other commands wait meanwhile, so a long one sends in slices.
_SENDING_MILLIS = 10_000
# A call can take three minutes with its login, and the function has five.
_CALLING_MILLIS = 90_000
_LONGEST_REST = 300
# How long past its deadline a command waits for an answer to its last look-up, and for the tracker to catch up.
_LOOK_UP_GRACE_MILLIS = 900_000
_TRACKER_GRACE_MILLIS = 3_600_000
_LONGEST_REST_IN_GRACE = 600


@dataclass(frozen=True)
class Runner:
    resources: Resources
    api: ThingSpace | None
    now: Callable[[], datetime] = times.now
    pause: Callable[[float], None] = time.sleep
    objection: Objection = always_objects

    def turn(self, command_id: str) -> float | None:
        """Gives the seconds until the next turn is worth taking, or None if the command has finished or is unknown."""
        command = self._store.get(command_id)
        if command is None or command.status == "finished":
            return None
        began, before = self._millis(), deepcopy(command)
        parts = list(self._store.parts(command))
        rest = 0.0
        if queued := {part.number for part in parts if part.stage == "queued"}:
            rest = self._sender.send(command, parts, began + _SENDING_MILLIS)
            parts = list(self._store.parts(command))  # events tell only what is stored
            gone = [part for part in parts if part.number in queued and part.stage not in ("queued", "sending")]
            if gone and command.changes_lines:
                self._store.lines.drop_unsent(self._store.lines.rank(command), gone)
        # Sending comes first: the answers keep until the last part has gone, or the sending has to rest.
        in_full_flow = not rest and any(part.stage == "queued" for part in parts)
        if not in_full_flow and not self._settle(command, parts, began):
            return 1  # another turn is at work
        command.tally(parts)
        if any(part.stage in ("queued", "sending") for part in parts):
            command.status = "sending"
        elif command.status != "waiting":
            self._tell_sent(command, parts)
            command.status, command.message = "waiting", {}
        if command.status == "waiting" and not any(part.pending() for part in parts):
            self._tell_finished(command, parts)
            command.status, command.finished_at = "finished", self._millis()
        if command != before and not self._store.save(command):
            return 1
        return None if command.status == "finished" else max(rest or self._rest(command, parts), 1)

    def _settle(self, command: Command, parts: list[Part], began: int) -> bool:
        """False if a part has been changed by someone else meanwhile."""
        now, deadline = self._millis(), _deadline(command, parts)
        all_sent = all(part.stage != "queued" for part in parts)
        overdue = all_sent and now >= deadline
        # Asked before the callbacks are read, so that none can be filed in between.
        all_filed = overdue and (
            now >= deadline + _TRACKER_GRACE_MILLIS or probes.is_filed_up_to(self.resources, deadline)
        )
        open_parts = [part for part in parts if part.stage != "queued" and part.pending()]
        as_stored = deepcopy(open_parts)
        for part in open_parts:
            if part.stage == "sending" and now >= part.sent_at + SENDER_LIFETIME_MILLIS:
                part.stage, part.note = "unconfirmed", "the function stopped while it was sending"
            self._correlator.listen(command, part, now, last_time=all_filed)
        unheard = [part for part in open_parts if part.stage != "sending" and part.pending()]
        looked_up = not (unheard and all_sent) or self._look_up(command, unheard, _last_sent(parts), deadline, began)
        waits_for_tracker = overdue and not all_filed and any(part.pending() for part in unheard)
        if waits_for_tracker and self._store.may_probe(deadline, now):
            probes.send_probes(self.resources, now)
        for part in unheard if all_filed and looked_up else ():
            part.settle_all(UNKNOWN, f"{part.note}, and no answer came" if part.note else "no answer came in time")
        changed = (part for part, stored in zip(open_parts, as_stored, strict=True) if part != stored)
        return all(self._store.save_part(command, part) for part in changed)

    def _look_up(self, command: Command, parts: list[Part], sent_at: int, deadline: int, began: int) -> bool:
        """Looks up if that is due. False if the last look-up has to be tried again."""
        now = self._millis()
        if self.api is None or not look_ups.is_due(command, sent_at, deadline, now):
            return True
        ordering = Ordering(self._store, command, now)

        def explained(part: Part, changed: set[int]) -> set[int]:
            in_doubt = changed if part.stage == "unconfirmed" else ()
            return ordering.explained(part) | {
                i for i in in_doubt if self._correlator.reported_already(command, part, i)
            }

        complete = look_ups.LookUp(self.api, lambda: self._may_call(began), explained).settle(command, parts)
        if not complete and deadline <= now < deadline + _LOOK_UP_GRACE_MILLIS:
            return False
        command.looked_up_at = now
        return True

    def _tell_sent(self, command: Command, parts: list[Part]) -> None:
        if sent := [part for part in parts if part.stage != "refused"]:
            self._tell(
                "command.sent",
                command,
                devices=sum(map(_devices_sent, sent)),
                unconfirmed=sum(_devices_sent(part) for part in sent if not part.request_id),
                request_ids=command.request_ids,
                warnings=command.warnings or None,
            )
        else:
            self._tell("command.refused", command, reason=parts[0].note)

    def _tell_finished(self, command: Command, parts: list[Part]) -> None:
        reasons = [detail for part in parts for outcome, detail in part.outcomes.values() if outcome != SUCCEEDED]
        details = {"devices": command.devices, "reasons": commonest(reasons), "request_ids": command.request_ids}
        self._tell("command.finished", command, **command.counts, **details)
        telemetry.info("command finished", command_id=command.id, action=command.action, **command.counts)
        if command.counts[UNKNOWN]:
            telemetry.count("CommandsUnknown")

    def _tell(self, event_type: str, command: Command, **data: Any) -> None:
        about = {"command_id": command.id, "action": command.action, "origin": command.origin}
        self.resources.messages.add([message_for(event_type, command.token, self.now(), **about, **data)])

    def _rest(self, command: Command, parts: list[Part]) -> float:
        """Answers mostly come soon, so the longer a command has waited, the less often it looks."""
        if any(part.stage == "queued" for part in parts):
            return 0
        waited, left = self._millis() - _last_sent(parts), _deadline(command, parts) - self._millis()
        if left <= 0:
            return min(-3 * left / 1000, _LONGEST_REST_IN_GRACE)
        return min(waited / 5000, left / 1000, _LONGEST_REST)

    def _may_call(self, began: int) -> bool:
        return self._millis() < began + _CALLING_MILLIS and not self._sender.wait_for_slot()

    def _millis(self) -> int:
        return times.millis(self.now())

    @property
    def _store(self) -> CommandStore:
        return store_of(self.resources)

    @property
    def _correlator(self) -> Correlator:
        return Correlator(self._store, History.of(self.resources))

    @property
    def _sender(self) -> Sender:
        return Sender(self._store, self.api, self.now, self.pause, self.objection)


def _devices_sent(part: Part) -> int:
    return len(part.targets) - sum(detail.startswith("not sent: ") for _, detail in part.outcomes.values())


def _last_sent(parts: list[Part]) -> int:
    return max(part.sent_at for part in parts)


def _deadline(command: Command, parts: list[Part]) -> int:
    return _last_sent(parts) + 1000 * int(command.settings["timeout"])
