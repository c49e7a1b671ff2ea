"""What a scheduled job keeps between runs: its lease and its progress."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from carrierhook._internal.aws.state import Entry, Key, State
from carrierhook._internal.base.ids import unique_id

_PART_BYTES = 300_000
_PARTS_SECONDS = 7 * 86_400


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

    def write_long(self, text: str, now: int) -> str:
        """Keeps a text of any length for a week, and gives its name."""
        starts = range(0, len(text), _PART_BYTES)
        name, expires = f"{unique_id()}/{len(starts)}", now // 1000 + _PARTS_SECONDS
        for key, start in zip(self._parts(name), starts, strict=True):
            # One at a time, since all of them are in one partition.
            self.state.put_many([Entry(key, text[start : start + _PART_BYTES], expires)])
        return name

    def read_long(self, name: str) -> str | None:
        """None if there is no such text, or no longer all of it."""
        parts = [self.state.get(key).document for key in self._parts(name)]
        return "".join(parts) if parts and all(parts) else None

    def _parts(self, name: str) -> list[Key]:
        count = name.rpartition("/")[2] if len(name) < 100 else "0"
        return [Key("jobs", f"{self.job}#part#{name}#{index}") for index in range(int(count))]
