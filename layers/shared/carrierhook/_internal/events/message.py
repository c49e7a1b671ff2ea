"""A message: what a carrier would resend, and what is stored once."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from carrierhook._internal.base.ids import content_id
from carrierhook._internal.events.request import Pairs

# Messages that carrierhook writes itself. No callback route starts with these.
SYNC, REPORT, REFUSAL, WATCH, COMMAND = "sync", "report", "refusal", "watch", "command"
# The publisher and the tracker must each finish one message within a function's memory and time.
MAX_EVENTS = 50_000


@dataclass(frozen=True)
class Message:
    id: str
    route: str
    """Such as `thingspace/connectivity/CarrierService` or `sync/sigfox`. Never holds the URL token."""
    received_at: datetime
    body: str
    query: Pairs = ()
    headers: dict[str, str] = field(default_factory=dict)
    copy_window: int | None = None
    """Seconds within which equal content is a resend. None where the content dates itself."""
    replay: bool = False
    attempt: int | None = None
    """Which of the carrier's attempts brought it, counted from 1, if the carrier says."""
    mark: str | None = None
    """A digest of what the id leaves out. See `tell_apart`."""
    recovered: bool = False
    """It was fetched from the carrier afterwards, so `received_at` says nothing of when it was sent."""

    @property
    def carrier(self) -> str:
        origin, _, rest = self.route.partition("/")
        return rest if origin in (SYNC, REPORT, REFUSAL, WATCH, COMMAND) else origin


@dataclass(frozen=True)
class Arrival:
    """A message on its way in, and what the answer must say about it."""

    message: Message
    problem: str | None = None
    """Why it is unreadable, if it is."""
    asking_device: str | None = None
    """The Sigfox device that waits for a downlink, spelled as received."""
    sent_at: datetime | None = None
    likeness: str | None = None
    """What every copy of an asking uplink shares, even where each copy gets an id of its own."""
    needs_profiles: bool = False
    """The message is the whole callback, which cannot be identified until the profiles can be read."""


@dataclass(frozen=True)
class Receipt:
    """What became of a message."""

    message_id: str
    first_received_at: datetime
    status: str
    """`stored`, `duplicate` or `spooled`."""


Hide = Callable[[str], str]
"""Takes the stack's own credentials out of a text."""


def mark_of(*content: Any) -> str:
    return content_id(*content)[:12]


def tell_apart(one: str | None, other: str | None) -> bool:
    """Whether two marks make two messages of one id. They are compared only if equal before their dots, if any."""
    return bool(one and other and one != other and one.rpartition(".")[0] == other.rpartition(".")[0])
