"""A carrier's description: all that the other rooms need in order to receive from it and to call it.

Every receiver loads its carrier's description, so a description imports each part only when that part is asked for.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, cast

from carrierhook._internal.events import registry
from carrierhook._internal.events.message import Arrival, Message
from carrierhook._internal.events.registry import CarrierFacts
from carrierhook._internal.events.request import Request
from carrierhook._internal.receiving.intake import ReceiverSpec
from carrierhook._internal.receiving.resources import Resources

if TYPE_CHECKING:
    from carrierhook._internal.carriers.api import CarrierApi
    from carrierhook._internal.decoding.profiles import Profiles
    from carrierhook._internal.events.envelope import Draft
    from carrierhook._internal.receiving.stack import Stack


class Carrier(CarrierFacts, ABC):
    routes: tuple[str, ...]
    """The start of the path that each of its receivers serves."""
    secrets: tuple[str, ...]
    """The secrets that hold its callbacks' credentials."""
    addresses: Mapping[str, str] = {}
    """The stack parameter that lists its addresses, with the template's default."""

    @abstractmethod
    def receiver(self, route: str, resources: Resources) -> ReceiverSpec:
        """How a callback on one of its routes is verified, and split into messages."""

    @abstractmethod
    def read(self, message: Message, profiles: "Profiles") -> Iterable["Draft"]:
        """The events of one of its messages."""

    @abstractmethod
    def arrivals(self, request: Request, profiles: "Profiles") -> list[Arrival]:
        """The messages of a callback that needs no verifying, such as a sample."""

    @abstractmethod
    def with_credential(self, request: Request, stack: "Stack") -> Request:
        """The callback as the carrier would send it to this stack."""

    def may_use_profiles(self, message: Message) -> bool:
        """False where the events are the same without profiles, so that none need be read."""
        return True

    def identified_later(self, whole: Message, profiles: "Profiles") -> list[Message]:
        """The messages of a callback that was spooled whole, because the profiles could not be read."""
        return [whole]

    def api(self) -> "CarrierApi[Any] | None":
        """What is done through its API. None for a carrier that only calls us."""
        return None


def carrier_named(name: str) -> Carrier:
    """Raises InvalidError for a name that is not in the registry."""
    return cast(Carrier, registry.facts(name))


def every_carrier() -> list[Carrier]:
    return [carrier_named(name) for name in registry.names()]
