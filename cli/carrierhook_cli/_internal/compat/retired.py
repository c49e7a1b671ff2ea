"""Released names that the command no longer uses, each in terms of what replaced it."""

import inspect
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from importlib import import_module
from typing import Any

import typer

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.compat.retired import Logins
from carrierhook._internal.events.envelope import Event
from carrierhook._internal.events.message import Message
from carrierhook._internal.fleet import operations as fleet
from carrierhook._internal.fleet.records import DeviceRecord
from carrierhook._internal.pipeline.catalog import CATALOG
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.search import events
from carrierhook._internal.subscribing import replays
from carrierhook._internal.sync.operations import sync_now
from carrierhook_cli._internal import output, views
from carrierhook_cli._internal.commands import doctor as doctor_command
from carrierhook_cli._internal.commands import tail as tail_command
from carrierhook_cli._internal.commands.sigfox import decode_payload
from carrierhook_cli._internal.main import global_options
from carrierhook_cli._internal.simulated.fleet import STORED_LOGINS
from carrierhook_cli._internal.target import Target

Json = dict[str, Any]
LOGINS = Logins.loads(STORED_LOGINS)


def _app_of(modules: str) -> typer.Typer:
    app = typer.Typer()
    for name in modules.split():
        app.add_typer(import_module(f"carrierhook_cli._internal.commands.{name}").app)
    return app


acting_app = _app_of("line sms nidd locate firmware commands")
finding_app = _app_of("events messages request")
inventory_app = _app_of("sync devices readings request")
on_call_app = _app_of("doctor refused logs dead_letters")
operating_app = _app_of("replay tail messages refused")
setup_app = _app_of("configure register rotate doctor")
sigfox_app = _app_of("sigfox downlink")
trying_app = _app_of("demo local types parse send init")


def options(*given: Any, **named: Any) -> None:
    """The global options. The first release took a context and set its target; the second's body did nothing."""
    if "context" in named or (given and hasattr(given[0], "obj")):
        _aim(*given, **named)


def _aim(
    context: Any, stack: str | None = None, local: bool = False, profile: str | None = None, region: str | None = None
) -> None:
    if local and stack and stack != os.environ.get("CARRIERHOOK_STACK"):
        raise InvalidError("give --stack or --local, not both")
    context.obj = Target(stack or "carrierhook", local, profile, region)


def decode(*given: Any, **named: Any) -> None:
    """The first release took no context."""
    if "context" in named or (given and not isinstance(given[0], str)):
        decode_payload(*given, **named)
    else:
        by_name = dict(zip(("config", "digits", "_as_json"), given, strict=False)) | named
        decode_payload(typer.Context(typer.main.get_command(sigfox_app)), **by_name)


def doctor(context: typer.Context, as_json: bool = False) -> None:
    doctor_command.doctor(context, as_json=as_json)


def tail(
    context: typer.Context,
    types: list[str] | None = None,
    device: str | None = None,
    request: str | None = None,
    carrier: Any = None,
    count: int | None = None,
    timeout: str | None = None,
    as_json: bool = False,
) -> None:
    tail_command.tail(context, types, device, request, carrier, count=count, timeout=timeout, as_json=as_json)


def event_row(event: Json, width: int | None = None) -> tuple[str, str, Any]:
    """With a width, the data is text that is cut to it."""
    kind, device, data = views.event_cells(event)
    return kind, device, data if width is None else output.brief(data, width)


def run_sync(stack: Stack, request: Json) -> dict[str, int]:
    return sync_now(stack, request, output.note)


@dataclass(frozen=True)
class Filter:
    """Unlike today's, it takes a type that does not exist, and then matches nothing."""

    since: int = 0
    until: int = events.END
    types: list[str] = field(default_factory=list)
    device: str | None = None
    request: str | None = None

    def takes(self, types: Iterable[str]) -> bool:
        return not self.types or any(fnmatchcase(one, wanted.lower()) for one in types for wanted in self.types)


def find_device(stack: Stack, identifier: str) -> DeviceRecord:
    return fleet.find(stack, identifier)


def find_messages(stack: Stack, wanted: Filter) -> Iterator[Json]:
    types = [name for name in CATALOG if wanted.takes([name])]
    today = events.Filter(wanted.since, wanted.until, types, wanted.device or None, wanted.request or None)
    return events.messages(stack, today) if types else iter(())


def read_message(stack: Stack, message_id: str) -> tuple[Message, list[Event]]:
    message = stack.resources.messages.get(message_id.strip().lower())
    if message is None:
        raise InvalidError(f"there is no message {message_id!r}; `carrierhook messages` lists them")
    return message, list(events.Reader(stack).events(message))


def replay(stack: Stack, message_ids: Sequence[str], *, dry_run: bool) -> Iterator[Json]:
    for message_id in message_ids:
        planned = replays.plan(stack, message_ids=[message_id] if events.could_be_id(message_id) else [])
        if not planned.messages:
            yield {"id": message_id, "status": "not found"}
        elif dry_run:
            yield {"id": message_id, "status": "would replay", "types": planned.messages[0]["types"]}
        else:
            yield from ({"id": message_id, "status": row["status"]} for row in replays.carry_out(stack, planned))


def drain_failures(stack: Stack, *, dry_run: bool) -> Iterator[Json]:
    planned = replays.plan(stack, failed=True)
    for row in planned.messages if dry_run else replays.carry_out(stack, planned):
        yield {"id": row["id"], "status": row.get("status", "would replay")}


def _signature_of_both(second: Callable[..., None], first: Callable[..., None]) -> inspect.Signature:
    """Shows each parameter that either release had."""
    parameters = {**inspect.signature(second).parameters, **inspect.signature(first).parameters}
    return inspect.Signature([one.replace(default=None) for one in parameters.values()])


vars(options)["__signature__"] = _signature_of_both(global_options, _aim)
vars(decode)["__signature__"] = _signature_of_both(decode_payload, decode_payload)
