"""The command that checks a stack."""

from dataclasses import asdict
from typing import Annotated

import typer

from carrierhook._internal.health import doctor as health
from carrierhook._internal.subscribing import tails
from carrierhook_cli._internal import output
from carrierhook_cli._internal.commands.options import Json, Yes, stack_of

app = typer.Typer()


@app.command()
def doctor(
    context: typer.Context,
    remove_tails: Annotated[
        bool, typer.Option("--remove-tails", help="First remove the rules and queues of `tail` and the console.")
    ] = False,
    yes: Yes = False,
    as_json: Json = False,
) -> None:
    """Check the stack, and name the next step for each problem.

    It exits with 1 if it finds a problem.

    Example: carrierhook doctor
    """
    stack = stack_of(context)
    if remove_tails and (rules := tails.rules(stack)):
        counted = output.counted(len(rules), "rule")
        output.confirm(f"Remove {counted}? A `tail` or console that is running loses its events.", yes=yes)
        for rule in rules:
            tails.remove(stack, rule)
        output.note(f"Removed {counted}.")
    findings = list(output.progress(health.examine(stack), "Checking"))
    if as_json:
        output.as_json([{"check": name, **asdict(finding)} for name, finding in findings])
    else:
        rows = [(one.level, name, ". ".join(filter(None, (one.text, one.next_step)))) for name, one in findings]
        output.table(("result", "check", "finding"), rows)
    if any(finding.level == "problem" for _, finding in findings):
        raise typer.Exit(1)
