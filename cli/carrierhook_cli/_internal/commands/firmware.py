"""The command that schedules a firmware upgrade."""

from typing import Annotated

import typer

from carrierhook_cli._internal.commands.action_command import Fields, action_command

app = typer.Typer()
firmware = typer.Typer(no_args_is_help=True, help="Upgrade the firmware of ThingSpace devices.")
app.add_typer(firmware, name="firmware")


@action_command(firmware)
def upgrade(
    name: Annotated[str, typer.Option("--name", metavar="NAME", help="The firmware image.")],
    to: Annotated[str, typer.Option(metavar="VERSION", help="The version that the devices have afterwards.")],
    start: Annotated[str | None, typer.Option(metavar="DATE", help="The first day. Default: tomorrow (UTC).")] = None,
    end: Annotated[str | None, typer.Option(metavar="DATE", help="The last day. Default: two days later.")] = None,
) -> Fields:
    """Schedule a firmware upgrade, with version 1 of Software Management.

    Example: carrierhook firmware upgrade 359999000000001 --name PumpModem_2.3_to_2.4 --to 2.4
    """
    return {"name": name, "to": to, "start": start, "end": end}
