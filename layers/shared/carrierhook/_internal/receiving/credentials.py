"""The credentials that a carrier presents with its callbacks, and their rotation."""

import hashlib
import hmac
import json
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

from carrierhook._internal.base.times import parse_time, rfc3339

FORMAT = 1
GRACE = timedelta(hours=24)
MIN_LENGTH = 16
_PLACEHOLDERS = ("changeme", "change-me", "change_me", "placeholder", "replace", "redacted", "your-", "your_")


@dataclass(frozen=True, repr=False)
class Credentials:
    """The content of one callback secret."""

    current: str
    username: str = ""
    issued: dict[str, str] = field(default_factory=dict)
    """Keys that the carrier issued, by `account/service`."""
    previous: tuple[tuple[str, datetime], ...] = ()
    """Replaced values, each with the time at which it stops being accepted."""

    @classmethod
    def loads(cls, text: str) -> "Credentials":
        stored = json.loads(text)
        previous = tuple((old["value"], parse_time(old["until"])) for old in stored.get("previous", ()))
        return cls(stored.get("current") or "", stored.get("username", ""), stored.get("issued", {}), previous)

    def dumps(self) -> str:
        previous = [{"value": value, "until": rfc3339(until)} for value, until in self.previous]
        stored = {"format": FORMAT, "username": self.username, "current": self.current}
        return json.dumps({**stored, "issued": self.issued, "previous": previous})

    def accepted(self, now: datetime) -> list[str]:
        in_grace = (value for value, until in self.previous if now < until)
        return [value for value in (self.current, *self.issued.values(), *in_grace) if is_usable(value)]

    def to_hide(self) -> list[str]:
        """Every value that must not be stored or logged, accepted or not."""
        values = [self.current, *self.issued.values(), *(value for value, _ in self.previous)]
        return [form for value in values if len(value) >= MIN_LENGTH for form in (value, url_token(value))]

    def rotated(self, new: str, now: datetime) -> "Credentials":
        return replace(self, current=new, previous=self._retire(self.current, now))

    def with_issued(self, name: str, key: str, now: datetime) -> "Credentials":
        """Keeps a key that the carrier issued. An empty one only retires the last."""
        previous = self._retire(self.issued.get(name, ""), now)
        issued = {**self.issued, name: key.strip().strip('"')}
        return replace(self, issued={name: key for name, key in issued.items() if key}, previous=previous)

    def _retire(self, value: str, now: datetime) -> tuple[tuple[str, datetime], ...]:
        kept = tuple(old for old in self.previous if now < old[1])
        return (*kept, (value, now + GRACE)) if value else kept


def is_usable(value: str) -> bool:
    """False for an empty, short or placeholder value: such a value never authenticates."""
    looks_random = len(value) >= MIN_LENGTH and len(set(value)) > 3
    return looks_random and value[0] not in "<{$" and not any(word in value.lower() for word in _PLACEHOLDERS)


def url_token(password: str) -> str:
    """The token for ThingSpace URLs. Derived, so one secret holds both and a leaked URL reveals no password."""
    return hmac.new(password.encode(), b"carrierhook url token", hashlib.sha256).hexdigest()[:40]


def matches(presented: str, accepted: Iterable[str]) -> bool:
    """Compares with every accepted value in constant time."""
    given = presented.encode("utf-8", "backslashreplace")
    return sum(hmac.compare_digest(given, value.encode()) for value in accepted) > 0
