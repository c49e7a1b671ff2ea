"""Secrets Manager, and the receivers' cache of it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from time import monotonic

from carrierhook import telemetry
from carrierhook.aws import Aws
from carrierhook.credentials import Credentials
from carrierhook.errors import UnavailableError
from carrierhook.threads import within

MAX_AGE = 300.0
RECHECK_INTERVAL = 5.0
"""Seconds between the reads that a run of wrong credentials causes. `rotate` waits this long."""


@dataclass(frozen=True)
class Secret:
    aws: Aws
    arn: str

    def read(self) -> str:
        return str(self.aws.client("secretsmanager").get_secret_value(SecretId=self.arn)["SecretString"])

    def write(self, text: str) -> None:
        self.aws.client("secretsmanager").put_secret_value(SecretId=self.arn, SecretString=text)


@dataclass
class CredentialCache:
    secret: Secret
    clock: Callable[[], float] = monotonic
    _known: Credentials | None = field(default=None, repr=False)
    _next_read: float = 0.0
    _next_recheck: float = -RECHECK_INTERVAL

    @property
    def known(self) -> Credentials | None:
        return self._known

    def get(self) -> Credentials:
        if self._known is None or self.clock() >= self._next_read:
            self._read()
        if self._known is None:
            raise UnavailableError("the callback credentials cannot be read")
        return self._known

    def recheck(self) -> Credentials | None:
        """After a mismatch: newer credentials, if there are any. A flood cannot drive this."""
        if self.clock() < self._next_recheck:
            return None
        # After a lone mismatch the pause is short, so that ThingSpace's one resend, 1.3 s later, gets a new read.
        lone = self.clock() >= self._next_recheck + RECHECK_INTERVAL
        self._next_recheck = self.clock() + (1 if lone else RECHECK_INTERVAL)
        before = self._known
        self._read()
        return None if self._known == before else self._known

    def _read(self) -> None:
        try:
            self._known = Credentials.loads(within(0.4 if self._known else 1.4, self.secret.read))
            self._next_read = self.clock() + MAX_AGE
        except Exception as error:
            # Old credentials are far better than dropping callbacks.
            self._next_read = self.clock() + 30
            telemetry.warn("credentials not refreshed", cause=telemetry.describe(error))
