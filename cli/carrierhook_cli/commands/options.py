"""The options that several commands share, and the stack that the global ones name."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated

import typer

from carrierhook_cli import durations
from carrierhook_cli.local.stack import LocalStack, default_folder
from carrierhook_cli.search import Filter
from carrierhook_cli.stack import Stack


class Carrier(StrEnum):
    thingspace = "thingspace"
    sigfox = "sigfox"


Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show what would be done, and do nothing.")]
Limit = Annotated[int, typer.Option(min=1, help="The most to show.")]
OnlyCarrier = Annotated[Carrier | None, typer.Option("--carrier", case_sensitive=False, help="Only this carrier.")]
Since = Annotated[str | None, typer.Option(metavar="TIME", help="From this time, or this long ago: 2h, 2030-01-31.")]
Until = Annotated[str | None, typer.Option(metavar="TIME", help="Up to this time, or this long ago.")]
Types = Annotated[list[str] | None, typer.Option("--type", help="An event type, or a pattern like 'line.*'.")]
Device = Annotated[str | None, typer.Option("--device", metavar="ID", help="Any identifier of a device.")]
Request = Annotated[str | None, typer.Option("--request", metavar="ID", help="A requestId, txid or upgradeId.")]


@dataclass(frozen=True)
class Target:
    stack: str
    local: bool
    profile: str | None
    region: str | None


def stack_of(context: typer.Context) -> Stack:
    target: Target = context.obj
    if target.local:
        return LocalStack(default_folder()).open()
    return Stack.deployed(target.stack, target.profile, target.region)


def message_filter(since: Since, until: Until, types: Types, device: Device, request: Request) -> Filter:
    return Filter(
        since=durations.moment(since) if since else Filter.since,
        until=durations.moment(until) if until else Filter.until,
        types=types or [],
        device=device,
        request=request,
    )
