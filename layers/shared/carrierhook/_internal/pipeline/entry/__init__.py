"""How a function starts: with its stack, or under `sam local` with none."""

from collections.abc import Callable
from typing import Any

from carrierhook._internal.carriers.carrier import carrier_named
from carrierhook._internal.receiving.intake import Receiver, ReceiverSpec
from carrierhook._internal.receiving.resources import NEEDS_STACK, Json, Resources, has_no_stack

Handler = Callable[[Any, Any], Json | None]


def receiver(callbacks_for: Callable[[Resources], ReceiverSpec]) -> Handler:
    """A receiver's handler. With no stack it does a dry run."""
    if has_no_stack():
        from carrierhook._internal.pipeline.entry.dry_run import (
            DryRun,  # it loads the parsers, which no deployed receiver does
        )

        return DryRun(callbacks_for)
    resources = Resources.from_environment(fail_fast=True)
    return Receiver(callbacks_for(resources), resources)


def receiver_for(route: str) -> Handler:
    """The handler for one of a carrier's routes."""
    carrier = carrier_named(route.partition("/")[0])
    return receiver(lambda resources: carrier.receiver(route, resources))


def needs_stack(handler: Handler) -> Handler:
    """With no stack, the function says how to give it one."""
    return (lambda _event, _context: {"not_run": NEEDS_STACK}) if has_no_stack() else handler
