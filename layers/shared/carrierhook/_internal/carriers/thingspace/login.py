"""The credentials for ThingSpace's API."""

import hashlib
import hmac
import json
from dataclasses import dataclass, field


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
