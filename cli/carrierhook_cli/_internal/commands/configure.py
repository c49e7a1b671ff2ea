"""The command that stores a carrier's API credentials."""

import os
from typing import Annotated

import typer

from carrierhook._internal.base.errors import InvalidError
from carrierhook_cli._internal import configuring, output
from carrierhook_cli._internal.commands.options import Carrier, stack_of

app = typer.Typer()


@app.command()
def configure(
    context: typer.Context,
    carrier: Annotated[Carrier | None, typer.Argument(case_sensitive=False)] = None,
    retry: Annotated[
        bool, typer.Option("--retry", help="Allow a ThingSpace login although logins are stopped.")
    ] = False,
) -> None:
    """Store a carrier's API credentials, after one test login.

    It asks for them, or reads CARRIERHOOK_THINGSPACE_{KEY,SECRET,USERNAME,PASSWORD,ACCOUNTS} and
    CARRIERHOOK_SIGFOX_{LOGIN,PASSWORD}.

    Example: carrierhook configure thingspace
    """
    chosen = [carrier] if carrier else [one for one in Carrier if configuring.variable(one, "password") in os.environ]
    if not chosen:
        raise InvalidError("name a carrier: `carrierhook configure thingspace` or `carrierhook configure sigfox`")
    stack = stack_of(context)
    for name in chosen:
        configuring.configure(stack, name, retry=retry)
        output.say(f"The {name} login works, and is stored.")
    output.note("Next: carrierhook register")
