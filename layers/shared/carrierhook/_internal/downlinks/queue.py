"""One device's downlink queue, and the rules by which it changes."""

import re
from dataclasses import dataclass, field

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.identifiers import sigfox_id
from carrierhook._internal.decoding.payload_config import parse_hex

QUEUED, HANDED_OVER, TRANSMITTED = "queued", "handed over", "transmitted"
FAILED, EXPIRED, CANCELLED = "failed", "expired", "cancelled"
DEFAULT_LIFETIME = 7 * 86400
MAX_LIFETIME = 365 * 86400
MAX_WAITING = 100
MAX_FINISHED = 100
# A station transmits about 32 s after the uplink. Sigfox does not say which of the two times it reports.
_ACKNOWLEDGED_WITHIN = (-5_000, 120_000)
# Sigfox waits 10 s for the answer and retries a minute later. This lies between, with room for a clock that is off.
_LISTENS = 30_000
# Its last retry comes within eight minutes.
_RETRIES = 9 * 60_000
# Sigfox delivers nothing this late. Such a time comes from a sample or a device's own clock, and tells nothing.
_NO_REAL_DELAY = 7 * 86400_000


@dataclass
class Downlink:
    """Times are milliseconds since 1970."""

    id: str
    payload: str
    queued_at: int
    expires_at: int
    status: str = QUEUED
    uplink: str | None = None
    """The id of the message that it was handed to."""
    uplink_at: int | None = None
    reason: str | None = None
    likeness: str | None = None
    """By which that message's copies are known."""

    def status_at(self, now: int) -> str:
        return EXPIRED if self.status == QUEUED and now >= self.expires_at else self.status


@dataclass(frozen=True)
class Ask:
    """An uplink that asks for a downlink."""

    uplink: str
    sent_at: int
    first_received_at: int
    now: int
    likeness: str | None = None

    @property
    def is_late(self) -> bool:
        """True when the device has stopped listening."""
        return self.now - self.first_received_at > 20_000 or _LISTENS < self.now - self.sent_at < _NO_REAL_DELAY

    def was_given(self, downlink: Downlink) -> bool:
        """Whether a copy of this uplink took the downlink. Equal uplinks come again, so the time counts too."""
        same = downlink.likeness == self.likeness if downlink.likeness else downlink.uplink == self.uplink
        near = downlink.uplink_at is not None and abs(self.sent_at - downlink.uplink_at) <= _RETRIES
        return same and near


@dataclass
class Queue:
    downlinks: list[Downlink] = field(default_factory=list)

    def add(self, new: Downlink) -> Downlink:
        """Appends the downlink, unless one with its id is already there."""
        if known := next((downlink for downlink in self.downlinks if downlink.id == new.id), None):
            if known.payload != new.payload:
                raise InvalidError(f"the id {new.id!r} already belongs to a downlink with another payload")
            return known
        finished = [downlink for downlink in self.downlinks if downlink.status_at(new.queued_at) != QUEUED]
        if len(self.downlinks) - len(finished) >= MAX_WAITING:
            raise InvalidError(f"{MAX_WAITING} downlinks already wait for this device")
        for oldest in finished[:-MAX_FINISHED]:
            self.downlinks.remove(oldest)
        self.downlinks.append(new)
        return new

    def hand_over(self, ask: Ask) -> Downlink | None:
        """The downlink for this uplink. Every copy of one uplink gets the same, or none."""
        if given := self.given_to(ask):
            return None if _RETRIES < ask.now - ask.sent_at < _NO_REAL_DELAY else given
        if ask.is_late:
            return None
        for downlink in self.downlinks:
            # A resend must not take what was queued after its first copy had been answered.
            in_time = ask.first_received_at == ask.now or downlink.queued_at <= ask.first_received_at
            if downlink.status_at(ask.now) == QUEUED and in_time:
                self.record(downlink.id, ask)
                return downlink
        return None

    def given_to(self, ask: Ask) -> Downlink | None:
        return next(filter(ask.was_given, self.downlinks), None)

    def record(self, downlink_id: str, ask: Ask) -> bool:
        """Notes that the downlink is in the answer to this uplink. False if an uplink has it already."""
        for downlink in self.downlinks:
            if downlink.id == downlink_id and downlink.uplink is None:
                downlink.status, downlink.uplink, downlink.uplink_at = HANDED_OVER, ask.uplink, ask.sent_at
                downlink.likeness = ask.likeness
                return True
        return False

    def acknowledge(self, at: int, transmitted: bool, reason: str | None) -> None:
        """Settles the downlink whose uplink came last before the acknowledgement."""
        earliest, latest = _ACKNOWLEDGED_WITHIN
        near = [d for d in self.downlinks if d.uplink_at is not None and earliest <= at - d.uplink_at <= latest]
        near.sort(key=lambda d: (at < (d.uplink_at or 0), abs(at - (d.uplink_at or 0))))
        if near and near[0].status == HANDED_OVER:
            near[0].status, near[0].reason = (TRANSMITTED, None) if transmitted else (FAILED, reason)

    def cancel(self, downlink_id: str | None, now: int) -> list[Downlink]:
        """Cancels one waiting downlink, or all of them."""
        chosen = [downlink for downlink in self.downlinks if downlink_id in (None, downlink.id)]
        waiting = [downlink for downlink in chosen if downlink.status_at(now) == QUEUED]
        if downlink_id is not None and not waiting:
            state = f"is already {chosen[0].status_at(now)}" if chosen else "does not exist"
            raise InvalidError(f"downlink {downlink_id!r} {state}")
        for downlink in waiting:
            downlink.status = CANCELLED
        return waiting


def checked_device(spelling: str) -> str:
    device = sigfox_id(re.sub(r"(?i)^\s*sigfox:", "", spelling))
    if not re.fullmatch(r"[0-9A-F]{1,8}", device):
        raise InvalidError(f"{spelling[:40]!r} is no Sigfox device id: expected up to 8 hex digits")
    return device


def new_downlink(downlink_id: str, payload: str, now: int, lifetime: int = DEFAULT_LIFETIME) -> Downlink:
    payload = checked_payload(payload)
    check_lifetime(lifetime)
    return Downlink(downlink_id, payload, now, now + lifetime * 1000)


def checked_payload(payload: str) -> str:
    raw = parse_hex(payload)
    if len(raw) != 8:
        raise InvalidError(f"a downlink is exactly 8 bytes (16 hex digits); this one has {len(raw)}")
    return raw.hex()


def check_lifetime(lifetime: int) -> None:
    if not 0 < lifetime <= MAX_LIFETIME:
        raise InvalidError("the expiry must be between one second and 365 days away")
