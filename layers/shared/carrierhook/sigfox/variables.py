"""Finds Sigfox's variables in a message, by their usual names or by a profile."""

import re
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from carrierhook.errors import InvalidError, UnreadableError
from carrierhook.message import Message
from carrierhook.sigfox.kinds import VARIABLES
from carrierhook.sigfox.lines import LinePattern, default_pattern, parse_pattern
from carrierhook.sigfox.payload import parse_hex
from carrierhook.sigfox.profiles import NO_PROFILE, USUAL_NAMES, Profile, Profiles, choose
from carrierhook.sigfox.templates import first_values, read_body
from carrierhook.times import time_or_none
from carrierhook.values import Fields, as_name, integer_or_none, is_empty, is_nothing

BATCH = "batch"


@dataclass(frozen=True)
class Variables:
    kind: str
    others: dict[str, Any]
    """Everything that is not one of the fields below, under Sigfox's names where the profile maps them."""
    devices: tuple[str, ...] = ()
    """As spelled. Only an error callback lists more than one."""
    time: datetime | None = None
    sequence: int | None = None
    payload: bytes | None = None
    profile: Profile = NO_PROFILE
    unknown_profile: str | None = None
    problem: str | None = None


def read_message(message: Message, profiles: Profiles) -> list[Variables]:
    """The variables of a message. Only a batch that was stored whole gives more than one set."""
    _, kind, *rest = message.route.split("/", 2)
    query = first_values(list(message.query))
    if rest == [BATCH]:
        pattern = line_pattern(kind, choose(profiles, Fields(query))[0])
        return [
            _read_line(kind, query, line, pattern, message, profiles) for line in pattern.split(message.body) or [""]
        ]
    try:
        body = read_body(message.body)
    except UnreadableError as error:
        return [Variables(kind, {}, problem=str(error))]
    sent = first_values([*body.items(), *query.items()])
    return [_read(kind, sent, message.headers, profiles, rest[0] if rest else None)]


def line_pattern(kind: str, profile: Profile) -> LinePattern:
    return parse_pattern(profile.line_pattern or default_pattern(kind))


def _read_line(
    kind: str, query: dict[str, Any], line: str, pattern: LinePattern, message: Message, profiles: Profiles
) -> Variables:
    try:
        if not line:
            raise UnreadableError("the batch has no lines")
        return _read(kind, query | pattern.read(line), message.headers, profiles, None)
    except UnreadableError as error:
        unknown = choose(profiles, Fields(query))[1]
        return Variables(kind, {}, unknown_profile=unknown, problem=_with_profile(str(error), unknown))


def _read(
    kind: str, sent: dict[str, Any], headers: dict[str, str], profiles: Profiles, in_path: str | None
) -> Variables:
    profile, unknown_profile = choose(profiles, Fields(sent))
    fields = Fields(_mapped(sent, headers, profile) if profile.fields else sent)
    fields.drop("profile", "token")
    devices = _take_devices(kind, fields, in_path)
    time = _take(fields, "time", time_or_none)
    sequence = _take(fields, "seqNumber", integer_or_none)
    payload = _take(fields, "data", _payload)
    problem = None
    if not devices and kind in VARIABLES and kind != "event":
        problem = _with_profile(
            "no device field: expected device, deviceId or id. Name yours with "
            "`carrierhook sigfox profile set NAME --field device=KEY`",
            unknown_profile,
        )
    return Variables(kind, fields.rest(), devices, time, sequence, payload, profile, unknown_profile, problem)


def _with_profile(problem: str, unknown_profile: str | None) -> str:
    return f"{problem}; there is no profile {unknown_profile!r}" if unknown_profile else problem


def _take(fields: Fields, variable: str, read: Any) -> Any:
    """The first usual name whose value can be read. An unreadable value stays, for `data.extra`."""
    for name in USUAL_NAMES[variable]:
        if fields.key(name) is None:
            continue
        sent = fields.get(name)
        if (value := read(sent)) is not None:
            fields.take(name)
            return value
        if is_nothing(sent):
            fields.take(name)
    return None


def _payload(value: Any) -> bytes | None:
    if not isinstance(value, str | int) or isinstance(value, bool):
        return None
    try:
        return parse_hex(str(value))
    except InvalidError:
        return None


def _take_devices(kind: str, fields: Fields, in_path: str | None) -> tuple[str, ...]:
    def read(value: Any) -> tuple[str, ...] | None:
        listed = [value]
        if kind == "error":
            listed = value if isinstance(value, list) else re.split(r"[,;]", str(value or ""))
        return tuple(dict.fromkeys(name for entry in listed if (name := as_name(entry)))) or None

    # `id` alone may be anything, so the path outranks it.
    if in_path and is_empty(fields.get("device", "deviceId")):
        return read(in_path) or ()
    devices: tuple[str, ...] | None = _take(fields, "device", read)
    source = as_name(fields.get("sourceId"))
    if not devices and kind == "event" and source and re.fullmatch(r"[0-9a-fA-F]{1,8}", source):
        return (source,)
    return devices or ()


def _mapped(sent: dict[str, Any], headers: dict[str, str], profile: Profile) -> dict[str, Any]:
    """The members under Sigfox's own names. One that has such a name but another meaning moves aside."""
    found = {}
    for variable, place in profile.fields.items():
        if place.lower().startswith("header:"):
            value = headers.get(place[7:].strip().lower())
        else:
            value, sent = _without(sent, [place] if Fields(sent).key(place) else place.split("."))
        if value is not None:
            found[variable] = value
    rest = Fields(sent)
    displaced = {key: rest.take(variable) for variable in found if (key := rest.key(variable))}
    return found | {key: value for key, value in sent.items() if rest.key(key)} | {"displaced": displaced}


def _without(node: Any, path: list[str]) -> tuple[Any, Any]:
    """The value at a path, and a copy of the node without it."""
    if isinstance(node, list) and path[0].isdecimal() and int(path[0]) < len(node):
        index = int(path[0])
        value, child = _without(node[index], path[1:]) if path[1:] else (node[index], None)
        return value, [*node[:index], child, *node[index + 1 :]]
    key = Fields(node).key(path[0]) if isinstance(node, dict) else None
    if key is None:
        return None, node
    if not path[1:]:
        return node[key], {name: value for name, value in node.items() if name != key}
    value, child = _without(node[key], path[1:])
    return value, node | {key: child}
