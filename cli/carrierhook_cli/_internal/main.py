"""The `carrierhook` command: its global options, commands loaded on demand, and errors as one line."""

import inspect
import io
import os
import signal
import sys
from collections.abc import Iterator, Mapping
from copy import copy
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup
from typer.main import get_group

from carrierhook._internal.base.errors import InvalidError
from carrierhook_cli._internal.command_list import MODULES, SECTIONS
from carrierhook_cli._internal.repeats import refuse_repeats
from carrierhook_cli._internal.target import Target

_TARGET = "target_"


class _Commands(Mapping[str, Any]):
    """Imports a command's module when the command is asked for."""

    def __init__(self, root: TyperGroup) -> None:
        self._root = root

    def __getitem__(self, name: str) -> Any:
        module = typer.Typer(rich_markup_mode=None)
        module.add_typer(import_module(f"carrierhook_cli._internal.commands.{MODULES[name]}").app)
        command = get_group(module).commands[name]
        refuse_repeats(command)
        self._add_target_options(command)
        return command

    def __iter__(self) -> Iterator[str]:
        return iter(MODULES)

    def __len__(self) -> int:
        return len(MODULES)

    def _add_target_options(self, command: Any) -> None:
        """A command's own flag keeps its meaning; the global one of that name then goes before the command."""
        own = {flag for parameter in command.params for flag in parameter.opts}
        uses_stack = command.callback and "context" in inspect.signature(command.callback).parameters
        for option in self._root.params:
            if str(option.name).startswith(_TARGET) and own.isdisjoint(option.opts):
                added: Any = copy(option)
                added.envvar, added.expose_value, added.hidden = None, False, not uses_stack
                command.params.append(added)
        for subcommand in getattr(command, "commands", {}).values():
            self._add_target_options(subcommand)


class _Root(TyperGroup):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self.commands = _Commands(self)  # type: ignore[assignment]

    def list_commands(self, ctx: Any) -> list[str]:
        return list(MODULES)

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, MODULES))
        for heading, commands in SECTIONS.items():
            with formatter.section(heading):
                formatter.write_dl([(name.ljust(width), about) for name, (_, about) in commands.items()])


app = typer.Typer(
    cls=_Root,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _aim(context: typer.Context, parameter: typer.CallbackParam, value: Any) -> Any:
    """Notes a global option, wherever on the line it stands."""
    target, name = context.ensure_object(Target), str(parameter.name).removeprefix(_TARGET)
    if value and not context.resilient_parsing:
        setattr(target, name, value)
        if name == "stack" and value != os.environ.get("CARRIERHOOK_STACK"):
            context.meta["stack named"] = True
        if target.local and "stack named" in context.meta:
            raise InvalidError("give --stack or --local, not both")
    return value


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"carrierhook {version('carrierhook')}")
        raise typer.Exit


def _global(flag: str, about: str, metavar: str | None = None, envvar: str | None = None) -> Any:
    return typer.Option(flag, help=about, metavar=metavar, envvar=envvar, callback=_aim)


@app.callback()
def global_options(
    target_stack: Annotated[
        str | None, _global("--stack", "The stack. Default: carrierhook.", "NAME", "CARRIERHOOK_STACK")
    ] = None,
    target_local: Annotated[bool, _global("--local", "Use the stack that `local up` started.")] = False,
    target_profile: Annotated[str | None, _global("--profile", "The AWS profile.", "P")] = None,
    target_region: Annotated[str | None, _global("--region", "The AWS region.", "R", "AWS_REGION")] = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Verizon ThingSpace and Sigfox callbacks as typed EventBridge events.

    To see it work, with no AWS account: carrierhook demo
    """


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
    except Exception as error:
        from carrierhook_cli._internal import explaining, output

        if not isinstance(error, explaining.EXPECTED):
            raise
        output.note(f"error: {explaining.explain(error)}")
        sys.exit(1)
