"""How events and devices look in a terminal."""

from collections.abc import Iterable, Sequence
from typing import Any

from carrierhook._internal.base import times
from carrierhook._internal.fleet import operations as fleet
from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook._internal.fleet.records import DeviceRecord
from carrierhook._internal.search.readings import Readings
from carrierhook._internal.sheets.csv_export import flattened
from carrierhook_cli._internal import durations, output

EVENT_HEADINGS = ("event", "device", "data")
_SPARE = ("name", "number", "last reading", "lost", "plan", "tags")
_PIPED = ("device", "state", "last seen (UTC)", "plan", "flags", "number", "name", "last reading")
_FIRST = (
    "name",
    "carrier_name",
    "carrier",
    "identifiers",
    "tags",
    "groups",
    "custom_fields",
    "state",
    "last_seen",
    "last_reading",
)


def event_cells(event: dict[str, Any]) -> tuple[str, str, output.Data]:
    detail = event["detail"]
    device = detail.get("device_id") or output.device_name(detail.get("device"))
    return event["detail-type"], device, output.Data(detail["data"])


def show_devices(devices: Sequence[DeviceState], also: str | None = None) -> None:
    """Each carrier has a table, with only the columns for which one of its devices has a value.

    `also` is a kind of identifier that gets a column.
    """
    tables: dict[str, list[dict[str, Any]]] = {}
    for device in devices:
        tables.setdefault(device["carrier"], []).append(_columns(device, also))
    for index, rows in enumerate(tables.values()):
        print(end="\n" if index else "")
        headings = [name for name in rows[0] if any(row[name] for row in rows)]
        output.table(headings, ([row[name] or "-" for name in headings] for row in rows), spare=_SPARE)


def _columns(device: DeviceState, also: str | None) -> dict[str, Any]:
    return {
        "device": device["id"],
        **({also: device["identifiers"].get(also)} if also else {}),
        "name": device.get("name"),
        "number": fleet.number_of(device),
        "state": ",".join(_marks(device)),
        "plan": device.get("service_plan"),
        "tags": " ".join(output.pairs({key: text for key, text in device.get("tags", {}).items() if key != "name"})),
        "last seen": _ago(device["last_seen"]) if "last_seen" in device else "-",
        "lost": device.get("lost_messages"),
        "last reading": output.Data(fleet.last_reading(device)),
    }


def _ago(moment: str) -> str:
    return f"{durations.spelled((times.now() - times.parse_time(moment)).total_seconds())} ago"


def pipe_devices(devices: Iterable[DeviceState]) -> int:
    """One table whose columns never move, for scripts. Gives the count."""
    return output.piped_table(_PIPED, ([cell or "-" for cell in _piped_row(device)] for device in devices))


def _piped_row(device: DeviceState) -> tuple[Any, ...]:
    return (
        *(device["id"], _state(device), output.short_time(device.get("last_seen")), device.get("service_plan")),
        *(",".join(fleet.flags_of(device)), fleet.number_of(device), device.get("name")),
        output.Data(fleet.last_reading(device)),
    )


def _state(device: DeviceState) -> str | None:
    state = fleet.state_of(device)
    return None if state == "unknown" else state


def _marks(device: DeviceState) -> list[str]:
    return [mark for mark in (_state(device), *fleet.flags_of(device)) if mark]


def show_device(record: DeviceRecord, timeline: list[dict[str, Any]], empty: str = "Its timeline has expired.") -> None:
    facts: dict[str, Any] = {
        name: value for name, value in record.state.items() if name not in ("id", "last_event", "line_state")
    }
    facts["groups"] = ", ".join(record.state.get("groups", ()))
    facts["state"] = ", ".join(_marks(record.state))
    if isinstance(values := facts.get("last_reading", {}).get("values"), dict):
        about = {name: value for name, value in facts["last_reading"].items() if name != "values"}
        facts["last_reading"] = about | (flattened(values) if about.keys().isdisjoint(values) else {"values": values})
    output.fields({name: facts[name] for name in dict.fromkeys((*_FIRST, *facts)) if facts.get(name, "") != ""})
    output.say()
    rows = [(output.short_time(one["occurred_at"]), one["type"], output.Data(one["data"])) for one in timeline]
    output.table(("time (UTC)", "event", "data"), rows, empty)


def show_readings(found: Readings, empty: str) -> None:
    """A column for each field. Where those do not fit, each line names its own values."""
    headings = ("time (UTC)", *found.fields)
    rows = [(output.short_time(row["time"]), *(row.get(name, "-") for name in found.fields)) for row in found.rows]
    if (
        sum(max(len(output.safe(cell)) for cell in cells) + 2 for cells in zip(headings, *rows, strict=True)) - 2
        > output.width()
    ):
        headings = (headings[0], "values")
        values = ({name: row[name] for name in found.fields if name in row} for row in found.rows)
        rows = [(row[0], " ".join(output.pairs(one))) for row, one in zip(rows, values, strict=True)]
    output.table(headings, rows, empty, as_given=True)
