"""What the stack itself knows of a device."""

from functools import partial

from carrierhook._internal.base.times import from_millis, rfc3339
from carrierhook._internal.base.values import present
from carrierhook._internal.caps.operations import why_let_go
from carrierhook._internal.caps.store import CapStore
from carrierhook._internal.carriers.inquiries import Inquiry
from carrierhook._internal.commands.accepting import store_of
from carrierhook._internal.commands.progress import PENDING
from carrierhook._internal.commands.sending import FROM_A_WATCH
from carrierhook._internal.diagnosis.evidence import Json
from carrierhook._internal.fleet.observations import tracked
from carrierhook._internal.fleet.records import DeviceRecord, state_of
from carrierhook._internal.incidents.operations import open_of_device
from carrierhook._internal.receiving.resources import Resources
from carrierhook._internal.usage.figures import current_figures

_MOST_COMMANDS = 10
_OF_THE_RECORD = ("carrier", "account", "service_plan", "device_type", "last_seen", "lost_messages")


def record_facts(record: DeviceRecord) -> Json:
    device, state = record.state, state_of(record.state)
    known: Json = dict(device)
    return present(
        state=state if state == "removed" else device.get("sigfox_state", state),
        state_at=_spelled(record.times.get("line_state") or record.times.get("sigfox_state")),
        **{name: known.get(name) for name in _OF_THE_RECORD},
        throttled_at=known.get("throttled", {}).get("at"),
        throttling_percentage=known.get("throttled", {}).get("throttling_percentage"),
        overdue_at=known.get("overdue", {}).get("at"),
    )


def inquiries(resources: Resources, record: DeviceRecord, now: int) -> list[Inquiry]:
    found = [Inquiry("incidents", "the stack's watches", partial(_incidents, record))]
    if record.state["carrier"] == "thingspace":
        found.append(Inquiry("commands", "the stack's commands", partial(_commands, resources, record)))
        found.append(Inquiry("usage", "the stack's usage reports", partial(_usage, resources, record, now)))
    return found


def _incidents(record: DeviceRecord) -> Json:
    names = ("incident_id", "watch", "opened_at", "condition")
    return {"rows": [{name: one[name] for name in names} for one in open_of_device(record)]}


def _commands(resources: Resources, record: DeviceRecord) -> Json:
    """With the outcome for this line, which may not be that of the command's other lines."""
    store, line, rows = store_of(resources), tracked(record.state["identifiers"]), []
    for command, number in store.of_device(line, _MOST_COMMANDS):
        own = (row for row in store.part(command, number).rows() if tracked(row["device"]).items() & line.items())
        outcome = next(own, {"outcome": PENDING})
        by_cap = command.origin == FROM_A_WATCH
        let_go = _let_go(resources, record, command.id) if by_cap and command.action == "suspend" else None
        rows.append(
            {
                "at": _spelled(command.created_at),
                "command_id": command.id,
                "action": command.action,
                "origin": command.origin,
                "by_cap": by_cap,
                "cap_let_go": let_go,
                "outcome": outcome["outcome"],
                "finished_at": _spelled(command.finished_at),
                "detail": outcome.get("detail"),
            }
        )
    return {"rows": rows}


def _let_go(resources: Resources, record: DeviceRecord, command_id: str) -> str | None:
    holds = CapStore(resources.state).of_line(record.state["identifiers"])
    return why_let_go(resources, next((hold for hold in holds if hold.command_id("suspend") == command_id), None))


def _usage(resources: Resources, record: DeviceRecord, now: int) -> Json:
    """The latest report is in Verizon's own unit. The cycle's bytes are there once that unit is known."""
    figure = current_figures(resources.state, [record], now).get(record.state["id"])
    facts: Json = {"latest_report": record.state.get("usage")}
    if figure:
        # Throttling ends with its cycle, whether or not the next one has a report yet.
        facts["cycle_start"] = _spelled(figure.start)
    if figure and figure.bytes is not None:
        facts |= {"cycle_bytes": figure.bytes, "allowance_bytes": figure.allowance_bytes}
        facts["as_of"] = _spelled(figure.as_of)
    return facts


def _spelled(at: int | None) -> str | None:
    return rfc3339(from_millis(at)) if at else None
