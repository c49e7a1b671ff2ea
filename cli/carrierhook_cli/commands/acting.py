"""Commands that ask ThingSpace to act on devices, and those that show how it went."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from carrierhook_cli import durations, output
from carrierhook_cli.choices import chosen
from carrierhook_cli.commands import commanding
from carrierhook_cli.commands.options import Csv, Device, Json, Limit, stack_of
from carrierhook_cli.operations import commands as operations
from carrierhook_cli.operations import fleet

app = typer.Typer()
line = typer.Typer(no_args_is_help=True, help="Activate, suspend, restore, deactivate or change ThingSpace lines.")
firmware = typer.Typer(no_args_is_help=True, help="Upgrade the firmware of ThingSpace devices.")
app.add_typer(line, name="line")
app.add_typer(firmware, name="firmware")
Fields = dict[str, Any]


def _action(group: typer.Typer) -> Callable[[Callable[..., Fields]], None]:
    """Makes a command of a function that turns an action's own options into its fields, adding the shared options."""

    def add(fields_of: Callable[..., Fields]) -> None:
        own = inspect.signature(fields_of).parameters
        context, devices, *shared = inspect.signature(commanding.give).parameters.values()

        def command(**given: Any) -> None:
            fields = fields_of(**{name: given.pop(name) for name in own})
            commanding.give(**given, action=fields_of.__name__, fields=fields)

        shared = [one for one in shared if one.kind != one.KEYWORD_ONLY]
        parameters = [one.replace(kind=one.KEYWORD_ONLY) for one in (context, devices, *own.values(), *shared)]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {one.name: one.annotation for one in parameters}
        group.command(fields_of.__name__, help=inspect.getdoc(fields_of))(command)

    return add


@_action(line)
def activate(
    plan: Annotated[
        str | None, typer.Option("--plan", metavar="PLAN", help="The service plan, unless a Plan column gives it.")
    ] = None,
    zip_code: Annotated[
        str | None,
        typer.Option("--zip", metavar="ZIP", help="The ZIP code for the new number, unless a Zip column gives it."),
    ] = None,
    sku: Annotated[str | None, typer.Option("--sku", metavar="SKU", help="With this, ICCIDs need no IMEI.")] = None,
) -> Fields:
    """Activate lines. A new device is given as its IMEI followed by its ICCID.

    Example: carrierhook line activate 359999000000004 89148000004200000004 --plan IOT-50MB --zip 20001
    """
    return {"plan": plan, "zip": zip_code, "sku": sku}


@_action(line)
def suspend(
    billing: Annotated[
        bool, typer.Option("--with-billing/--without-billing", help="Without billing, the contract may grow longer.")
    ] = True,
) -> Fields:
    """Suspend lines.

    Example: carrierhook line suspend 2025550101 --wait
    """
    return {} if billing else {"with_billing": False}


@_action(line)
def restore() -> Fields:
    """Restore suspended lines.

    Example: carrierhook line restore --from lines.csv
    """
    return {}


@_action(line)
def deactivate() -> Fields:
    """Deactivate lines. Each loses its number.

    Example: carrierhook line deactivate 89148000004200000003 --dry-run
    """
    return {}


@_action(line)
def plan(
    to: Annotated[
        str | None, typer.Option(metavar="PLAN", help="The new service plan, unless a New plan column gives it.")
    ] = None,
) -> Fields:
    """Move lines to another service plan.

    Example: carrierhook line plan 2025550101 --to IOT-1GB
    """
    return {"to": to}


@_action(line)
def fields(
    values: Annotated[list[str], typer.Option("--set", metavar="NAME=VALUE", help="CustomField1 to CustomField5.")],
) -> Fields:
    """Set the custom fields of lines.

    Example: carrierhook line fields 2025550101 --set CustomField1=north
    """
    return {"set": values}


@_action(app)
def sms(text: Annotated[str, typer.Option(help="Up to 160 ASCII characters, or 140 bytes of other text.")]) -> Fields:
    """Send an SMS to devices.

    Example: carrierhook sms 2025550101 --text WAKE
    """
    return {"text": text}


@_action(app)
def nidd(
    payload: Annotated[str, typer.Option("--hex", metavar="HEX", help="Up to 1,358 bytes.")],
    expires_in: Annotated[
        str | None, typer.Option(metavar="DURATION", help="How long Verizon keeps trying. Default: 1h.")
    ] = None,
) -> Fields:
    """Send non-IP data to one NB-IoT device.

    Example: carrierhook nidd 2025550101 --hex 01ff
    """
    return {"hex": payload, "expires_in": expires_in and durations.seconds(expires_in, needs_unit=True)}


@_action(app)
def locate(
    cached: Annotated[bool, typer.Option("--cached", help="Only positions that Verizon has, which are free.")] = False,
) -> Fields:
    """Ask where devices are. Each position comes as a location.fixed event.

    Example: carrierhook locate 2025550101 --wait
    """
    return {"cached": cached or None}


@_action(firmware)
def upgrade(
    name: Annotated[str, typer.Option("--name", metavar="NAME", help="The firmware image.")],
    to: Annotated[str, typer.Option(metavar="VERSION", help="The version that the devices have afterwards.")],
    start: Annotated[str | None, typer.Option(metavar="DATE", help="The first day. Default: tomorrow (UTC).")] = None,
    end: Annotated[str | None, typer.Option(metavar="DATE", help="The last day. Default: two days later.")] = None,
) -> Fields:
    """Schedule a firmware upgrade, with version 1 of Software Management.

    Example: carrierhook firmware upgrade 359999000000001 --name PumpModem_2.3_to_2.4 --to 2.4
    """
    return {"name": name, "to": to, "start": start, "end": end}


@app.command()
def commands(context: typer.Context, device: Device = None, limit: Limit = 20, as_json: Json = False) -> None:
    """List the commands that were given, newest first.

    Example: carrierhook commands --device 2025550101
    """
    stack = stack_of(context)
    if device is None:
        found = operations.recent(stack, limit)
    else:
        found = operations.of_device(stack, fleet.find(stack, device).state["identifiers"], limit)
    if as_json:
        output.as_json(found)
        return
    rows = (
        (one["command_id"], output.short_time(one["created_at"]), one["action"], one["status"], commanding.counts(one))
        for one in found
    )
    empty = "No commands. `carrierhook line --help` shows some to give."
    output.table(("command", "given (UTC)", "action", "status", "devices"), rows, empty)


@app.command()
def command(
    context: typer.Context,
    command_id: Annotated[str, typer.Argument(metavar="ID", help="The command's id.")],
    only: Annotated[
        str | None, typer.Option(metavar="OUTCOME", help="Only these devices: succeeded, failed, unknown or pending.")
    ] = None,
    wait: commanding.Wait = False,
    as_json: Json = False,
    as_csv: Csv = False,
) -> None:
    """Show a command, and its outcome for each device.

    Example: carrierhook command ticket-4711 --only failed --csv
    """
    wanted = only and chosen(only, ("succeeded", "failed", "unknown", "pending"), "outcome")
    stack = stack_of(context)
    summary = commanding.wait_for(stack, command_id) if wait else operations.progress(stack, command_id)
    rows = (row for row in operations.outcomes(stack, command_id) if not wanted or row["outcome"] == wanted)
    if as_json:
        output.as_json(summary | {"outcomes": list(rows)})
    elif as_csv:
        columns = ("imei", "iccid", "mdn", "outcome", "detail", "request_id")
        output.as_csv(columns, ([(row["device"] | row).get(name) for name in columns] for row in rows))
    else:
        commanding.show_command(summary)
        commanding.show_outcomes(rows)
    if wait:
        commanding.exit_unless_all_succeeded(summary)
