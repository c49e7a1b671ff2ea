"""The command that shows the functions' logs."""

from typing import Annotated, Any

import typer

from carrierhook._internal.health import logs
from carrierhook_cli._internal import durations, output
from carrierhook_cli._internal.commands.options import Json, Limit, SinceAlways, Until, stack_of

app = typer.Typer()


@app.command("logs")
def show_logs(
    context: typer.Context,
    function: Annotated[
        str | None,
        typer.Argument(
            metavar="[FUNCTION]", help="Such as sigfox, receivers, publisher, tracker or sync. Default: all."
        ),
    ] = None,
    since: SinceAlways = "1h",
    until: Until = None,
    search: Annotated[str | None, typer.Option(metavar="TEXT", help="Only lines with this exact text.")] = None,
    problems: Annotated[bool, typer.Option("--problems", help="Only warnings and errors.")] = False,
    limit: Limit = 100,
    as_json: Json = False,
) -> None:
    """Show the functions' latest log lines.

    Example: carrierhook logs receivers --search 'not stored' --since 2h
    """
    if until and since == "1h":
        since = "0"  # the default start could lie after --until
    first, last = durations.span(since, until)
    stack = stack_of(context)
    found = logs.read(
        stack, function, first, last if until else None, search=search, problems=problems, limit=limit + 1
    )
    lines = found[-limit:]
    if as_json:
        output.as_json(lines)
    elif lines:
        rows = [(output.short_time(one["at"])[5:], one["function"], one["level"], _said(one)) for one in lines]
        output.table(("time (UTC)", "function", "level", "message"), rows)
    else:
        output.note(f"No such lines in that time (--since {since}). A callback that goes well logs nothing.")
        if function is None:
            output.note(f"The functions are {', '.join(logs.functions(stack))}.")
    if found[limit:]:
        output.note(f"These are the latest {limit}. Raise --limit for more.")


def _said(line: dict[str, Any]) -> str:
    facts = {name: value for name, value in line["fields"].items() if name not in ("stackTrace", "requestId")}
    return " ".join([output.safe(line["message"]), *output.pairs(facts)])
