"""The destinations, in the State table."""

from dataclasses import asdict, dataclass, fields
from typing import Any

from carrierhook._internal.aws.state import Key, State
from carrierhook._internal.base.errors import UnavailableError
from carrierhook._internal.destinations.destination import Destination

_PARTITION = "destinations"


@dataclass(frozen=True)
class DestinationStore:
    state: State

    def all(self) -> list[Destination]:
        return [_destination(document) for _, document in self.state.query(_PARTITION)]

    def get(self, name: str) -> Destination | None:
        document = self.state.get(Key(_PARTITION, name)).document
        return _destination(document) if document else None

    def replace(self, old: Destination | None, new: Destination) -> None:
        """Raises if what is stored is no longer `old`."""

        def changed(stored: dict[str, Any] | None) -> dict[str, Any]:
            # Our own version is there if a write's reply was lost.
            if (stored and stored["version"]) not in (old and old.version, new.version):
                raise ChangedMeanwhileError(f"someone else changed the destination {new.name} meanwhile; try again")
            return asdict(new)

        self.state.change(Key(_PARTITION, new.name), changed)

    def delete(self, name: str) -> None:
        self.state.delete(Key(_PARTITION, name))


class ChangedMeanwhileError(UnavailableError):
    """Nothing was written."""


def _destination(document: dict[str, Any]) -> Destination:
    return Destination(**{one.name: document[one.name] for one in fields(Destination) if one.name in document})
