"""The command that writes the SAM project into a folder."""

from pathlib import Path
from typing import Annotated

import typer

from carrierhook_cli._internal import output
from carrierhook_cli._internal.project import write_project

app = typer.Typer()


@app.command()
def init(directory: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")]) -> None:
    """Write the SAM project into a folder.

    Example: carrierhook init my-receiver
    """
    write_project(directory)
    output.say(f"Written. Next: cd {directory} && sam build && sam deploy --guided")
