"""Sends a command's parts, each at most once, at a pace that all commands share."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

from carrierhook import telemetry
from carrierhook.clients.http import NoAnswerError, NotSentError, RefusedError
from carrierhook.clients.thingspace import ThingSpace
from carrierhook.commands.bodies import Call, call_for
from carrierhook.commands.progress import Command, Part
from carrierhook.commands.store import CommandStore
from carrierhook.errors import CarrierError, InvalidError, LoginStoppedError
from carrierhook.message import unique_id
from carrierhook.stores.state import attempts
from carrierhook.times import millis
from carrierhook.values import Fields, as_name

_LONGEST_PAUSE_MILLIS = 3000
_AFTER_429_MILLIS = 60_000
_MOST_ATTEMPTS = 6
# A suspension that has waited so long may no longer be wanted.
_STALE_HOURS = 6


@dataclass(frozen=True)
class Sender:
    store: CommandStore
    api: ThingSpace | None
    now: Callable[[], datetime]
    pause: Callable[[float], None]

    def send(self, command: Command, parts: list[Part], until: int) -> float:
        """Sends queued parts until that time. Gives the seconds after which to carry on, if any are left."""
        if any(part.stage == "queued" for part in parts) and (reason := self._hopeless(command, parts)):
            for part in parts:
                if part.stage == "queued":
                    part.refuse(f"not sent: {reason}")
                    self.store.save_part(command, part)
        for part in parts:
            if part.stage != "queued":
                continue
            if millis(self.now()) >= until:
                break
            if wait := self.wait_for_slot():
                return wait
            if not self._send(command, part):
                return 0 if part.attempts >= _MOST_ATTEMPTS else 5 * 2**part.attempts
        return 0

    def wait_for_slot(self) -> float:
        """Pauses until ThingSpace may be called. If that is long off, gives the seconds instead."""
        slot, ours = self.store.next_slot(millis(self.now()), _LONGEST_PAUSE_MILLIS)
        seconds = max(slot - millis(self.now()), 0) / 1000
        if ours and seconds:
            self.pause(seconds)
        return 0 if ours else max(seconds, 1)

    def _hopeless(self, command: Command, parts: list[Part]) -> str | None:
        if self.api is None:
            return "ThingSpace is not configured"
        if millis(self.now()) > command.created_at + _STALE_HOURS * 3_600_000:
            return f"it had waited for {_STALE_HOURS} hours"
        return next((part.note for part in parts if part.stage == "queued" and part.attempts >= _MOST_ATTEMPTS), None)

    def _send(self, command: Command, part: Part) -> bool:
        """False if ThingSpace could not be reached, so that the part is still queued."""
        assert self.api
        try:
            call = call_for(command.action, command.settings_for(part) | command.message, part.account, part.targets)
            self.api.session.headers()  # logs in now, while a crash leaves no doubt
        except InvalidError as error:
            part.refuse(f"not sent: {error}")
        except CarrierError as error:
            _not_reached(part, error)
        else:
            self.store.note_devices(command, part)
            if self._claim(command, part):
                self._call(call, part)
                self._record(command, part)
            return part.stage != "queued"
        self.store.save_part(command, part)
        return part.stage != "queued"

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


def _not_reached(part: Part, error: CarrierError) -> None:
    causes = (error, error.__cause__)
    lasting = any(
        isinstance(one, LoginStoppedError) or (isinstance(one, RefusedError) and one.status in (400, 401, 403))
        for one in causes
    )
    part.stage, part.note = "queued", str(error)
    part.attempts = _MOST_ATTEMPTS if lasting else part.attempts + 1
