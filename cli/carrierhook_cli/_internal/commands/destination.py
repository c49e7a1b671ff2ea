"""Commands for destinations."""

import getpass
import sys
from collections import Counter
from typing import Annotated, Any

import typer

from carrierhook._internal.base import times
from carrierhook._internal.base.errors import InvalidError, UnavailableError
from carrierhook._internal.destinations import operations as destinations
from carrierhook._internal.destinations.destination import Destination, Kind
from carrierhook._internal.search.events import Filter
from carrierhook_cli._internal import durations, output
from carrierhook_cli._internal.commands.options import PAGE, Json, Limit, Types, Where, Yes, stack_of

app = typer.Typer()
destination = typer.Typer(no_args_is_help=True, help="Send events to a webhook, Slack, Teams or e-mail.")
app.add_typer(destination, name="destination")

Name = Annotated[str, typer.Argument(metavar="NAME", help="The destination's name.")]
_ASKED = "With -, it is asked for or read from standard input."


@destination.command("set")
def set_destination(
    context: typer.Context,
    name: Name,
    webhook: Annotated[str | None, typer.Option(metavar="URL", help=f"Gets each event, signed. {_ASKED}")] = None,
    slack: Annotated[str | None, typer.Option(metavar="URL", help="A Slack incoming webhook, or -.")] = None,
    teams: Annotated[str | None, typer.Option(metavar="URL", help="A Teams Workflows webhook, or -.")] = None,
    email: Annotated[str | None, typer.Option(metavar="ADDRESS", help="It must confirm first.")] = None,
    types: Types = None,
    where: Where = None,
    as_json: Json = False,
    yes: Yes = False,
) -> None:
    """Create or change a destination. What you leave out stays as it is.

    Without --type, a webhook gets every event, and the others get incidents.

    Example: carrierhook destination set acme --webhook - --where customer=acme --type 'uplink.*'
    """
    flags: dict[Kind, str | None] = {"webhook": webhook, "slack": slack, "teams": teams, "email": email}
    given = [(kind, value) for kind, value in flags.items() if value is not None]
    if len(given) > 1:
        raise InvalidError("give one of --webhook, --slack, --teams and --email; set a destination for each")
    patterns = Filter(types=types or []).types
    stack = stack_of(context)
    old, new = destinations.selectors(stack, name, where or ())
    if dropped := old.dropped_by(new):
        output.note(f"--where replaces the whole selector, so this drops {dropped}.")
        output.note(f"  old: {old}")
        output.note(f"  new: {new}")
        output.confirm("Replace it? The destination may then get events about other devices.", yes=yes)
    to = (given[0][0], _read(*given[0])) if given else None
    saved = destinations.save(stack, name, to, patterns, where or ())
    stored = saved.destination
    output.warn(saved.warnings)
    if as_json:
        secret = {"secret": saved.secret} if saved.secret else {}
        output.as_json(destinations.view(stored) | secret | {"warnings": saved.warnings})
    else:
        output.say(f"Stored. {stored.name} gets {_takes(stored)}.")
        if saved.secret:
            output.say(f"Its signing secret is shown only this once: {saved.secret}")
    if stored.address:
        output.note(f"{stored.address} gets nothing until it has confirmed, by the link in an e-mail from AWS.")
    output.note(f"To try it: carrierhook destination test {stored.name}")


def _read(kind: Kind, value: str) -> str:
    if value == "-":
        value = getpass.getpass("Paste it; it is not shown: ") if output.interactive() else sys.stdin.readline()
    if not value.strip():
        raise InvalidError(f"--{kind} is empty")
    return value


def _takes(stored: Destination) -> str:
    which = "every event" if stored.patterns == ["*"] else f"events of type {' or '.join(stored.patterns)}"
    return f"{which}, {f'about the devices of {stored.selector}' if stored.where else 'for the whole fleet'}"


@destination.command("list")
def list_destinations(context: typer.Context, as_json: Json = False) -> None:
    """Show the destinations, and how each is doing. No URL or secret is ever shown."""
    found = destinations.listed(stack_of(context))
    if as_json:
        output.as_json(found)
        return
    rows = [
        (
            one["name"],
            one["address"] or one["kind"],
            one["state"],
            one["waiting"],
            one["given_up"],
            " ".join(one["types"]),
            " ".join(one["where"]) or "-",
        )
        for one in found
    ]
    headings = ("destination", "to", "state", "waiting", "given up", "types", "where")
    output.table(headings, rows, "There are no destinations. See `carrierhook destination set -h`.")


@destination.command("test")
def send_test(context: typer.Context, name: Name, as_json: Json = False) -> None:
    """Have the stack send one made-up event, of type destination.test, and show how it went.

    Example: carrierhook destination test acme
    """
    line = destinations.send_test(stack_of(context), name)
    if as_json:
        output.as_json(line)
    if line["result"] != "delivered":
        raise UnavailableError(f"the test was not delivered: {_answer(line)}")
    if not as_json:
        answered = f", and answered with {line['status']}" if "status" in line else ""
        output.say(f"Delivered in {line['millis']:,} ms{answered}.")


@destination.command("log")
def show_log(
    context: typer.Context,
    name: Name,
    failed: Annotated[bool, typer.Option("--failed", help="Leave out what was delivered.")] = False,
    limit: Limit = PAGE,
    as_json: Json = False,
) -> None:
    """Show each attempt, the latest first.

    Example: carrierhook destination log acme --failed
    """
    lines = destinations.log(stack_of(context), name, limit, failed_only=failed)
    if as_json:
        output.as_json(lines)
        return
    rows = [
        (
            output.short_time(one["at"]),
            one.get("event_id") or output.counted(one["events"], "event"),
            one.get("type", "-"),
            one.get("attempt", "-"),
            one["result"],
            _answer(one),
        )
        for one in lines
    ]
    empty = "No attempt has failed." if failed else "No attempt has been made yet."
    output.table(("time", "event", "type", "attempt", "result", "answer"), rows, empty, spare=("type",))
    if len(lines) == limit:
        output.note(f"These are the latest {limit:,}. --limit shows more.")


def _answer(line: dict[str, Any]) -> str:
    status = f"HTTP {line['status']}" if "status" in line else None
    return "; ".join(filter(None, (status, line.get("cause")))) or "-"


@destination.command("retry")
def retry(context: typer.Context, name: Name, as_json: Json = False) -> None:
    """Send again, now, what was given up and what still waits. It also ends the stop after a 410.

    Example: carrierhook destination retry acme
    """
    counts = Counter(output.progress(destinations.retry(stack_of(context), name), "Queueing"))
    if as_json:
        output.as_json({"given_up": counts["given_up"], "waiting": counts["waiting"]})
    elif counts:
        output.say(
            f"On their way: {counts['given_up']:,} that had been given up, and {counts['waiting']:,} that waited."
        )
        output.note(f"To see how it goes: carrierhook destination log {name}")
    else:
        output.say("Nothing was given up, and nothing waits.")


@destination.command("rotate")
def rotate(
    context: typer.Context,
    name: Name,
    grace: Annotated[
        str, typer.Option(metavar="DURATION", help="How long the old secret signs too. After a leak, give 0s.")
    ] = "24h",
    as_json: Json = False,
) -> None:
    """Give a webhook a new signing secret, and show it once.

    Example: carrierhook destination rotate acme --grace 7d
    """
    seconds = durations.seconds(grace, needs_unit=True)
    secret, until = destinations.rotate(stack_of(context), name, seconds)
    end = times.rfc3339(times.from_millis(until))
    if as_json:
        output.as_json({"secret": secret, "previous_until": end})
        return
    output.say(f"The new signing secret is shown only this once: {secret}")
    output.say(
        f"Until {output.short_time(end)} UTC the old one signs too." if seconds else "The old one signs no more."
    )


@destination.command("delete")
def delete(context: typer.Context, name: Name, yes: Yes = False) -> None:
    """Delete a destination, with its URL, its secret and whatever it has not got yet.

    Example: carrierhook destination delete acme
    """
    stack = stack_of(context)
    lost = destinations.undelivered(stack, name)
    what = output.counted(lost, "undelivered event")
    if lost:
        output.confirm(f"Delete it, with {what}?", yes=yes, scripts_need_yes=False)
    destinations.delete(stack, name)
    output.say(f"Deleted, with {what}." if lost else "Deleted.")
