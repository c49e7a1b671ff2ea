"""The command that prints the events' types."""

import typer

from carrierhook._internal.subscribing.event_types import python_module

app = typer.Typer()


@app.command()
def types() -> None:
    """Print a Python module that types every event. Needs no AWS.

    Example: carrierhook types > carrierhook_events.py
    """
    print(python_module(), end="")
