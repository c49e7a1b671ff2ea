"""What a scheduled job keeps between runs: its lease and its progress."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from carrierhook.message import unique_id
from carrierhook.stores.state import Entry, Key, State


@dataclass(frozen=True)
class JobStore:
    state: State
    job: str

    @contextmanager
    def lease(self, now: int, duration: int) -> Iterator[bool]:
        """True unless another run is under way. A run that dies holds the lease until it would have timed out."""
        key, mine = Key("jobs", f"{self.job}#lease"), {"holder": unique_id(), "until": now + duration}
        held = self.state.change(key, lambda lease: lease if lease and lease["until"] > now else mine) == mine
        try:
            yield held
        finally:
            if held:
                self.state.change(key, lambda lease: {} if lease == mine else lease)

    def read(self, name: str) -> Any:
        return self.state.get(Key("jobs", f"{self.job}#{name}")).document

    def write(self, name: str, document: Any) -> None:
        self.state.put_many([Entry(Key("jobs", f"{self.job}#{name}"), document)])
