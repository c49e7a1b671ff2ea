"""The commands for the local stack."""

import threading
from typing import Annotated

import typer

from carrierhook_cli._internal import output
from carrierhook_cli._internal.commands.options import Json
from carrierhook_cli._internal.local import showcase
from carrierhook_cli._internal.local.stack import LocalStack, default_folder
from carrierhook_cli._internal.project import nearest_project

app = typer.Typer()
local = typer.Typer(no_args_is_help=True, help="A local stack that stays running.")
app.add_typer(local, name="local")


@local.command()
def up(as_json: Json = False) -> None:
    """Start the local stack, or deploy changed code to it and keep its data."""
    stack, project = LocalStack(default_folder()), nearest_project()
    doing = "Updating the local stack from" if stack.is_up() else "Starting a local AWS emulator, and deploying"
    output.note(f"{doing} {project / 'template.yaml'}...")
    stack.up(project)
    if as_json:
        output.as_json(stack.description())
        return
    output.fields({name: value for name, value in stack.description().items() if name != "credentials"})
    output.note("Next: carrierhook --local send connectivity-activate")


@local.command()
def fill(live: Annotated[bool, typer.Option("--live", help="Then keep sending, until Ctrl-C.")] = False) -> None:
    """Put a made-up fleet, with a week of history, on the local stack.

    Example: carrierhook local fill
    """
    stack = LocalStack(default_folder()).open()
    output.say(f"The local stack has {showcase.fill(stack)} made-up tanks, trackers and lines.")
    output.note("Next: carrierhook --local devices")
    if live:
        output.note("Sending live traffic until Ctrl-C...")
        showcase.send_live_traffic(stack, threading.Event())


@local.command()
def down() -> None:
    """Stop the local stack and discard its data."""
    output.say("Stopped." if LocalStack(default_folder()).down() else "It was not running.")


@local.command()
def env(
    host: Annotated[
        str | None,
        typer.Option(help="This machine, as the container sees it. It is found for you."),
    ] = None,
) -> None:
    """Print the --env-vars file for `sam local invoke`.

    Example: carrierhook local env > env.json
    """
    output.as_json(LocalStack(default_folder()).sam_environment(host))


@local.command(context_settings={"ignore_unknown_options": True, "allow_interspersed_args": False})
def sam(arguments: Annotated[list[str], typer.Argument(help="What you would type after `sam`.")]) -> None:
    """Run the SAM CLI against the local stack's emulator, to deploy a subscriber or read its logs.

    Example: carrierhook local sam logs --stack-name alerts
    """
    raise typer.Exit(LocalStack(default_folder()).sam(arguments))
