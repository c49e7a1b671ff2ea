"""Sends a command to ThingSpace: a form, then its plan, then the command's own page."""

import re
from collections.abc import Sequence
from typing import Any

from nicegui import ui

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.commands import operations as commands
from carrierhook._internal.commands.actions import Field
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.sheets.devices import Choices, DeviceSheet, read_device_sheet
from carrierhook_cli._internal import device_lists, output
from carrierhook_cli._internal.console import words
from carrierhook_cli._internal.console.address import command_url
from carrierhook_cli._internal.console.backend import Backend
from carrierhook_cli._internal.console.dialogs import Question, ask_first, form
from carrierhook_cli._internal.console.widgets import box, code, facts, field, menu, notice, text

_FIRST_ACTION = "sms"
_SEVERAL = "set"
"""The field that takes several values, one on each row."""
_MOST_NAMED = 200
_COLUMNS, _IGNORED = "Columns that name the device", "Columns to ignore"


def compose(backend: Backend, devices: Sequence[str] = ()) -> None:
    inputs: dict[str, ui.input] = {}
    column_inputs: list[ui.input] = []

    def draw_fields() -> None:
        action = commands.ACTIONS[chosen.value]
        inputs.clear()
        with place.clear():
            inputs.update({one.name: _input(one) for one in action.fields if one.required})
            with ui.expansion("More options").props("dense").classes("more"):
                inputs.update({one.name: _input(one) for one in action.fields if not one.required})
                example = "A heading or number on each row"
                column_inputs[:] = [field(label, example=example).props("autogrow") for label in (_COLUMNS, _IGNORED)]

    def review() -> None:
        action, pasted = chosen.value, listed.value or ""
        fields: dict[str, Any] = {name: one.value for name, one in inputs.items() if one.value}
        if _SEVERAL in fields:
            fields[_SEVERAL] = _rows(fields[_SEVERAL])
        choices = Choices(_rows(column_inputs[0].value), _rows(column_inputs[1].value))
        sheets: list[DeviceSheet] = []

        def plan(stack: Stack) -> commands.Plan:
            backend.refuse_if_read_only()  # a plan asks ThingSpace, and may have to log in there
            if pasted == "\n".join(devices):  # ids that were selected need no guessing at titles and columns
                return commands.plan(stack, action, devices, fields)
            sheets[:] = [_read(pasted, choices, action, fields)]
            return commands.plan(stack, action, sheets[0].devices, fields, row_fields=sheets[0].row_fields)

        def follow(sent: dict[str, Any]) -> None:
            ui.navigate.to(command_url(sent["command_id"]))

        ask_first(backend, "Send this command?", plan, lambda made: _show(made, sheets), commands.submit, follow)

    with form("Send a command", review):
        titles = {name: re.sub(r" (of|on|to)$", "", one.title) for name, one in commands.ACTIONS.items()}
        chosen = menu("Action", titles, _FIRST_ACTION).props("autofocus")
        example = (
            "An identifier or name on each row, or columns pasted from a spreadsheet. To activate: IMEI and ICCID."
        )
        listed = field("Lines", "\n".join(devices), example).props("type=textarea rows=4 stack-label").classes("mono")
        place = box("stack")
        chosen.on_value_change(draw_fields)
        draw_fields()


def _input(one: Field) -> ui.input:
    return field(one.label, example=one.example).props("autogrow" if one.name == _SEVERAL else "")


def _rows(typed: str | None) -> list[str]:
    return [row for row in (typed or "").splitlines() if row.strip()]


def _read(pasted: str, choices: Choices, action: str, fields: dict[str, Any]) -> DeviceSheet:
    try:
        return read_device_sheet(pasted.encode(errors="replace"), choices, commands.ACTIONS[action], fields)
    except InvalidError as error:
        # A refusal names the CLI's flags, and here each is a field of the form.
        labels = {one.name: one.label for one in commands.ACTIONS[action].fields}
        labels |= {"column": _COLUMNS, "ignore-column": _IGNORED}
        said = re.sub(r"(?<= )--([a-z-]+)", lambda flag: f"[{labels.get(flag[1], flag[0])}]", str(error))
        raise InvalidError(said + (" (under More options)" if "[Columns " in said else "")) from None


def _show(plan: commands.Plan, sheets: list[DeviceSheet]) -> Question:
    action, count = plan.order.action, len(plan.targets)
    text(plan.title, "lead")
    labels = {one.name: one.label for one in action.fields}
    facts({labels.get(name, name): value for name, value in words.flat(plan.settings).items() if name != "timeout"})
    named = [
        "  ".join(
            map(output.safe, filter(None, (output.device_name(one.device), one.state, name, *output.pairs(one.fields))))
        )
        for one, name in zip(plan.targets[:_MOST_NAMED], plan.names, strict=False)
    ]
    code("\n".join(named) + (f"\nand {count - _MOST_NAMED:,} more" if count > _MOST_NAMED else ""), "short")
    if read := [*device_lists.describe_groups(plan), *(line for one in sheets for line in device_lists.describe(one))]:
        code("\n".join(map(output.safe, read)), "short")
    notice(plan.cost, "info")
    for warning in plan.warnings:
        notice(words.sentence(warning), "warn")
    if action.grave:
        return Question(plan.title, grave=True, typed=(f"Type the number of lines to {action.name}", str(count)))
    return Question(plan.title)
