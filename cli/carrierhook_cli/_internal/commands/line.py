"""The commands that activate, suspend, restore, deactivate or change ThingSpace lines."""

from typing import Annotated

import typer

from carrierhook_cli._internal.commands.action_command import Fields, action_command

app = typer.Typer()
line = typer.Typer(no_args_is_help=True, help="Activate, suspend, restore, deactivate or change ThingSpace lines.")
app.add_typer(line, name="line")


@action_command(line)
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


@action_command(line)
def suspend(
    billing: Annotated[
        bool, typer.Option("--with-billing/--without-billing", help="Without billing, the contract may grow longer.")
    ] = True,
) -> Fields:
    """Suspend lines.

    Example: carrierhook line suspend 2025550101 --wait
    """
    return {} if billing else {"with_billing": False}


@action_command(line)
def restore() -> Fields:
    """Restore suspended lines.

    Example: carrierhook line restore --from lines.csv
    """
    return {}


@action_command(line)
def deactivate() -> Fields:
    """Deactivate lines. Each loses its number.

    Example: carrierhook line deactivate 89148000004200000003 --dry-run
    """
    return {}


@action_command(line)
def plan(
    to: Annotated[
        str | None, typer.Option(metavar="PLAN", help="The new service plan, unless a New plan column gives it.")
    ] = None,
) -> Fields:
    """Move lines to another service plan.

    Example: carrierhook line plan 2025550101 --to IOT-1GB
    """
    return {"to": to}


@action_command(line)
def fields(
    values: Annotated[list[str], typer.Option("--set", metavar="NAME=VALUE", help="CustomField1 to CustomField5.")],
) -> Fields:
    """Set the custom fields of lines.

    Example: carrierhook line fields 2025550101 --set CustomField1=north
    """
    return {"set": values}
