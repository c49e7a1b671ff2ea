"""Makes a command of an action's own options and those that all actions share."""

import inspect
from collections.abc import Callable
from typing import Any

import typer

from carrierhook_cli._internal.commands import action_flow

Fields = dict[str, Any]


def action_command(group: typer.Typer) -> Callable[[Callable[..., Fields]], None]:
    """Makes a command of a function that turns an action's own options into its fields, adding the shared options."""

    def add(fields_of: Callable[..., Fields]) -> None:
        own = inspect.signature(fields_of).parameters
        context, devices, *shared = inspect.signature(action_flow.give).parameters.values()

        def command(**given: Any) -> None:
            fields = fields_of(**{name: given.pop(name) for name in own})
            action_flow.give(**given, action=fields_of.__name__, fields=fields)

        shared = [one for one in shared if one.kind != one.KEYWORD_ONLY]
        parameters = [one.replace(kind=one.KEYWORD_ONLY) for one in (context, devices, *own.values(), *shared)]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {one.name: one.annotation for one in parameters}
        group.command(fields_of.__name__, help=inspect.getdoc(fields_of))(command)

    return add
