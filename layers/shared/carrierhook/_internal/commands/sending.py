"""Sends a command's parts, each at most once and in its turn, at a pace that all commands share."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

from carrierhook._internal.aws.http import NoAnswerError, NotSentError, RefusedError
from carrierhook._internal.aws.retries import attempts
from carrierhook._internal.base import telemetry
from carrierhook._internal.base.errors import CarrierError, InvalidError, LoginStoppedError
from carrierhook._internal.base.ids import unique_id
from carrierhook._internal.base.times import millis
from carrierhook._internal.base.values import Fields, as_name
from carrierhook._internal.carriers.thingspace.client import ThingSpace
from carrierhook._internal.commands.bodies import Call, call_for
from carrierhook._internal.commands.line_index import IndexedPart
from carrierhook._internal.commands.ordering import Ordering
from carrierhook._internal.commands.progress import FAILED, STALE_HOURS, Command, Part
from carrierhook._internal.commands.store import CommandStore

_LONGEST_PAUSE_MILLIS = 3000
_AFTER_429_MILLIS = 60_000
_LONGEST_RETRY_SECONDS = 300
_LONGEST_WAIT_SECONDS = 30
# Events that are put on the bus one after the other can be taken on in any order, so the earlier gets time to arrive.
_HEAD_START_MILLIS = 2000


FROM_A_WATCH = "watch"
Objection = Callable[[Command], str | None]
"""Says why a watch's command is no longer wanted. It may have waited for hours, and no person is watching."""


def always_objects(_command: Command) -> str:
    return "nothing here can check that the watch still wants it"


@dataclass(frozen=True)
class Sender:
    store: CommandStore
    api: ThingSpace | None
    now: Callable[[], datetime]
    pause: Callable[[float], None]
    objection: Objection = always_objects

    def send(self, command: Command, parts: list[Part], until: int) -> float:
        """Sends queued parts until that time. Gives the seconds after which to carry on, if any are left."""
        now, stale_at = millis(self.now()), command.created_at + STALE_HOURS * 3_600_000
        if self.api is None or now >= stale_at:
            reason = f"it had waited for {STALE_HOURS} hours" if self.api else "ThingSpace is not configured"
            for part in (part for part in parts if part.stage == "queued"):
                self._give_up(command, part, f"{reason} ({part.note})" if part.note else reason)
            return 0
        # Of many commands that wait for a slot, only the one that can get it reads what is ahead of it.
        if (held := self.store.free_at() - now) > _LONGEST_PAUSE_MILLIS:
            return held / 1000
        if command.origin == "bus" and command.changes_lines and 0 <= now - command.created_at < _HEAD_START_MILLIS:
            self.pause((command.created_at + _HEAD_START_MILLIS - now) / 1000)
        rest = self._send_queued(command, [part for part in parts if part.stage == "queued"], until)
        return min(rest, (stale_at - now) / 1000)

    def wait_for_slot(self) -> float:
        """Pauses until ThingSpace may be called. If that is long off, gives the seconds instead."""
        slot, ours = self.store.next_slot(millis(self.now()), _LONGEST_PAUSE_MILLIS)
        seconds = max(slot - millis(self.now()), 0) / 1000
        if ours and seconds:
            self.pause(seconds)
        return 0 if ours else max(seconds, 1)

    def _send_queued(self, command: Command, parts: list[Part], until: int) -> float:
        now, rest, has_sent = millis(self.now()), 0.0, False
        ordering = Ordering(self.store, command, now)
        while_waiting = min(max((now - command.created_at) / 5000, 1), _LONGEST_WAIT_SECONDS)
        for part in parts:
            if has_sent and millis(self.now()) >= until:
                return 0
            if earlier := ordering.waits_for(part):
                self._note_waiting(command, part, earlier)
                rest = while_waiting
                continue
            if wait := self.wait_for_slot():
                return wait
            has_sent = True
            try:
                self._send(command, part, ordering.rank)
            except CarrierError as error:
                return self._after_failure(command, part, parts, error)
            rest = while_waiting if part.stage == "queued" else rest
        return rest

    def _note_waiting(self, command: Command, part: Part, earlier: str) -> None:
        if part.note != (note := f"waiting for the command {earlier}, which was given first"):
            part.note = note
            self.store.save_part(command, part)

    def _after_failure(self, command: Command, part: Part, parts: list[Part], error: CarrierError) -> float:
        """ThingSpace was not reached. Waiting mends a connection, but not a login that it has refused."""
        if not _is_lasting(error):
            return float(min(5 * 2 ** min(part.attempts, 10), _LONGEST_RETRY_SECONDS))
        for one in (one for one in parts if one.stage == "queued"):
            self._give_up(command, one, str(error))
        return 0

    def _give_up(self, command: Command, part: Part, reason: str) -> None:
        part.refuse(f"not sent: {reason}")
        self.store.save_part(command, part)

    def _send(self, command: Command, part: Part, rank: str) -> None:
        """Raises `CarrierError` if ThingSpace could not be reached, so that the part is still queued."""
        assert self.api
        try:
            _call_for(command, part)
            self.api.session.headers()  # logs in now, while a crash leaves no doubt
        except InvalidError as error:
            self._give_up(command, part, str(error))
            return
        except CarrierError as error:
            _not_reached(part, error)
            self.store.save_part(command, part)
            raise
        self.store.note_devices(command, part)
        if command.changes_lines:
            self.store.lines.note_leaving(IndexedPart.of(rank, command, part, millis(self.now())))
        if self._claim(command, part):
            try:
                if self._may_leave(command, part):
                    self._call(_call_for(command, part), part)
            finally:
                if part.stage != "sending":
                    self._record(command, part)

    def _may_leave(self, command: Command, part: Part) -> bool:
        """Asked after the claim, so that of two commands that start at once, at least one sees the other."""
        part.stage = "queued"  # nothing has left, whatever goes wrong here
        ordering = Ordering(self.store, command, millis(self.now()))
        if ordering.waits_for(part) or (overtaken := ordering.overtaken(part)) is None:
            return False
        for index, later in overtaken.items():
            part.settle(index, FAILED, f"not sent: the command {later} was given later, and has already been sent")
        if command.origin == FROM_A_WATCH and (reason := self.objection(command)):
            part.settle_all(FAILED, f"not sent: {reason}")
        if not part.pending():
            part.refuse(part.outcome(0)[1])
            return False
        part.stage = "sending"
        return True

    def _claim(self, command: Command, part: Part) -> bool:
        """Only the one who stores `sending` may send, and nobody but that one ever takes it back."""
        part.stage, part.sender, part.sent_at, part.note = "sending", unique_id(), millis(self.now()), ""
        if self.store.save_part(command, part):
            return True
        stored = self.store.part(command, part.number)  # the write may have been made, and its reply lost
        part.revision = stored.revision
        return (stored.stage, stored.sender) == ("sending", part.sender)

    def _call(self, call: Call, part: Part) -> None:
        assert self.api
        try:
            reply = self.api.send_once(*call)
        except NotSentError as error:
            _not_reached(part, error)
            raise
        except RefusedError as error:
            part.refuse(": ".join(filter(None, dict.fromkeys((error.code, error.reason)))) or f"HTTP {error.status}")
            if error.status == 429:
                self.store.hold_back(millis(self.now()) + _AFTER_429_MILLIS)
        except NoAnswerError as error:
            part.stage = "unconfirmed"
            part.note = f"ThingSpace answered HTTP {error.status}" if error.status else "ThingSpace's reply was lost"
        else:
            part.request_id = as_name(Fields(reply).get("requestId", "txid", "id"))
            part.stage = "accepted" if part.request_id else "unconfirmed"
            part.note = "" if part.request_id else "ThingSpace's reply had no id"

    def _record(self, command: Command, part: Part) -> None:
        telemetry.info(
            "command request", command_id=command.id, part=part.number, stage=part.stage, request_id=part.request_id
        )
        for _ in attempts("a command's part kept changing"):
            if self.store.save_part(command, part):
                break
            stored = self.store.part(command, part.number)
            if (stored.stage, stored.sender) != ("sending", part.sender):
                break  # it is recorded, or another turn has taken this one for dead
            part.revision = stored.revision


def _call_for(command: Command, part: Part) -> Call:
    targets = [part.targets[index] for index in part.pending()]
    return call_for(command.action, command.settings_for(part) | command.message, part.account, targets)


def _not_reached(part: Part, error: CarrierError) -> None:
    part.stage, part.note, part.attempts = "queued", str(error), part.attempts + 1


def _is_lasting(error: CarrierError) -> bool:
    return any(
        isinstance(one, LoginStoppedError) or (isinstance(one, RefusedError) and one.status in (400, 401, 403))
        for one in (error, error.__cause__)
    )
