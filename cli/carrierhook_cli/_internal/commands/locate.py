"""The command that asks where devices are."""

from typing import Annotated

import typer

from carrierhook_cli._internal.commands.action_command import Fields, action_command

app = typer.Typer()


@action_command(app)
def locate(
    cached: Annotated[bool, typer.Option("--cached", help="Only positions that Verizon has, which are free.")] = False,
) -> Fields:
    """Ask where devices are. Each position comes as a location.fixed event.

    Example: carrierhook locate 2025550101 --wait
    """
    return {"cached": cached or None}
