"""Commands to ThingSpace: plan one, submit it, and see how it goes."""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

from carrierhook._internal.base import times
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.identifiers import Device
from carrierhook._internal.carriers.clients import connect
from carrierhook._internal.commands import accepting
from carrierhook._internal.commands.accepting import Plan as Plan
from carrierhook._internal.commands.actions import ACTIONS as ACTIONS
from carrierhook._internal.commands.orders import Order, read_action, read_fields, read_id, read_order
from carrierhook._internal.commands.progress import Command
from carrierhook._internal.commands.repeats import id_is_taken
from carrierhook._internal.commands.selected import lines_among
from carrierhook._internal.fleet import selecting
from carrierhook._internal.fleet.observations import tracked
from carrierhook._internal.fleet.selector import Selector
from carrierhook._internal.receiving.resources import Json, Resources
from carrierhook._internal.receiving.stack import Stack


def check(
    action: str,
    devices: Sequence[Any],
    fields: Mapping[str, Any] | None = None,
    row_fields: Sequence[Mapping[str, Any]] | None = None,
) -> Order:
    """What can be checked without a stack. `row_fields` has, for each device, the values of its own row in a sheet."""
    return read_order(read_action(action), list(devices), fields or {}, row_fields)


def plan(
    stack: Stack,
    action: str,
    devices: Sequence[Any],
    fields: Mapping[str, Any] | None = None,
    row_fields: Sequence[Mapping[str, Any]] | None = None,
    *,
    command_id: str | None = None,
) -> Plan:
    """Sends and stores nothing. It asks ThingSpace where the answer would go."""
    return plan_order(stack, check(action, devices, fields, row_fields), command_id)


def plan_order(stack: Stack, order: Order, command_id: str | None = None) -> Plan:
    resources = _resources(stack)
    checked_id = None if command_id is None else read_id(command_id)
    return accepting.plan(resources, connect(resources).get("thingspace"), order, checked_id, times.now())


def plan_selected(
    stack: Stack,
    action: str,
    where: Sequence[str],
    fields: Mapping[str, Any] | None = None,
    *,
    command_id: str | None = None,
    watch: selecting.Watch = iter,
) -> Plan:
    """Plans a command for the lines that a selector picks. All that is read of the fleet passes through `watch`."""
    resources, known = _resources(stack), read_action(action)
    order = Order(known, [], read_fields(known, fields or {}), where=Selector.parse(where))
    checked_id = None if command_id is None else read_id(command_id)
    earlier = accepting.store_of(resources).get(checked_id) if checked_id else None
    if earlier and earlier.fingerprint == order.fingerprint:
        return plan_order(stack, order, checked_id)  # the selector is not asked again, for it may pick nothing by now
    api = connect(resources).get("thingspace")
    try:
        picked = selecting.to_act_on(stack, selecting.selector_of(stack, where), watch)
        order, records, left_out = lines_among(picked, order, api.accounts if api else ())
    except InvalidError:
        if earlier:
            raise id_is_taken(earlier) from None
        raise
    return replace(accepting.plan(resources, api, order, checked_id, times.now(), records), left_out=left_out)


def submit(stack: Stack, planned: Plan) -> Json:
    """Hands the command to the stack, which sends it. Submitting one plan twice is harmless."""
    return accepting.submit(_resources(stack), planned, "cli", times.now()).summary()


def progress(stack: Stack, command_id: str) -> Json:
    return _find(stack, command_id).summary()


def follow(stack: Stack, command_id: str) -> Iterator[Json]:
    """The command's progress, at first twice a second. The last is that of the finished command."""
    pause = 0.5
    while (summary := progress(stack, command_id))["status"] != "finished":
        yield summary
        time.sleep(pause)
        pause = min(pause * 1.05, 5)
    yield summary


def recent(stack: Stack, limit: int = 20, before: str | None = None) -> list[Json]:
    """Newest first. `before` is the `created_at` of the last command of the page before."""
    store, page = accepting.store_of(stack.resources), min(limit, 100)
    commands = store.recent(times.millis(times.parse_time(before)), page) if before else store.recent(page=page)
    return [command.summary() for command in islice(commands, limit)]


def of_device(stack: Stack, identifiers: Device, limit: int = 20) -> list[Json]:
    found = accepting.store_of(stack.resources).of_device(tracked(identifiers), limit)
    return [command.summary() for command, _ in found]


def outcomes(stack: Stack, command_id: str) -> Iterator[Json]:
    """Each device with its outcome so far."""
    parts = accepting.store_of(stack.resources).parts(_find(stack, command_id))
    return (row for part in parts for row in part.rows())


def _find(stack: Stack, command_id: str) -> Command:
    if command := accepting.store_of(stack.resources).get(read_id(command_id)):
        return command
    raise InvalidError(
        f"there is no command {command_id!r}; `carrierhook commands` lists them, and "
        "`carrierhook events --type command.refused` shows those that the bus asked for in vain"
    )


def _resources(stack: Stack) -> Resources:
    if "CommandQueueUrl" not in stack.values:
        raise InvalidError(f"the stack {stack.name!r} is too old to send commands; deploy this version first")
    return Resources(stack.aws, {**stack.resources.settings, "COMMAND_QUEUE_URL": stack.values["CommandQueueUrl"]})
