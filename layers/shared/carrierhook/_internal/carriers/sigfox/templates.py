"""Reads the body that a Sigfox callback template gives: JSON, a form, XML or plain text."""

import re
from typing import Any
from urllib.parse import parse_qsl

from carrierhook._internal.base.errors import UnreadableError
from carrierhook._internal.base.text import parse_json
from carrierhook._internal.base.values import Fields, as_name

_NAME = r"[A-Za-z_][\w#.-]{0,100}+"
_PAIR_AT_LINE_START = rf"(?m)(?:^|[;&])[ \t]{{0,40}}({_NAME})[ \t]{{0,40}}(?:=>|=|:)"
_PAIR_ANYWHERE = rf"(?:^|[\s;,&|])({_NAME})[ \t]{{0,40}}(?:=>|=|:)"
_ELEMENT = rf"<(?:\w{{1,40}}:)?({_NAME})(?:\s[^<>]{{0,300}}+)?>([^<]*+)</"
# TagoIO's template, for one, gives each variable the message's time as its `serie` or `group`.
_GROUPING = ("serie", "group")


def read_body(text: str) -> dict[str, Any]:
    """The body's members. The content decides the format: templates often have the wrong content type."""
    text = text.strip()
    if not text:
        return {}
    if text[0] in "{[":
        return _json(text.removesuffix("="))
    if text[0] == "<" and (elements := re.findall(_ELEMENT, text)):
        return first_values([(name, value.strip()) for name, value in elements])
    if _is_form(text):
        return _form(text)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    parts = re.split(_PAIR_AT_LINE_START if "\n" in text else _PAIR_ANYWHERE, text)
    if len(parts) == 1:
        raise UnreadableError("the body is neither JSON, a form, nor text of the form name: value")
    values = [value.strip() for value in parts[2::2]]
    if {value[-2:] for value in values[:-1]} in ({" /"}, {" |"}, {" -"}):  # it stands between the pairs
        values[:-1] = [value[:-2] for value in values[:-1]]
    return first_values([(name, value.strip(" \t\n;,\"'")) for name, value in zip(parts[1::2], values, strict=True)])


def first_values(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A repeated name keeps its first value that is not empty."""
    members: dict[str, Any] = {}
    for name, value in pairs:
        if members.get(name, "") == "":
            members[name] = value
    return members


def _is_form(text: str) -> bool:
    if text[:3].upper() in ("%7B", "%5B"):
        return True
    starts_as_form = re.match(r"[^\s=:]++=(?!>)", text)
    return bool(starts_as_form) and not re.search(rf"[\s;,]{_NAME}=", text.partition("&")[0])


def _form(text: str) -> dict[str, Any]:
    pairs: list[tuple[str, Any]] = []
    for name, value in parse_qsl(text, keep_blank_values=True):
        if re.match(r"\s*(\{|\[\s*[{\"])", name):  # a JSON template that was sent as a form
            pairs += _json(f"{name}={value}" if value else name).items()
        else:
            pairs.append((name, value))
    return first_values(pairs)


def _json(text: str) -> dict[str, Any]:
    document = parse_json(text)
    if isinstance(document, dict):
        return document
    if named := _named_values(document):
        return named
    if len(document) == 1 and isinstance(document[0], dict):
        return document[0]
    return {str(position): entry for position, entry in enumerate(document)}


def _named_values(entries: list[Any]) -> dict[str, Any]:
    """The members of a list with an object for each: `[{"variable": "device", "value": "7A11C0"}]`. Else none."""
    members: dict[str, Any] = {}
    groups: set[Any] = set()
    for position, entry in enumerate(entries):
        fields = Fields(entry if isinstance(entry, dict) else {})
        name = fields.take_name("variable", "name", "key")
        if name is None or fields.key("device", "deviceId", "id") or not fields.key("value", "location"):
            return {}
        name = f"{position}.{name}" if name in members else name
        members[name] = fields.take("value", "location")
        group = as_name(fields.get(*_GROUPING))
        if group and re.fullmatch(r"\d{10}(\d{3})?", group) and (not groups or group in groups):
            groups.add(group)
            fields.take(*_GROUPING)
        members |= {f"{name}.{key}": value for key, value in fields.rest().items()}
    time = as_name(Fields(members).get("time", "timestamp"))
    if groups and time not in groups:
        members["serie" if time else "time"] = groups.pop()
    return members
