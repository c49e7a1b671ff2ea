"""The command that runs the demo."""

from typing import Annotated

import typer

from carrierhook._internal.base.errors import InvalidError
from carrierhook_cli._internal.commands.console import NoBrowser
from carrierhook_cli._internal.commands.console import Port as ConsolePort
from carrierhook_cli._internal.local.demo import run_console, run_demo

app = typer.Typer()


@app.command()
def demo(
    everything: Annotated[bool, typer.Option("--all", help="Send every sample, and list all their events.")] = False,
    console: Annotated[bool, typer.Option("--console", help="Open the web console on a made-up fleet.")] = False,
    port: ConsolePort = None,
    no_browser: NoBrowser = False,
) -> None:
    """Show what carrierhook does, on a temporary local stack.

    Example: carrierhook demo --console
    """
    if everything and console:
        raise InvalidError("give either --all or --console")
    if console:
        run_console(port, open_browser=not no_browser)
    elif port is not None or no_browser:
        raise InvalidError("--port and --no-browser go with --console")
    else:
        run_demo(everything=everything)
