"""Registers devices through Sigfox's bulk call. That uses up PACs and tokens, so no request is sent twice."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Protocol
from urllib.parse import quote

from carrierhook._internal.aws.http import NotSentError, RefusedError
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.errors import CarrierError
from carrierhook._internal.base.identifiers import sigfox_id
from carrierhook._internal.base.redaction import REDACTED
from carrierhook._internal.base.values import Fields, as_name, integer_or_none, present
from carrierhook._internal.carriers.sigfox.client import Sigfox
from carrierhook._internal.carriers.sigfox.finding import device_types_of
from carrierhook._internal.carriers.sigfox.pacs import PacHider

# Sigfox states no limit. This bounds what one lost reply leaves in doubt.
DEVICES_A_REQUEST = 500
_LONGEST_PAUSE = 10
# With no job to follow, the request may never have arrived, so the whole time limit is not waited out.
_LOOKING_SECONDS = 60
_MAX_REASON = 500
Status = Literal["added", "already there", "failed", "unknown", "not sent"]


class NewDevice(Protocol):
    @property
    def id(self) -> str: ...
    @property
    def pac(self) -> str: ...
    @property
    def name(self) -> str: ...


class Outcome(NamedTuple):
    status: Status
    reason: str = ""


Outcomes = dict[str, Outcome]


@dataclass(frozen=True)
class Adding:
    api: Sigfox
    device_type: str
    seconds: float
    """How long each request's job is followed."""
    certificate: str | None = None
    prototype: bool = False
    on_progress: Callable[[int], object] = lambda _: None
    """Is told how many devices Sigfox has dealt with in all."""
    clock: Callable[[], float] = time.monotonic

    def add(self, devices: Sequence[NewDevice]) -> Iterator[Outcomes]:
        """The outcomes of each request in turn. Once one has gone wrong as a whole, the rest are not sent."""
        done, stopped = 0, False
        for batch in chunks(devices, DEVICES_A_REQUEST):
            if stopped:
                yield {one.id: Outcome("not sent", "an earlier request went wrong") for one in batch}
                continue
            outcomes = self._request(batch, done)
            statuses = {one.status for one in outcomes.values()}
            done, stopped = done + len(batch), "unknown" in statuses or "added" not in statuses
            self.on_progress(done)
            hide = PacHider(one.pac for one in batch)
            reasons = {reason: self._shown(reason, hide) for reason in {one.reason for one in outcomes.values()}}
            yield {one.id: outcomes[one.id]._replace(reason=reasons[outcomes[one.id].reason]) for one in batch}

    def _request(self, batch: Sequence[NewDevice], done: int) -> Outcomes:
        ids = [one.id for one in batch]
        body = present(
            deviceTypeId=self.device_type,
            productCertificate={"key": self.certificate} if self.certificate else None,
            prototype=self.prototype or None,
            data=[present(id=one.id, pac=one.pac, name=one.name or None) for one in batch],
        )
        try:
            job = as_name(_members(self.api.read("POST", "/devices/bulk", body)).get("jobId"))
        except CarrierError as error:
            if isinstance(error, NotSentError):
                return dict.fromkeys(ids, Outcome("not sent", str(error)))
            if isinstance(error, RefusedError) and 400 <= (error.status or 0) < 500 and error.status != 408:
                return dict.fromkeys(ids, Outcome("failed", str(error)))
            return self._look_up(ids, str(error), _LOOKING_SECONDS)
        if not job:
            return self._look_up(ids, "Sigfox's answer names no job", _LOOKING_SECONDS)
        return self._follow(job, ids, done)

    def _follow(self, job: str, ids: list[str], done: int) -> Outcomes:
        failed: Outcomes = {}
        doubt = ""
        for _ in self._turns(self.seconds):
            try:
                reply = _members(self.api.read("GET", f"/devices/bulk/{quote(job, safe='')}", attempts=1))
            except CarrierError as error:
                doubt = str(error)
                if error.status in (400, 401, 403, 404):
                    return failed | self._look_up([one for one in ids if one not in failed], doubt, _LOOKING_SECONDS)
                continue
            status = Fields(reply.take_object("status"))
            named, others = _errors(status, set(ids))
            failed |= named
            added = integer_or_none(status.get("success")) or 0
            self.on_progress(done + min(max(added, 0) + len(failed), len(ids)))
            doubt = "Sigfox's job had not finished within the time limit"
            if reply.get("jobDone") in (True, "true"):
                # Only the failures are named, so the rest were added only if the numbers agree.
                if added + len(failed) == len(ids) and not others:
                    return dict.fromkeys(ids, Outcome("added")) | failed
                doubt = "; ".join(["Sigfox's job has ended, and does not account for this device", *others[:3]])
                break
        return failed | self._look_up([one for one in ids if one not in failed], doubt, 0)

    def _look_up(self, ids: list[str], doubt: str, seconds: float) -> Outcomes:
        """A device that is not there may still be on its way, so it is unknown and has not failed."""
        outcomes = dict.fromkeys(ids, Outcome("unknown", doubt))
        for _ in self._turns(min(seconds, self.seconds)):
            try:
                found = device_types_of(self.api, [one for one in ids if outcomes[one].status == "unknown"])
            except CarrierError:
                continue
            outcomes |= {one: Outcome("added") for one, its_type in found.items() if its_type == self.device_type}
            if all(one.status == "added" for one in outcomes.values()):
                break
        return outcomes

    def _turns(self, seconds: float) -> Iterator[None]:
        """One turn at once, and more after growing pauses until the time is up."""
        end, pause = self.clock() + seconds, 0.5
        yield
        while (left := end - self.clock()) > 0:
            self.api.http.pause(min(pause, left))
            pause = min(2 * pause, _LONGEST_PAUSE)
            yield

    def _shown(self, reason: str, hide: PacHider) -> str:
        """Sigfox's words may repeat anything that it was sent."""
        for secret in self.api.http.secrets:
            reason = reason.replace(secret, REDACTED)
        return hide(reason[: 4 * _MAX_REASON])[:_MAX_REASON]


def _members(document: Any) -> Fields:
    return Fields(document if isinstance(document, dict) else {})


def _errors(status: Fields, ids: set[str]) -> tuple[Outcomes, list[str]]:
    """The devices that have failed, and the messages that name none of the request's."""
    failed, others = {}, []
    for error in map(Fields, status.take_rows("errors")):
        device, message = sigfox_id(as_name(error.get("entity")) or ""), str(error.get("message") or "no reason given")
        if device in ids:
            failed[device] = Outcome("failed", message)
        else:
            others.append(message)
    return failed, others
