"""The `carrierhook` command: its global options, and errors as one line."""

import io
import os
import signal
import sys
from typing import Annotated

import typer
from botocore import exceptions as boto

from carrierhook.aws import error_code
from carrierhook.errors import CarrierhookError, InvalidError
from carrierhook_cli import output
from carrierhook_cli.commands import inventory, operating, setup, sigfox, trying
from carrierhook_cli.commands.options import Target

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for commands in (trying, setup, operating, inventory, sigfox):
    app.add_typer(commands.app)

_BAD_LOGIN = {"ExpiredToken", "ExpiredTokenException", "InvalidClientTokenId", "SignatureDoesNotMatch"}


@app.callback()
def options(
    context: typer.Context,
    stack: Annotated[
        str | None, typer.Option(metavar="NAME", envvar="CARRIERHOOK_STACK", help="The stack. Default: carrierhook.")
    ] = None,
    local: Annotated[bool, typer.Option("--local", help="Use the stack that `local up` started.")] = False,
    profile: Annotated[str | None, typer.Option(metavar="P", help="The AWS profile.")] = None,
    region: Annotated[str | None, typer.Option(metavar="R", envvar="AWS_REGION", help="The AWS region.")] = None,
) -> None:
    """Verizon ThingSpace and Sigfox callbacks as typed EventBridge events.

    To see it work, with no AWS account: carrierhook demo
    """
    if local and stack and stack != os.environ.get("CARRIERHOOK_STACK"):
        raise InvalidError("give --stack or --local, not both")
    context.obj = Target(stack or "carrierhook", local, profile, region)


def explain(error: Exception) -> str:
    """The cause and the next step."""
    if isinstance(error, boto.NoCredentialsError | boto.PartialCredentialsError):
        return "no AWS credentials were found; run `aws configure`, pass --profile, or use --local"
    if isinstance(error, boto.NoRegionError | boto.InvalidRegionError):
        return "no usable AWS region is set; pass --region, or use --local"
    if isinstance(error, boto.ProfileNotFound):
        return f"{error}; check --profile and AWS_PROFILE"
    if isinstance(error, boto.ConnectionError):
        return f"{error}; check --region and your network"
    if error_code(error) in _BAD_LOGIN:
        return f"AWS refused your credentials ({error_code(error)}); log in again, or check --profile and --region"
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error)


def main() -> None:
    # Leaving by an exception lets `demo` and `tail` clean up.
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda number, _frame: sys.exit(128 + number))
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    run(sys.argv[1:])


def run(arguments: list[str]) -> None:
    try:
        app(arguments, prog_name="carrierhook")
    except (CarrierhookError, boto.BotoCoreError, boto.ClientError, OSError) as error:
        print(f"error: {output.safe(explain(error))}", file=sys.stderr)
        sys.exit(1)
