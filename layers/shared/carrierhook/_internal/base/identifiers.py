"""Device identifiers in one spelling. An unusual one is kept as sent."""

import re
from typing import Any

from carrierhook._internal.base.text import fold
from carrierhook._internal.base.values import Fields, as_name

Device = dict[str, str]
"""Identifier kind to value, such as `{"imei": "990000000000010"}`."""


def sigfox_id(spelling: str) -> str:
    spelling = spelling.strip()
    digits = re.fullmatch(r"(?:0[xX])?([0-9a-fA-F]+)", spelling)
    return (digits[1].upper().lstrip("0") or "0") if digits else spelling


def identifier(kind: str, value: Any) -> str | None:
    text = as_name(value)
    if text is None:
        return None
    if kind == "imei" and not isinstance(value, str) and text.isdigit() and len(text) in (13, 14):
        return text.zfill(15)  # a JSON number has lost its leading zeros
    if kind in ("meid", "esn") and re.fullmatch(r"[0-9a-fA-F]+", text):
        return text.upper()
    return text


def take_devices(fields: Fields) -> list[Device]:
    """Reads a list of `{id, kind}`. A kind that comes again with another value starts another device.

    A list with an entry that cannot be read also stays in the fields, so that it reaches `data.extra`.
    """
    names = ("deviceIds", "deviceId")
    listed = fields.get(*names)
    devices: list[Device] = []
    whole = True
    for entry in listed if isinstance(listed, list) else [listed]:
        members: dict[str, Any] | Fields = entry if isinstance(entry, dict) else {}
        if isinstance(entry, dict) and entry.keys() != {"id", "kind"}:
            members = Fields(entry)
        kind = fold(as_name(members.get("kind")) or "")
        value = identifier(kind, members.get("id"))
        if not kind or value is None:
            whole = False
        elif devices and devices[-1].get(kind, value) == value:
            devices[-1][kind] = value
        else:
            devices.append({kind: value})
    if whole:
        fields.take(*names)
    return devices


def agree(one: Device, other: Device) -> bool:
    """True unless the two give different values for one kind."""
    return all(other.get(kind, value) == value for kind, value in one.items())
