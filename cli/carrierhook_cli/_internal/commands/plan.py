"""Commands for the service plans' allowances."""

from typing import Annotated, Any

import typer

from carrierhook._internal.usage import operations
from carrierhook._internal.usage.plans import Plan
from carrierhook_cli._internal import output
from carrierhook_cli._internal.commands import options
from carrierhook_cli._internal.commands.options import Json, stack_of
from carrierhook_cli._internal.usage_views import megabytes

app = typer.Typer()
plan = typer.Typer(no_args_is_help=True, help="List the service plans, and state their allowances.")
app.add_typer(plan, name="plan")
_COLUMNS = ("name", "code", "allowance_bytes", "pooled", "source")


@plan.command("list")
def list_plans(context: typer.Context, as_json: Json = False, as_csv: options.Csv = False) -> None:
    """List Verizon's service plans, each with its allowance where that is known.

    Example: carrierhook plan list
    """
    options.check_one_format(as_json, as_csv)
    found, warnings = operations.plans(stack_of(context))
    output.warn(warnings)
    rows = list(map(_row, found))
    if as_json:
        output.as_json(rows)
    elif as_csv:
        output.as_csv(_COLUMNS, ([row[name] for name in _COLUMNS] for row in rows))
    else:
        cells = [
            (one.name, one.code or "-", megabytes(one.allowance), "yes" if one.pooled else "no", row["source"] or "-")
            for one, row in zip(found, rows, strict=True)
        ]
        output.table(("plan", "code", "allowance", "pooled", "source"), cells, "No plan is known.")
        if any(one.allowance is None for one in found):
            output.note("Verizon gives no size for some. State it with `carrierhook plan set NAME --allowance 50MB`.")


@plan.command("set")
def set_plan(
    context: typer.Context,
    name: Annotated[str, typer.Argument(metavar="NAME", help="The plan's name or code.")],
    allowance: Annotated[str, typer.Option(metavar="SIZE", help="For one line and cycle: 50MB. 1 MB is 1,024 KB.")],
    pooled: Annotated[bool, typer.Option("--pooled", help="An account's lines share their allowances.")] = False,
    as_json: Json = False,
) -> None:
    """State a plan's allowance. This changes nothing at Verizon; `line plan` moves a line to another plan.

    Example: carrierhook plan set IOT-50MB --allowance 50MB --pooled
    """
    stored, warnings = operations.set_plan(stack_of(context), name, allowance, pooled=pooled)
    output.warn(warnings)
    if as_json:
        output.as_json(_row(stored))
    else:
        output.say(f"{stored.name} allows {megabytes(stored.allowance)} a line, {'' if pooled else 'not '}pooled.")


@plan.command("unset")
def unset_plan(
    context: typer.Context, name: Annotated[str, typer.Argument(metavar="NAME", help="The plan's name or code.")]
) -> None:
    """Take back a stated allowance and pooling. Verizon's size holds again, if it gives one.

    Example: carrierhook plan unset IOT-50MB
    """
    output.say(f"{operations.unset_plan(stack_of(context), name).name} has no stated allowance now.")


def _row(one: Plan) -> dict[str, Any]:
    source = "stated" if one.stated_bytes else "carrier" if one.carrier_bytes else None
    return dict(zip(_COLUMNS, (one.name, one.code, one.allowance, one.pooled, source), strict=True))
