"""How far a reader of the stream has come in a message that has very many events."""

from dataclasses import dataclass

from carrierhook._internal.aws.dynamodb import expiry
from carrierhook._internal.aws.state import Entry, Key, State
from carrierhook._internal.base.times import millis, now

# The stream keeps a record for one day.
_KEPT_DAYS = 2


@dataclass(frozen=True)
class Bookmark:
    state: State
    name: str

    def read(self) -> str | None:
        """The id of the last event that was handled."""
        event_id: str | None = self.state.get(Key("progress", self.name)).document
        return event_id

    def write(self, event_id: str) -> None:
        self.state.put_many([Entry(Key("progress", self.name), event_id, expiry(millis(now()), _KEPT_DAYS))])
