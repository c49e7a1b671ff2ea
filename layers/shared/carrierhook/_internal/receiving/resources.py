"""Builds the stores from the names that the template puts in a function's environment."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

from carrierhook._internal.aws.clients import Aws, Client
from carrierhook._internal.aws.secrets import Secret
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.receiving.messages import Messages
from carrierhook._internal.receiving.spool import Spool

if TYPE_CHECKING:
    from carrierhook._internal.aws.state import State
    from carrierhook._internal.receiving.failures import Failures

Json = dict[str, Any]
NEEDS_STACK = (
    "this function needs a stack: run `carrierhook local up && carrierhook local env > env.json`, "
    "then add `--env-vars env.json`"
)


def has_no_stack() -> bool:
    """True under `sam local` with no endpoint given, and never on a deployed function.

    Setting AWS_SAM_LOCAL on a deployed function is not enough: Lambda names its log stream, in a variable
    that cannot be overridden, and the template gives it secrets by ARN.
    """
    deployed = os.environ.get("AWS_LAMBDA_LOG_STREAM_NAME", "$LATEST") != "$LATEST"
    deployed |= any(os.environ.get(f"{name}_SECRET", "").startswith("arn:") for name in ("THINGSPACE", "SIGFOX"))
    return bool(os.environ.get("AWS_SAM_LOCAL")) and not os.environ.get("LOCAL_ENDPOINT_URL") and not deployed


class NoAws(Aws):
    """For a function that has no stack. `sam local` hands it the user's credentials, so it gets no client."""

    def __init__(self) -> None:
        pass

    def client(self, service: str) -> Client:
        return self

    def __getattr__(self, name: str) -> Any:
        raise InvalidError(NEEDS_STACK)


class Context(Protocol):
    """The part of Lambda's context that is used."""

    def get_remaining_time_in_millis(self) -> int: ...


@dataclass(frozen=True)
class Resources:
    aws: Aws
    settings: Mapping[str, str]

    @classmethod
    def from_environment(cls, *, fail_fast: bool = False) -> "Resources":
        return cls(NoAws() if has_no_stack() else Aws.for_function(fail_fast=fail_fast), os.environ)

    @property
    def retention_days(self) -> int:
        return int(self.settings["RETENTION_DAYS"])

    @property
    def messages(self) -> Messages:
        return Messages(self.aws, self.settings["MESSAGES_TABLE"], self.settings["BODIES_BUCKET"], self.retention_days)

    @property
    def spool(self) -> Spool:
        return Spool(self.aws, self.settings["SPOOL_URL"])

    @property
    def state(self) -> "State":
        from carrierhook._internal.aws.state import State  # most receivers never load it

        return State(self.aws, self.settings["STATE_TABLE"])

    @property
    def failures(self) -> "Failures":
        from carrierhook._internal.receiving.failures import Failures

        return Failures(self.aws, self.settings["FAILURES_BUCKET"])

    def secret(self, name: str) -> Secret:
        return Secret(self.aws, self.settings[f"{name}_SECRET"])
