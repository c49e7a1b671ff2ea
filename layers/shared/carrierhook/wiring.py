"""Builds the stores from the names that the template puts in a function's environment."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

from carrierhook.aws import Aws
from carrierhook.stores.messages import Messages
from carrierhook.stores.secrets import Secret
from carrierhook.stores.spool import Spool

if TYPE_CHECKING:
    from carrierhook.stores.failures import Failures
    from carrierhook.stores.state import State

Json = dict[str, Any]


class Context(Protocol):
    """The part of Lambda's context that is used."""

    def get_remaining_time_in_millis(self) -> int: ...


@dataclass(frozen=True)
class Resources:
    aws: Aws
    names: Mapping[str, str]

    @classmethod
    def from_environment(cls, *, hurried: bool = False) -> "Resources":
        return cls(Aws.for_function(hurried=hurried), os.environ)

    @property
    def retention_days(self) -> int:
        return int(self.names["RETENTION_DAYS"])

    @property
    def messages(self) -> Messages:
        return Messages(self.aws, self.names["MESSAGES_TABLE"], self.names["BODIES_BUCKET"], self.retention_days)

    @property
    def spool(self) -> Spool:
        return Spool(self.aws, self.names["SPOOL_URL"])

    @property
    def state(self) -> "State":
        from carrierhook.stores.state import State  # most receivers never load it

        return State(self.aws, self.names["STATE_TABLE"])

    @property
    def failures(self) -> "Failures":
        from carrierhook.stores.failures import Failures

        return Failures(self.aws, self.names["FAILURES_BUCKET"])

    def secret(self, name: str) -> Secret:
        return Secret(self.aws, self.names[f"{name}_SECRET"])
