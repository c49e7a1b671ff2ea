"""The command that serves the web console."""

from typing import Annotated

import typer

from carrierhook_cli._internal.console.opening import USUAL_PORT, listen, open_console

app = typer.Typer()
Port = Annotated[
    int | None,
    typer.Option(metavar="N", min=0, max=65535, help=f"The port on 127.0.0.1. Default: {USUAL_PORT}, or a free one."),
]
NoBrowser = Annotated[bool, typer.Option("--no-browser", help="Only print the console's link.")]


@app.command()
def console(
    context: typer.Context,
    port: Port = None,
    no_browser: NoBrowser = False,
    read_only: Annotated[bool, typer.Option("--read-only", help="Refuse every action.")] = False,
) -> None:
    """Open the web console, until Ctrl-C.

    It runs on this machine with your AWS credentials, and adds nothing to the stack.

    Example: carrierhook console --local
    """
    with listen(port) as listener:
        target = context.obj
        open_console(listener, target.open, simulated=target.local, read_only=read_only, open_browser=not no_browser)
