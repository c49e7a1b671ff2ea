"""The command that syncs the carriers' device lists."""

from typing import Annotated

import typer

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.values import present
from carrierhook._internal.sync.operations import sync_now
from carrierhook_cli._internal import output
from carrierhook_cli._internal.commands.options import Json, stack_of

app = typer.Typer()


@app.command()
def sync(
    context: typer.Context,
    imei: Annotated[str | None, typer.Option(help="Only look this IMEI up in Cloud Connector.")] = None,
    select: Annotated[
        list[str] | None, typer.Option(metavar="FIELD=VALUE", help="Only search Cloud Connector, with $selection.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Sync the carriers' device lists now.

    Example: carrierhook sync --select 'createdon gt=2030-01-01'
    """
    if any("=" not in term for term in select or ()):
        raise InvalidError("--select takes FIELD=VALUE, such as 'createdon gt=2030-01-01'")
    selection = dict(term.split("=", 1) for term in select or ())
    stack = stack_of(context)
    output.note("Syncing...")
    counts = sync_now(stack, present(imei=imei and imei.strip(), selection=selection or None), output.note)
    if as_json:
        output.as_json(counts)
    else:
        output.say(", ".join(f"{count} {name}" for name, count in counts.items()) + ".")
    if any(counts.get(change) for change in ("discovered", "changed", "removed")):
        output.note("`carrierhook devices` shows the changes within about 15 seconds.")
