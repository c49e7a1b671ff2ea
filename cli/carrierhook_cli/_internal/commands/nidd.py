"""The command that sends non-IP data to a device."""

from typing import Annotated

import typer

from carrierhook_cli._internal import durations
from carrierhook_cli._internal.commands.action_command import Fields, action_command

app = typer.Typer()


@action_command(app)
def nidd(
    payload: Annotated[str, typer.Option("--hex", metavar="HEX", help="Up to 1,358 bytes.")],
    expires_in: Annotated[
        str | None, typer.Option(metavar="DURATION", help="How long Verizon keeps trying. Default: 1h.")
    ] = None,
) -> Fields:
    """Send non-IP data to one NB-IoT device.

    Example: carrierhook nidd 2025550101 --hex 01ff
    """
    return {"hex": payload, "expires_in": expires_in and durations.seconds(expires_in, needs_unit=True)}
