"""The command that sends an SMS to devices."""

from typing import Annotated

import typer

from carrierhook_cli._internal.commands.action_command import Fields, action_command

app = typer.Typer()


@action_command(app)
def sms(text: Annotated[str, typer.Option(help="Up to 160 ASCII characters, or 140 bytes of other text.")]) -> Fields:
    """Send an SMS to devices.

    Example: carrierhook sms 2025550101 --text WAKE
    """
    return {"text": text}
