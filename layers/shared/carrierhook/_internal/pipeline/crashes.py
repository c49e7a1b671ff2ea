"""How many times in a row a reader of the stream has begun one record and never come back."""

from dataclasses import dataclass

from carrierhook._internal.aws.dynamodb import expiry
from carrierhook._internal.aws.state import Entry, Key, State
from carrierhook._internal.base.times import millis, now

# The stream keeps a record for one day.
_KEPT_DAYS = 2


@dataclass(frozen=True)
class Crashes:
    state: State
    name: str

    def read(self) -> int:
        return int(self.state.get(self._key).document or 0)

    def write(self, count: int) -> None:
        self.state.put_many([Entry(self._key, count, expiry(millis(now()), _KEPT_DAYS))])

    @property
    def _key(self) -> Key:
        return Key("progress", f"crashes#{self.name}")
