"""The optional part of a carrier's description: its client, and what is done with it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import datetime
from typing import Any, Generic, TypeVar

from carrierhook._internal.aws.job_store import JobStore
from carrierhook._internal.base.findings import Findings
from carrierhook._internal.carriers.carrier import every_carrier
from carrierhook._internal.carriers.inquiries import Inquiry
from carrierhook._internal.carriers.listings import Listing
from carrierhook._internal.carriers.steps import Choice, Goal, Step
from carrierhook._internal.events.message import Message
from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook._internal.receiving.resources import Json, Resources
from carrierhook._internal.receiving.stack import Stack

Client = TypeVar("Client")
RecoveryTask = Callable[[], Iterator[list[Message]]]
"""Gives missed messages in groups. Each group is stored before the next is asked for."""
HealthCheck = tuple[str, Callable[[Stack], Findings]]
"""A check of `doctor`, under its name."""


class CarrierApi(ABC, Generic[Client]):
    questions: Mapping[str, str]
    """What `configure` asks for, by the name of the answer."""
    keyed_listeners: tuple[str, ...] = ()
    """The listeners that have a key of the carrier's making, which a rotation leaves alone."""

    def login_from(self, answers: Mapping[str, str]) -> Json:
        """The login as it is stored. Raises InvalidError."""
        return dict(answers)

    @abstractmethod
    def connect(self, resources: Resources, login: Mapping[str, Any], pause: Callable[[float], None]) -> Client:
        """Makes the client, and calls nobody."""

    @abstractmethod
    def test_login(self, client: Client, *, retry: bool) -> None:
        """Raises CarrierError. `retry` allows a login although logins are stopped."""

    def listings(self, client: Client) -> list[Listing]:
        """Its lists of devices, for the sync."""
        return []

    def searches(self, client: Client, selection: dict[str, str] | None, imei: str | None) -> list[Listing]:
        """Parts of its lists, for `sync --select` and `sync --imei`."""
        return []

    def recovery_tasks(
        self, client: Client, resources: Resources, jobs: JobStore, now: Callable[[], datetime]
    ) -> list[RecoveryTask]:
        return []

    def inquiries(self, stack: Stack, client: Client, device: DeviceState, now: int) -> list[Inquiry]:
        """What `diagnose` asks. They run side by side, and none may cost money or change anything."""
        return []

    def is_needed_for(self, stack: Stack, choice: Choice) -> bool:
        """Whether the choice names a part of this carrier. Raises InvalidError for a part that it lacks."""
        return False

    def registration_steps(self, stack: Stack, client: Client, goal: Goal, choice: Choice) -> Iterable[Step]:
        return ()

    def values_to_enter(self, stack: Stack) -> Json:
        """For registering by hand. This holds the credentials."""
        return {}

    def health_checks(self, *, call: bool, profile_is_used: Callable[[str], bool]) -> list[HealthCheck]:
        """Without `call`, no check may call the carrier. `profile_is_used` searches the recent messages."""
        return []


def every_api() -> dict[str, CarrierApi[Any]]:
    """By the carrier's name."""
    return {carrier.name: api for carrier in every_carrier() if (api := carrier.api())}
