"""Finds Sigfox's variables in a message, by their usual names or by a profile."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from carrierhook._internal.base.errors import CarrierhookError, InvalidError, UnreadableError
from carrierhook._internal.base.text import MAX_ENTRIES, TOO_MANY_ENTRIES, parse_json
from carrierhook._internal.base.times import time_or_none
from carrierhook._internal.base.values import Fields, as_name, integer_or_none, is_empty, is_nothing
from carrierhook._internal.carriers.sigfox.kinds import USUAL_NAMES, VARIABLES
from carrierhook._internal.carriers.sigfox.lines import LinePattern, parse_pattern, usual_pattern
from carrierhook._internal.carriers.sigfox.templates import first_values, read_body
from carrierhook._internal.decoding.payload_config import parse_hex
from carrierhook._internal.decoding.profiles import NO_PROFILE, Profile, Profiles, choose
from carrierhook._internal.events.message import Message

BATCH = "batch"
# A Sigfox id, and then more. Before a mere space only a long one counts, because `Bed 4` is a name.
_ID_AND_MORE = r"(?i)(0x)?([0-9a-f]{1,8}\s*[/|,;\t\n]|(?=[a-f]*\d)[0-9a-f]{5,8}[\s:(])"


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
    payload_error: str | None = None
    """Why what was sent as the payload is none."""


def read_message(message: Message, profiles: Profiles) -> list[Variables]:
    """The variables of a message. Only a batch that was stored whole gives more than one set."""
    _, kind, *rest = message.route.split("/", 2)
    query = first_values(list(message.query))
    if rest == [BATCH]:
        profile = choose(profiles, Fields(query))[0]
        lines = line_pattern(kind, profile, [message.body]).split(message.body) or [""]
        if len(lines) > MAX_ENTRIES:
            return [Variables(kind, {}, problem=TOO_MANY_ENTRIES)]
        return [_read_line(kind, query, line, profile, message, profiles) for line in lines]
    try:
        body = _members(message.body, choose(profiles, Fields(query))[0])
    except UnreadableError as error:
        unknown = choose(profiles, Fields(query))[1]
        return [Variables(kind, {}, unknown_profile=unknown, problem=_with_profile(str(error), unknown))]
    return [_read(kind, first_values([*body.items(), *query.items()]), message, profiles, rest[0] if rest else None)]


def line_pattern(kind: str, profile: Profile, texts: Sequence[str] = ()) -> LinePattern:
    """The profile's, else the kind's own with the separator that the texts use."""
    return parse_pattern(profile.line_pattern) if profile.line_pattern else usual_pattern(kind, texts)


def _members(body: str, profile: Profile) -> dict[str, Any]:
    """A body without names is read by the profile's line pattern, or is the one member `body`."""
    try:
        members = read_body(body)
    except UnreadableError:
        if by_pattern := _by_pattern(body, profile):
            return by_pattern
        if not profile.fields or body.lstrip().startswith(("{", "[")):
            raise
        return {"body": body.strip().strip('"')}
    if profile.line_pattern and _runs_on(as_name(Fields(members).get(*USUAL_NAMES["device"])), body, profile):
        return _by_pattern(body, profile) or members
    return members


def _by_pattern(body: str, profile: Profile) -> dict[str, Any] | None:
    if profile.line_pattern and len(lines := parse_pattern(profile.line_pattern).split(body)) == 1:
        with suppress(UnreadableError):
            return parse_pattern(profile.line_pattern).read(lines[0])
    return None


def _runs_on(device: str | None, body: str, profile: Profile) -> bool:
    """In plain text nothing marks the end of a value, so an id takes along what follows it without a name."""
    if not device or device.isalnum() or "device" in profile.fields or body.lstrip().startswith(("{", "[", "<")):
        return False
    return device in body and bool(re.match(_ID_AND_MORE, device))


def _read_line(
    kind: str, query: dict[str, Any], line: str, profile: Profile, message: Message, profiles: Profiles
) -> Variables:
    try:
        if not line:
            raise UnreadableError("the batch has no lines")
        return _read(kind, query | line_pattern(kind, profile, [line]).read(line), message, profiles, None)
    except UnreadableError as error:
        unknown = choose(profiles, Fields(query))[1]
        problem = _with_profile(str(error), unknown)
        return Variables(kind, {}, profile=profile, unknown_profile=unknown, problem=problem)


def _read(kind: str, sent: dict[str, Any], message: Message, profiles: Profiles, in_path: str | None) -> Variables:
    fields = Fields(sent)
    profile, unknown_profile = choose(profiles, fields)
    if profile.fields:
        fields = Fields(_mapped(sent, message, profile))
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
    elif run_on := next((one for one in devices if _runs_on(one, message.body, profile)), None):
        problem = _with_profile(
            f"the device {run_on!r} is an id and more text. Say what the rest is with `carrierhook sigfox profile set "
            "NAME --line-pattern PATTERN`, or give --field device=KEY if all of it is the device's name",
            unknown_profile,
        )
    payload_error = _payload_error(fields.get(*USUAL_NAMES["data"])) if payload is None else None
    return Variables(
        kind, fields.rest(), devices, time, sequence, payload, profile, unknown_profile, problem, payload_error
    )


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


def _payload_error(value: Any) -> str | None:
    """An object under `data` is a template's own grouping, and no payload."""
    if is_empty(value) or isinstance(value, dict):
        return None
    cause = "the payload is not hex text"
    if isinstance(value, str | int) and not isinstance(value, bool):
        try:
            parse_hex(str(value))
        except InvalidError as error:
            cause = str(error)
        if re.fullmatch(r"[\w+/ -]+={0,2}", str(value)) and len(str(value)) % 4 == 0:
            cause += ", and may be base64"
    return f"{cause}. It is kept under `extra`; let the callback send Sigfox's {{data}} as it is"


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


def _mapped(sent: dict[str, Any], message: Message, profile: Profile) -> dict[str, Any]:
    """The members under Sigfox's own names. One that has such a name but another meaning moves aside."""
    found, as_sent = {}, sent
    for variable, place in profile.fields.items():
        if place.lower().startswith("header:"):
            value = message.headers.get(place[7:].strip().lower())
        else:
            value, sent = _without(sent, [place] if Fields(sent).key(place) else _steps(place))
            if value is None:  # two variables in one place, or a place in a list that was read as names and values
                value = _without(as_sent, _steps(place))[0]
            if value is None and message.body.lstrip().startswith("["):
                value = _without(message.body, _steps(place))[0]
        if value is not None:
            found[variable] = value
    rest = Fields(sent)
    displaced = {key: rest.take(variable) for variable in found if (key := rest.key(variable))}
    return found | {key: value for key, value in sent.items() if rest.key(key)} | {"displaced": displaced}


def _steps(place: str) -> list[str]:
    """`a.0.b` and `a[0].b` are one path."""
    return re.sub(r"\[(\d+)\]", r".\1", place).strip(".").split(".")


def _without(node: Any, path: list[str]) -> tuple[Any, Any]:
    """The value at a path, and a copy of the node without it. A path may lead into JSON that a text holds."""
    if isinstance(node, str) and node.lstrip().startswith(("{", "[")):
        with suppress(CarrierhookError):
            value, rest = _without(parse_json(node.strip().removesuffix("=")), path)
            return value, node if value is None else rest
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
