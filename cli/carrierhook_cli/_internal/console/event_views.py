"""Events in a table, and one event beside the message that it came from."""

import json
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from nicegui import ui

from carrierhook._internal.base.errors import CarrierhookError
from carrierhook._internal.base.text import parse_json
from carrierhook._internal.fleet.observations import main_key
from carrierhook._internal.search import events
from carrierhook_cli._internal.console import tables, words
from carrierhook_cli._internal.console.actions import replay
from carrierhook_cli._internal.console.address import Address, device_url, url
from carrierhook_cli._internal.console.backend import Backend
from carrierhook_cli._internal.console.dialogs import dialog
from carrierhook_cli._internal.console.parts import Part
from carrierhook_cli._internal.console.widgets import badge, box, button, code, facts, link, notice, text, title

Json = dict[str, Any]


def row(kind: str, detail: Json, at: str, key: object = None) -> tables.Row:
    """`detail` is an event's, or a timeline's entry."""
    device, opened = _device_id(detail), {"message": detail["message_id"], "event": detail["id"]}
    tone = words.tone(kind)
    return {
        "id": key or detail["id"],
        "opens": opened,
        "time": tables.moment(at),
        "Event": tables.cell(kind, f"kind {tone}", url("/events", **opened), opens=True)
        + (tables.badges("replay") if detail.get("replay") else []),
        "Device": tables.cell(device, "mono", device_url(device)) if device else [],
        "Data": tables.pairs(_telling(detail["data"])),
    }


def table(backend: Backend, address: Address, rows: Iterable[tables.Row], *, of_one_device: bool = False) -> ui.table:
    def open_row(clicked: tables.Row) -> None:
        open_event(backend, address, str(clicked["opens"]["message"]), str(clicked["opens"]["event"]))

    columns = {"time": "", "Event": "", "Device": "", "Data": "rest"}
    if of_one_device:
        del columns["Device"]
    return tables.table(columns, rows, open_row, {"time": "Time (UTC)" if of_one_device else "Received (UTC)"})


def open_event(backend: Backend, address: Address, message_id: str, event_id: str) -> None:
    address.set(message=message_id, event=event_id)
    with dialog("Event", sheet=True, on_close=lambda: address.set(message=None, event=None)):
        Part(backend, lambda stack: events.message(stack, message_id), lambda found: _draw(backend, found, event_id))


def _draw(backend: Backend, message: Json, event_id: str) -> None:
    event = next((one for one in message["events"] if event_id in ("", one["detail"]["id"])), None)
    with box("bar"):
        if event:
            text(event["detail-type"], f"kind large {words.tone(event['detail-type'])}")
            pattern = json.dumps(events.pattern_for(event), indent=2)
            button("Copy rule pattern", lambda: _copy(pattern), "content_copy").classes("push")
        button("Replay", lambda: replay.ask(backend, message_ids=[message["id"]]), "replay")
    with box("columns"):
        with box("stack close"):
            if event:
                _event(event, len(message["events"]))
            else:
                notice("Today's parser and profiles no longer give this event from its message.", "warn")
        with box("stack close"):
            _message(message)


def _event(event: Json, siblings: int) -> None:
    detail = event["detail"]
    device, request = _device_id(detail), detail.get("request_id")
    with title("As subscribers get it", "h2"):
        if siblings > 1:
            badge(f"one of {siblings:,} from this message", "idle")
    facts(
        {
            "Occurred": words.clock(detail["occurred_at"]),
            "Device": device and (lambda: link(device, device_url(device))),
            "Request": request and (lambda: link(request, url("/events", request=request))),
        }
    )
    code(event)


def _message(message: Json) -> None:
    text("The stored message", tag="h2")
    facts({"Received": words.clock(message["received_at"]), "Route": message["route"], "Id": message["id"]})
    for name in ("query", "headers"):
        if message.get(name):
            text(words.heading(name), "faint small")
            code(message[name])
    if message["body"]:
        code(_indented(message["body"]))


def _indented(body: str) -> str:
    """Only where indenting changes nothing else, such as a number's digits or a repeated key."""
    with suppress(CarrierhookError, ValueError, TypeError):
        indented = json.dumps(parse_json(body), indent=2, ensure_ascii=False)
        if "".join(indented.split()) == "".join(body.split()):
            return indented
    return body


def _telling(data: Json) -> Json:
    decoded = data.get("decoded")
    if isinstance(decoded, dict) and decoded:
        return {name: data[name] for name in ("decode_error",) if name in data} | decoded
    return {name: data[name] for name in ("decode_error", "reason", "text", "payload") if name in data} | data


def _copy(pattern: str) -> None:
    ui.clipboard.write(pattern)
    with dialog("Rule pattern"):
        notice("Copied. It matches events of this type, and about this device if the event names one.", "good")
        code(pattern)


def _device_id(detail: Json) -> str | None:
    """A timeline's entry has only the identifiers that its callback used."""
    return detail.get("device_id") or main_key(detail.get("device", {}))
