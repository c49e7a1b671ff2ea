"""What a search asks for, and a message that it has found."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import NamedTuple

from carrierhook._internal.base import choices
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.events.envelope import Event
from carrierhook._internal.fleet.selector import Selector
from carrierhook._internal.fleet.tenures import FOREVER
from carrierhook._internal.pipeline.catalog import CATALOG

END = FOREVER - 1
UNREADABLE = "callback.unreadable"


@dataclass(frozen=True)
class Filter:
    since: int = 0
    until: int = END
    """These two bound the time at which the message was received."""
    types: list[str] = field(default_factory=list)
    """Event types, or patterns such as `line.*`."""
    device: str | None = None
    request: str | None = None
    where: Selector = field(default_factory=Selector)
    """Only events about a device that it takes today."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "types", [_known_type(one) for listed in self.types for one in listed.split(",")])
        for name in ("device", "request"):
            # An unset variable in a script must not widen a replay to everything.
            if (value := getattr(self, name)) is not None and not value.strip():
                raise InvalidError(f"--{name} is empty")

    def takes(self, types: Iterable[str]) -> bool:
        return not self.types or any(fnmatchcase(one, wanted) for one in types for wanted in self.types)

    def takes_request(self, request_id: str | None) -> bool:
        return not self.request or (request_id or "").strip().lower() == self.request.strip().lower()


class Found(NamedTuple):
    """A message as the indexes know it. Its types are those that it gave when it was last tracked."""

    received_at: str
    id: str
    types: list[str]
    route: str | None = None
    event_ids: frozenset[str] | None = None
    """In a search for devices: which of the message's events are about them."""

    def picks(self, event: Event, wanted: Filter) -> bool:
        return (
            wanted.takes([event.type])
            and wanted.takes_request(event.detail.get("request_id"))
            and (self.event_ids is None or event.detail["id"] in self.event_ids)
        )


def _known_type(typed: str) -> str:
    pattern = typed.strip().lower()
    if any(fnmatchcase(name, pattern) for name in CATALOG):
        return pattern
    families = sorted({f"{name.partition('.')[0]}.*" for name in CATALOG})
    known = families if "*" in pattern else [*CATALOG, *families]
    raise choices.unknown(typed, known, "event type", f"they begin with {', '.join(one[:-2] for one in families)}")
