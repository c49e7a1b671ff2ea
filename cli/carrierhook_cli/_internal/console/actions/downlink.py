"""A Sigfox device's downlinks: the list, queueing one and cancelling those that wait."""

from collections.abc import Callable
from typing import Any

from carrierhook._internal.base import times
from carrierhook._internal.downlinks import operations as downlinks
from carrierhook._internal.downlinks.queue import DEFAULT_LIFETIME
from carrierhook._internal.receiving.stack import Stack
from carrierhook_cli._internal import durations
from carrierhook_cli._internal.console import tables, words
from carrierhook_cli._internal.console.backend import Backend
from carrierhook_cli._internal.console.dialogs import Question, ask_first, form
from carrierhook_cli._internal.console.widgets import button, choices, empty, facts, field, notice, text
from carrierhook_cli._internal.output import counted

Row = dict[str, Any]


def listing(backend: Backend, device: str, rows: list[Row], changed: Callable[[], object]) -> None:
    if not rows:
        empty("download", "No downlinks", "Queue one, and the device gets it when it next asks.")
        return
    _table(rows)
    if any(row["status"] == "queued" for row in rows):
        button("Cancel those that wait", lambda: _cancel(backend, device, changed)).classes("push")


def compose(backend: Backend, device: str, changed: Callable[[], object]) -> None:
    def review() -> None:
        typed = {"payload": payload.value or ""} if kind.value == "hex" else {"data": data.value or ""}
        expiry = lifetime.value or ""

        def plan(stack: Stack) -> downlinks.Plan:
            seconds = durations.seconds(expiry, needs_unit=True)
            return downlinks.plan(stack, device, typed.get("payload"), typed.get("data"), lifetime=seconds)

        def done(row: Row) -> str:
            made.close()
            changed()
            return f"Queued {row['payload']}."

        ask_first(backend, "Queue this downlink?", plan, _show, downlinks.queue, done)

    with form("Queue a downlink", review) as made:
        kind = choices({"hex": "Bytes", "data": "Data for the codec"}, "hex")
        payload = field("8 bytes in hex", example="01001e0000000000").classes("mono").props("autofocus")
        data = field("JSON", example='{"interval_min": 30}').classes("mono")
        payload.bind_visibility_from(kind, "value", value="hex")
        data.bind_visibility_from(kind, "value", value="data")
        lifetime = field("Expires in", durations.spelled(DEFAULT_LIFETIME))


def _show(plan: downlinks.Plan) -> Question:
    expires = words.clock(times.rfc3339(times.from_millis(plan.downlink.expires_at)))
    facts({"Device": plan.device, "Payload": lambda: text(plan.downlink.payload, "mono"), "Expires": expires})
    text("It goes out in the answer to the device's next uplink that asks for one.", "faint")
    for warning in plan.warnings:
        notice(words.sentence(warning), "warn")
    return Question("Queue it")


def _cancel(backend: Backend, device: str, changed: Callable[[], object]) -> None:
    def show(waiting: list[Row]) -> Question | None:
        if not waiting:
            notice("No downlink waits any more.", "info")
            return None
        _table(waiting)
        return Question(f"Cancel {counted(len(waiting), 'downlink')}", grave=True)

    def done(cancelled: list[Row]) -> str:
        changed()
        return f"Cancelled {counted(len(cancelled), 'downlink')}."

    ask_first(
        backend,
        "Cancel these downlinks?",
        lambda stack: [row for row in downlinks.listed(stack, device) if row["status"] == "queued"],
        show,
        lambda stack, waiting: [one for row in waiting for one in downlinks.cancel(stack, device, row["id"])],
        done,
    )


def _table(rows: list[Row]) -> None:
    tables.table(
        {"Payload": "", "Status": "wrap", "Queued": ""},
        (
            {
                "id": row["id"],
                "Payload": tables.cell(row["payload"], "mono"),
                "Status": tables.badges(row["status"]) + tables.cell(row.get("reason"), "faint"),
                "Queued": tables.age(row["queued_at"]),
            }
            for row in reversed(rows)
        ),
    )
