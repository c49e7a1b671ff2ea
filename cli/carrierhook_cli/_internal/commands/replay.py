"""The command that publishes stored messages again: replay."""

from typing import Annotated, Any

import typer

from carrierhook._internal.base.errors import CarrierhookError, InvalidError
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.subscribing import replays
from carrierhook_cli._internal import output
from carrierhook_cli._internal.commands import options
from carrierhook_cli._internal.commands.options import DryRun, Json, Yes, message_filter, stack_of
from carrierhook_cli._internal.commands.where import with_selector

app = typer.Typer()
_MOST_LISTED = 20


@app.command()
def replay(
    context: typer.Context,
    message_ids: Annotated[list[str] | None, typer.Argument(metavar="[ID]...", help="Message ids.")] = None,
    since: options.Since = None,
    until: options.Until = None,
    types: options.Types = None,
    device: options.Device = None,
    request: options.Request = None,
    failed: Annotated[bool, typer.Option("--failed", help="What the publisher or tracker gave up on.")] = False,
    to: Annotated[
        str | None,
        typer.Option(metavar="NAME|ARN", help="Send only the matching events, to this destination, function or queue."),
    ] = None,
    dry_run: DryRun = False,
    yes: Yes = False,
    as_json: Json = False,
    where: options.Where = None,
    quiet: Annotated[
        bool, typer.Option("--quiet", help="Mend timelines and readings, and send nothing to subscribers.")
    ] = False,
) -> None:
    """Publish stored messages again.

    They are read with the deployed parser and today's profiles. Every event of a message goes to every subscriber,
    unless --to names one or --quiet keeps them back.

    Example: carrierhook replay --since 3d --type callback.unreadable --dry-run

    Example: carrierhook replay --where profile=tank --since 7d --quiet
    """
    filtered = any(flag is not None for flag in (since, until, device, request)) or bool(types or where)
    wanted = message_filter(since, until, types, device, request) if filtered else None
    if not (message_ids or failed or wanted):
        options.check_profile(context)
        raise InvalidError("name message ids, a filter (--since, --type, --device, --where, --request) or --failed")
    replays.check_flags(where=bool(where), ids=bool(message_ids), failed=failed, to=to is not None, quiet=quiet)
    if message_ids and wanted:
        raise InvalidError("give message ids or a filter, not both")
    stack = stack_of(context)
    wanted = wanted and with_selector(stack, wanted, where)
    plan = replays.plan(
        stack, wanted, message_ids or (), failed, to, lambda work: output.progress(work, "Reading"), quiet
    )
    if dry_run and plan.messages and not as_json:
        rows = ((row["id"], row["events"], " ".join(row["types"])) for row in plan.messages)
        output.table(("message", "events", "types"), rows)
    _announce(plan)
    if plan.messages and not dry_run:
        output.confirm("Replay them?", yes=yes, scripts_need_yes=False)
    results = [row | {"status": "would replay"} for row in plan.messages] if dry_run else _carry_out(stack, plan)
    results += [{"id": message_id, "status": "not found"} for message_id in plan.missing]
    missing = [row["id"] for row in results if row["status"] == "not found"]
    if as_json:
        output.as_json(results)
    else:
        events = [int(row["events"]) for row in results if row["status"] != "not found"]
        output.say(f"Messages {'to replay' if dry_run else 'replayed'}: {len(events)}. Events: {sum(events)}.")
    _list_unreadable(plan, as_json)
    if missing:
        raise CarrierhookError(f"{len(missing)} not found, such as {missing[0]!r}; `carrierhook messages` lists them")


def _announce(plan: replays.Plan) -> None:
    if not plan.messages:
        output.note("No stored message matches, so there is nothing to replay.")
        return
    output.note(plan.summary)
    for kind, number in plan.types.most_common():
        output.note(f"{number:>9,}  {kind}")
    if plan.matching < plan.events:
        rest = ", and are mended too" if plan.quiet else "; --to ARN would leave them out"
        output.note(f"The filter asks for {plan.matching:,} of them. The others share a message with those{rest}.")
    if plan.never_published:
        output.note(
            f"warning: subscribers never got the events of {output.counted(plan.never_published, 'message')} that "
            "could not be read before, and afterwards `--type callback.unreadable` finds those no more. "
            "To publish them, leave out --quiet."
        )
    if plan.watched:
        output.note("Watches go by the mended records, so a device that proves silent or alive is still reported.")


def _carry_out(stack: Stack, plan: replays.Plan) -> list[dict[str, Any]]:
    done: list[dict[str, Any]] = []
    try:
        for row in output.progress(replays.carry_out(stack, plan), "Replaying", len(plan.messages)):
            done.append(row)
    except BaseException:
        again = "that does no harm" if plan.quiet else "those come twice, with the same event ids"
        output.note(
            f"The replay stopped after {len(done):,} of {output.counted(len(plan.messages), 'message')}. "
            f"If you run it again, {again}."
        )
        raise
    return done


def _list_unreadable(plan: replays.Plan, as_json: bool) -> None:
    if not plan.unreadable:
        return
    tell = output.note if as_json else output.say
    tell(f"Still unreadable: {output.counted(len(plan.unreadable), 'message')}.")
    for row in plan.unreadable[:_MOST_LISTED]:
        tell(f"{row['id']}  {row['reason']}")
    if plan.unreadable[_MOST_LISTED:]:
        tell("`carrierhook messages --type callback.unreadable` lists the rest.")
