"""The carriers' API credentials, as the `configure` command stores them."""

import hashlib
import hmac
import json
from dataclasses import asdict, dataclass, field

FORMAT = 1


@dataclass(frozen=True, repr=False)
class ThingSpaceLogin:
    key: str
    secret: str
    username: str
    password: str
    accounts: list[str] = field(default_factory=list)

    @property
    def fingerprint(self) -> str:
        """Tells whether the login has changed. Keyed, so it cannot be used to guess the password."""
        login = json.dumps([self.username, self.password]).encode()
        return hmac.new(self.secret.encode(), login, hashlib.sha256).hexdigest()[:24]


@dataclass(frozen=True, repr=False)
class SigfoxLogin:
    login: str
    password: str


@dataclass(frozen=True)
class Logins:
    """A carrier that is not configured is None."""

    thingspace: ThingSpaceLogin | None = None
    sigfox: SigfoxLogin | None = None

    @classmethod
    def loads(cls, text: str) -> "Logins":
        stored = json.loads(text)
        return cls(
            ThingSpaceLogin(**stored["thingspace"]) if stored.get("thingspace") else None,
            SigfoxLogin(**stored["sigfox"]) if stored.get("sigfox") else None,
        )

    def dumps(self) -> str:
        return json.dumps({"format": FORMAT, **asdict(self)})
