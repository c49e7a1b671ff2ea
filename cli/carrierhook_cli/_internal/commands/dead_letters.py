"""The command that lists, redrives or discards dead letters."""

from typing import Annotated, Any

import typer

from carrierhook._internal.base.errors import CarrierhookError, InvalidError
from carrierhook._internal.health import dead_letters
from carrierhook_cli._internal import output
from carrierhook_cli._internal.commands.options import DryRun, Json, Limit, Yes, stack_of

app = typer.Typer()


@app.command("dead-letters")
def show_dead_letters(
    context: typer.Context,
    ids: Annotated[list[str] | None, typer.Argument(metavar="[ID]...", help="Only these. Default: all.")] = None,
    redrive: Annotated[bool, typer.Option("--redrive", help="Hand the events to their functions again.")] = False,
    discard: Annotated[bool, typer.Option("--discard", help="Delete them for good.")] = False,
    limit: Limit = 100,
    dry_run: DryRun = False,
    yes: Yes = False,
    as_json: Json = False,
) -> None:
    """List or redrive the events that a function gave up on.

    Example: carrierhook dead-letters --redrive
    """
    if redrive and discard:
        raise InvalidError("give --redrive or --discard, not both")
    if word := next((one for one in ids or () if one in ("redrive", "discard", "list")), None):
        raise InvalidError(f"{word!r} is no id; run `carrierhook dead-letters`, alone or with --redrive or --discard")
    stack = stack_of(context)
    found = dead_letters.named(dead_letters.waiting(stack), ids) if ids else dead_letters.waiting(stack, limit + 1)
    letters = found if ids else found[:limit]
    acting = bool((redrive or discard) and letters and not dry_run)
    if not as_json:
        rows = [(one["id"][:8], output.short_time(one["at"]), one.get("type", "-"), _letter(one)) for one in letters]
        output.table(("id", "given up (UTC)", "type", "about"), rows, "There are no dead letters.")
    elif not acting:
        output.as_json(letters)
    if len(found) > len(letters):
        output.note(f"There are more than these {limit}. Raise --limit to take them in.")
    counted = output.counted(len(letters), "dead letter")
    if acting:
        output.confirm(f"{'Redrive' if redrive else 'Discard'} {counted}?", yes=yes)
        settle = dead_letters.redrive if redrive else dead_letters.discard
        _report(settle(stack, [one["id"] for one in letters]), as_json)
    elif letters and (redrive or discard):
        output.note(f"Dry run: {counted} would be {'redriven' if redrive else 'discarded'}.")
    elif letters and not as_json:
        output.note("Mend the cause, then run `carrierhook dead-letters --redrive`.")


def _report(results: list[dict[str, Any]], as_json: bool) -> None:
    failed = [one for one in results if "error" in one]
    if as_json:
        output.as_json(results)
    else:
        for one in results:
            output.say(f"{one['id'][:8]}  {one['status']}" + (f": {one['error']}" if "error" in one else ""))
    if failed:
        raise CarrierhookError(f"{len(failed)} of {len(results)} did not work, and are not deleted")


def _letter(letter: dict[str, Any]) -> str:
    detail = letter["event"].get("detail", letter["event"]) if isinstance(letter["event"], dict) else None
    names = ("device", "request_id", "command_id", "action")
    about = output.pairs({name: detail[name] for name in names if name in detail}) if isinstance(detail, dict) else []
    return "; ".join(filter(None, (" ".join(about), letter.get("error")))) or "-"
