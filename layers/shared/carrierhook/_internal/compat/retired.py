"""Released names that the product no longer uses, each in terms of what replaced it."""

import json
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from carrierhook._internal.carriers import clients, listings
from carrierhook._internal.carriers.sigfox.client import Sigfox
from carrierhook._internal.carriers.sigfox.login import SigfoxLogin
from carrierhook._internal.carriers.thingspace.client import ThingSpace
from carrierhook._internal.carriers.thingspace.login import ThingSpaceLogin
from carrierhook._internal.commands.events import EVENT_TYPES
from carrierhook._internal.history.timelines import History
from carrierhook._internal.receiving.copies import Copy, original_copy
from carrierhook._internal.receiving.resources import Resources
from carrierhook._internal.receiving.stack import Stack

COMMAND_MODELS = {name: row.model for name, row in EVENT_TYPES.items()}


@dataclass(frozen=True)
class Logins:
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
        return clients.dump_logins(asdict(self))


@dataclass(frozen=True)
class Carriers(Mapping[str, Any]):
    """It is also a mapping, so it can be passed wherever `Clients` are taken."""

    thingspace: ThingSpace | None
    sigfox: Sigfox | None

    @classmethod
    def connect(
        cls, resources: Resources, logins: Logins | None = None, pause: Callable[[float], None] = time.sleep
    ) -> "Carriers":
        found = clients.connect(resources, asdict(logins) if logins else None, pause)
        return cls(found.get("thingspace"), found.get("sigfox"))

    def __getitem__(self, name: str) -> Any:
        return {one: vars(self)[one] for one in self}[name]

    def __iter__(self) -> Iterator[str]:
        return (name for name, client in vars(self).items() if client)

    def __len__(self) -> int:
        return len(list(iter(self)))

    def __bool__(self) -> bool:
        return True


@dataclass(frozen=True)
class Listing(listings.Listing):
    carrier: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "carrier", self.carrier or ("sigfox" if self.kind == "sigfox" else "thingspace"))


def whole_listings(carriers: clients.Clients) -> list[listings.Listing]:
    return [listing for api, client in clients.connected(carriers) for listing in api.listings(client)]


def history_of(stack: Stack) -> History:
    return History.of(stack.resources)


def original_of(sighting: Copy, known: Iterable[Copy], window_seconds: int) -> Copy | None:
    return original_copy(sighting, known, window_seconds)
