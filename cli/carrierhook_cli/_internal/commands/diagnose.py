"""The command that says why a device is offline."""

from typing import Annotated, Any

import typer

from carrierhook._internal.diagnosis import operations as diagnosis
from carrierhook_cli._internal import output
from carrierhook_cli._internal.commands.devices import one_device
from carrierhook_cli._internal.commands.options import DeviceArgument, Json, stack_of

app = typer.Typer()
_NO_ROWS = {
    "sessions": "No session in this time.",
    "changes": "No change in this time.",
    "messages": "Sigfox holds no message.",
    "incidents": "None is open.",
    "commands": "None has named this line.",
}
_ONLY_IN_JSON = ("by_cap", "cap_let_go", "finished_at", "level")


@app.command()
def diagnose(
    context: typer.Context,
    device: DeviceArgument,
    timeout: Annotated[
        int, typer.Option(min=1, max=600, metavar="SECONDS", help="How long to wait for the carrier.")
    ] = diagnosis.SECONDS,
    as_json: Json = False,
) -> None:
    """Say why a device is offline: a verdict, its evidence, and the next step.

    It changes nothing, and makes no paid request.

    Example: carrierhook diagnose 2025550101
    """
    stack = stack_of(context)
    found = diagnosis.diagnose(stack, one_device(stack, device, listing=not as_json), timeout)
    if as_json:
        output.as_json(found)
        return
    output.say(found["verdict"])
    for difference in found["differences"]:
        output.say(difference)
    output.say()
    output.say(f"Evidence on {found['device']}" + (f" ({found['name']})" if found["name"] else "") + ", in UTC:")
    for part in found["evidence"]:
        output.say()
        _show(part)
    output.say()
    output.say(f"Next: {found['next_step']}")
    if found["differences"]:
        output.say("`carrierhook sync` brings the stack's record up to date.")


def _show(part: dict[str, Any]) -> None:
    output.say(f"{part['name'].capitalize()}, from {part['source']}, read {output.short_time(part['at'])}")
    if part["status"] != "known":
        output.say(f"  Unknown: {part['error']}")
        return
    facts = dict(part["facts"])
    rows = facts.pop("rows", None)
    output.fields({f"  {name.replace('_', ' ')}": _worded(value) for name, value in facts.items()})
    if rows:
        names = [name for name in rows[0] if name not in _ONLY_IN_JSON]
        output.table([name.replace("_", " ") for name in names], [[_worded(row[one]) for one in names] for row in rows])
    elif part["name"] in _NO_ROWS:
        output.say(f"  {_NO_ROWS[part['name']]}")


def _worded(value: Any) -> Any:
    return "-" if value is None else ("yes" if value else "no") if isinstance(value, bool) else value
