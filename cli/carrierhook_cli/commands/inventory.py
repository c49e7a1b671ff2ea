"""Commands about the fleet: sync, devices, device, request."""

from itertools import islice
from typing import Annotated, Any

import typer

from carrierhook.errors import InvalidError
from carrierhook.stores.devices import DeviceStore
from carrierhook.times import millis, parse_time
from carrierhook.tracking.requests import summarize
from carrierhook.values import present
from carrierhook_cli import durations, output, views
from carrierhook_cli.commands.options import Json, Limit, OnlyCarrier, stack_of
from carrierhook_cli.search import find_device
from carrierhook_cli.syncing import run_sync

app = typer.Typer()
_COLUMNS = (
    *("id", "carrier", "name", "account", "imei", "iccid", "mdn", "sigfox", "line_state", "service_plan"),
    *("firmware", "latitude", "longitude", "radius_m", "last_seen", "lost_messages"),
)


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
    counts = run_sync(stack, present(imei=imei and imei.strip(), selection=selection or None))
    if as_json:
        output.as_json(counts)
    else:
        output.say(", ".join(f"{count} {name}" for name, count in counts.items()) + ".")


@app.command()
def devices(
    context: typer.Context,
    carrier: OnlyCarrier = None,
    state: Annotated[str | None, typer.Option(help="Only lines in this state: active, suspended, deactivated.")] = None,
    plan: Annotated[str | None, typer.Option(help="Only lines on this plan.")] = None,
    account: Annotated[str | None, typer.Option(help="Only this billing account.")] = None,
    silent_for: Annotated[str | None, typer.Option(metavar="DURATION", help="Only those not seen this long.")] = None,
    as_json: Json = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
) -> None:
    """List the devices.

    Example: carrierhook devices --state suspended --csv
    """
    wanted = present(carrier=carrier, line_state=state, service_plan=plan, account=account)
    before = durations.moment(silent_for) if silent_for else None
    found = [
        one
        for one in (record.state for record in DeviceStore(stack_of(context).resources.state).all())
        if all(one.get(name, "").lower() == value.lower() for name, value in wanted.items())
        and (before is None or "last_seen" not in one or millis(parse_time(one["last_seen"])) < before)
    ]
    if as_json:
        output.as_json(found)
    elif as_csv:
        flat = (one["identifiers"] | one.get("position", {}) | one for one in found)
        output.as_csv(_COLUMNS, ([one.get(name) for name in _COLUMNS] for one in flat))
    else:
        rows = [
            (one["id"], _state(one), output.short_time(one.get("last_seen")), one.get("service_plan")) for one in found
        ]
        output.table(("device", "state", "last seen (UTC)", "plan"), rows, "No devices. Try `carrierhook sync`.")


def _state(device: dict[str, Any]) -> str:
    return "removed" if not any(device.get("listed", {"": True}).values()) else device.get("line_state", "-")


@app.command()
def device(
    context: typer.Context,
    identifier: Annotated[str, typer.Argument(metavar="ID", help="Any identifier, as VALUE or KIND:VALUE.")],
    limit: Limit = 20,
    as_json: Json = False,
) -> None:
    """Show one device and its timeline.

    Example: carrierhook device 2025550101
    """
    stack = stack_of(context)
    record = find_device(stack, identifier)
    timeline = list(islice(stack.history.timeline(record.tenures), limit))
    if as_json:
        output.as_json(record.state | {"timeline": timeline})
    else:
        views.show_device(record, timeline)


@app.command()
def request(
    context: typer.Context,
    request_id: Annotated[str, typer.Argument(metavar="ID", help="A requestId, txid or upgradeId.")],
    as_json: Json = False,
) -> None:
    """Show a request's outcome for each device."""
    steps = stack_of(context).history.steps(request_id)
    if not steps:
        raise InvalidError(
            f"nothing has come for request {request_id!r}; `carrierhook refused` shows what was turned away"
        )
    summary = summarize(request_id, steps)
    if as_json:
        output.as_json(summary)
        return
    output.fields({name: value for name, value in summary.items() if name not in ("devices", "steps")})
    output.say()
    rows = [
        (
            output.device_name(step.get("device")),
            step["outcome"],
            ": ".join(filter(None, (step["type"], step.get("reason")))),
        )
        for step in summary["devices"] + summary["steps"]
    ]
    output.table(("device", "outcome", "event"), rows)
