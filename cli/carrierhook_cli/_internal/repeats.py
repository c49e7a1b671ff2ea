"""Refuses an option that takes one value and is given several. The parser would keep the last, without a word."""

from copy import copy
from typing import Any

from carrierhook._internal.base.errors import InvalidError


def refuse_repeats(command: Any) -> None:
    """For the options that the command and its subcommands have now, and not for those that are added later."""
    single = {
        one.name: one.opts[0]
        for one in command.params
        if one.param_type_name == "option" and not (one.is_flag or one.multiple or one.count)
    }
    parse = command.parse_args

    def parse_args(context: Any, arguments: list[str]) -> Any:
        if not context.resilient_parsing:
            for name, values in _every_value(command, context, arguments).items():
                # The values are not shown, since one may be a secret URL.
                if name in single and len(set(values)) > 1:
                    raise InvalidError(
                        f"{single[name]} takes one value, but was given {len(set(values))}, so nothing was done; "
                        "give it once"
                    )
        return parse(context, arguments)

    command.parse_args = parse_args
    for subcommand in getattr(command, "commands", {}).values():
        refuse_repeats(subcommand)


def _every_value(command: Any, context: Any, arguments: list[str]) -> Any:
    """By the command's own parser, which knows `--to=A`, other names of a flag, and values that look like flags."""
    collecting = copy(command)
    collecting.params = list(map(copy, command.params))
    for one in collecting.params:
        one.multiple = True
    return collecting.make_parser(context).parse_args(list(arguments))[0]
