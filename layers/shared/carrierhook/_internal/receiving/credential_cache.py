"""The receivers' cache of their credentials."""

from collections.abc import Callable
from dataclasses import InitVar, dataclass
from time import monotonic

from carrierhook._internal.aws.secrets import Secret
from carrierhook._internal.base.errors import UnavailableError
from carrierhook._internal.receiving.cached import Cached
from carrierhook._internal.receiving.credentials import Credentials

MAX_AGE = 300.0
RECHECK_INTERVAL = 5.0
"""Seconds between the reads that a run of wrong credentials causes. `rotate` waits this long."""
_USUAL_WAIT = 1.4


@dataclass
class CredentialCache:
    secret: Secret
    clock: Callable[[], float] = monotonic
    _known: InitVar[Credentials | None] = None
    _next_read: InitVar[float] = 0.0
    _next_recheck: float = -RECHECK_INTERVAL

    def __post_init__(self, known: Credentials | None, next_read: float) -> None:
        self._cached = Cached("credentials not refreshed", lambda: Credentials.loads(self.secret.read()), MAX_AGE)
        if known:
            self._cached.value, self._cached.as_of = known, next_read - MAX_AGE

    @property
    def known(self) -> Credentials | None:
        return self._cached.value

    @property
    def reads(self) -> int:
        return self._cached.reads

    def get(self, seconds: float = _USUAL_WAIT) -> Credentials:
        credentials = self._cached.get(self.clock(), seconds)
        if credentials is None:
            raise UnavailableError("the callback credentials cannot be read")
        return credentials

    def recheck(
        self, seconds: float = _USUAL_WAIT, tried: Credentials | None = None, reads: int | None = None
    ) -> Credentials | None:
        """After a mismatch: newer credentials than those tried, or None if a recent read shows that there are none.

        Raises UnavailableError if that cannot be told. `reads` is the count when the request came: a read since then
        needs no repeating. A flood of mismatches cannot drive the reads.
        """
        tried, now = tried or self.known, self.clock()
        if now >= self._next_recheck and reads in (None, self.reads):
            # After a lone mismatch the pause is short, so that ThingSpace's one resend, 1.3 s later, gets a new read.
            lone = now >= self._next_recheck + RECHECK_INTERVAL
            self._next_recheck = now + (1 if lone else RECHECK_INTERVAL)
            self._cached.refresh(now)
        confirmed = self._cached.confirmed(seconds)
        if self.known != tried:
            self._next_recheck = -RECHECK_INTERVAL  # a real change is no flood
            return self.known
        if not confirmed:
            raise UnavailableError("the credential is not a known one, and the current ones cannot be read")
        return None
