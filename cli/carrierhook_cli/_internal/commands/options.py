"""The options that several commands share, and the stack that the global ones name."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.events import registry
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.search.events import Filter
from carrierhook_cli._internal import durations
from carrierhook_cli._internal.target import Target as Target

Encoding = Annotated[str | None, typer.Option(help="The file's encoding, if it is not Unicode: cp1252, shift_jis.")]

SinceAlways = Annotated[str, typer.Option(metavar="TIME", help="From this time: 2h (ago), yesterday, 2030-01-31.")]


if TYPE_CHECKING:
    Carrier = StrEnum
else:
    Carrier = StrEnum("Carrier", registry.names())

PAGE = 50


def _within_reach(limit: int | None) -> int | None:
    """People type a row of nines to mean all."""
    return limit and min(limit, 10**9)


Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Csv = Annotated[bool, typer.Option("--csv", help="Print CSV.")]
Excel = Annotated[
    bool, typer.Option("--excel", "--spreadsheet", help="Print CSV in which a spreadsheet keeps long numbers whole.")
]
Yes = Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show what would be done, and do nothing.")]
Limit = Annotated[int, typer.Option(min=1, callback=_within_reach, metavar="N", help="The most to show.")]
ExportLimit = Annotated[
    int | None,
    typer.Option(
        "--limit", min=1, callback=_within_reach, metavar="N", help="The most to show. Default: 50; all in an export."
    ),
]
OnlyCarrier = Annotated[Carrier | None, typer.Option("--carrier", case_sensitive=False, help="Only this carrier.")]
Since = Annotated[str | None, typer.Option(metavar="TIME", help="From this time: 2h (ago), yesterday, 2030-01-31.")]
Until = Annotated[str | None, typer.Option(metavar="TIME", help="Up to this time. A date includes that day.")]
Types = Annotated[list[str] | None, typer.Option("--type", metavar="TYPE", help="An event type, or like 'line.*'.")]
Device = Annotated[str | None, typer.Option("--device", metavar="ID", help="A device's identifier or name.")]
Where = Annotated[
    list[str] | None,
    typer.Option(
        "--where", metavar="KEY=VALUE", help="Only devices with this tag, or carrier, state, plan. Or KEY!=VALUE."
    ),
]
DeviceArgument = Annotated[
    str, typer.Argument(metavar="DEVICE", help="An identifier, as VALUE or KIND:VALUE; a name; the end of an ICCID.")
]
Request = Annotated[str | None, typer.Option("--request", metavar="ID", help="A requestId, txid or upgradeId.")]


def stack_of(context: typer.Context) -> Stack:
    target = context.ensure_object(Target)
    selects = any("--where" in parameter.opts for parameter in context.command.params)
    return target.open_for_devices() if selects else target.open()


def check_profile(context: typer.Context) -> None:
    """For a command that was given nothing to work on, since `--profile` may have been meant for that."""
    if context.ensure_object(Target).profile:
        stack_of(context)


def message_filter(since: Since, until: Until, types: Types, device: Device, request: Request) -> Filter:
    return Filter(*durations.span(since, until), types or [], device, request)


def check_one_format(as_json: bool, as_csv: bool) -> None:
    if as_json and as_csv:
        raise InvalidError("give --json or CSV, not both")
