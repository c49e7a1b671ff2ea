"""Callbacks that a person makes: from a sample or a file, edited, then parsed here or sent to a stack."""

import codecs
import difflib
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, quote, urlencode

import requests

from carrierhook._internal.base import times
from carrierhook._internal.base.errors import InvalidError, UnavailableError, UnreadableError
from carrierhook._internal.base.text import MAX_BODY_BYTES, decode, dump_json, parse_json
from carrierhook._internal.base.values import Fields
from carrierhook._internal.carriers.carrier import carrier_named
from carrierhook._internal.carriers.sigfox.templates import read_body
from carrierhook._internal.decoding.profiles import Profiles
from carrierhook._internal.events import registry
from carrierhook._internal.events.envelope import Event
from carrierhook._internal.events.request import Pairs, Request, split_path
from carrierhook._internal.pipeline.parsing import events_of
from carrierhook._internal.receiving.stack import Stack
from carrierhook_cli._internal.project import ROOT

_APIS = {"connectivity": "CarrierService", "location": "Location", "firmware": "v1"}
_ROUTES = "thingspace/connectivity/SERVICE, thingspace/location/SERVICE, thingspace/firmware/v1 or sigfox/KIND[/batch]"


@dataclass(frozen=True)
class Callback:
    """Without its credential."""

    path: tuple[str, ...]
    body: bytes
    method: str = "POST"
    query: Pairs = ()
    headers: dict[str, str] = field(default_factory=dict)

    @property
    def request(self) -> Request:
        return Request(self.path, times.now(), self.body, self.query, self.headers)


def sample_names() -> list[str]:
    return sorted(path.stem for path in (ROOT / "events").glob("*.json"))


def from_sample(name: str) -> Callback:
    """A sample by its name, or any API Gateway event by its path."""
    path = Path(name) if Path(name).is_file() else ROOT / "events" / f"{name.lower().removesuffix('.json')}.json"
    if not path.is_file():
        near = difflib.get_close_matches(name, sample_names(), 1, 0.4)
        hint = f"did you mean {near[0]}? " if near else ""
        raise InvalidError(f"there is no sample {name!r}; {hint}`carrierhook send` lists them")
    callback = _from_event(read_file(path))
    if callback is None:
        raise InvalidError(f"{path} is not an API Gateway event; send a plain body with --route and --file")
    return callback


def from_file(route: str, path: Path, encoding: str | None = None) -> Callback:
    """A body for a route. Of an API Gateway event, such as a sample, the body and query are taken."""
    address, _, query = route.partition("?")
    segments = split_path(address)
    if segments and segments[0].lower() in _APIS:
        segments = ("thingspace", *segments)
    carrier, api, *rest = [*(segment.lower() for segment in segments[:2]), *segments[2:]] if segments[1:] else ["", ""]
    if carrier == "thingspace" and api in _APIS:
        rest = rest[:1] or [_APIS[api]]
    elif carrier == "thingspace" or carrier not in registry.names():
        raise InvalidError(f"{route!r} is no route; expected {_ROUTES}")
    raw = read_file(path)
    if encoding:
        try:
            raw = codecs.decode(raw, encoding).encode()
        except (LookupError, ValueError) as error:
            raise InvalidError(f"{path} cannot be read as {encoding}: {error}") from None
    found = _from_event(raw) or Callback((), raw)
    pairs = (*parse_qsl(query, keep_blank_values=True), *found.query)
    return replace(found, path=(carrier, api, *rest[:1]), query=pairs)


def read_file(path: Path) -> bytes:
    # Reading a little past the limit is enough to refuse, and an event holds its body escaped.
    if str(path) == "-":
        return sys.stdin.buffer.read(2 * MAX_BODY_BYTES)
    with path.open("rb") as file:
        return file.read(2 * MAX_BODY_BYTES)


def _from_event(raw: bytes) -> Callback | None:
    text = decode(raw)[0]
    try:
        event = parse_json(text) if '"httpMethod"' in text else None
    except UnreadableError:
        return None
    if not isinstance(event, dict) or "httpMethod" not in event:
        return None
    request = Request.from_gateway(event, times.now())
    query = tuple(pair for pair in request.query if pair[0] != "token")
    headers = {name: value for name, value in request.headers.items() if name not in ("authorization", "mac", "host")}
    return Callback(request.path[:3], request.body, event["httpMethod"], query, headers)


def with_parameter(callback: Callback, name: str, value: str) -> Callback:
    return replace(callback, query=tuple((dict(callback.query) | {name: value}).items()))


def edited(callback: Callback, edits: list[str]) -> Callback:
    """Applies `path=value` edits. A value is JSON where it can be, unless it replaces a text."""
    for edit in edits:
        path, equals, value = edit.partition("=")
        if not equals or not path:
            raise InvalidError(f"--set {edit!r}: expected path=value, such as deviceIds.0.id=990000000000010")
        text = callback.request.text.strip()
        if path == "profile":
            callback = with_parameter(callback, path, value)
        elif text.startswith(("{", "[")):
            document = parse_json(text)
            _set(document, path.replace("[", ".").replace("]", "").strip(".").split("."), value, path)
            callback = replace(callback, body=dump_json(document).encode())
        elif not text or path in dict(callback.query):
            callback = with_parameter(callback, path, value)
        else:
            callback = replace(callback, body=urlencode(read_body(text) | {path: value}).encode())
    return callback


def dated(callback: Callback, at: datetime) -> Callback:
    """Gives every `time` and `timeStamp` this value, in the form that the field has."""
    text = callback.request.text.strip()
    is_json = text.startswith(("{", "["))
    found = list(_times_in(parse_json(text) if is_json else dict(callback.query) | (read_body(text) if text else {})))
    if not found:
        raise InvalidError("--at: this callback has no field named time or timeStamp; use --set for any other")
    forms = {10: f"{at.timestamp():.0f}", 13: str(times.millis(at)), 14: f"{at:%Y%m%d%H%M%S}"}
    spelled = {path: forms.get(len(old) if old.isdecimal() else 0, times.rfc3339(at)) for path, old in found}
    return edited(callback, [f"{path}={value}" for path, value in spelled.items()])


def _times_in(node: Any, path: str = "") -> Iterator[tuple[str, str]]:
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        if isinstance(value, dict | list):
            yield from _times_in(value, f"{path}{key}.")
        elif str(key).lower() in ("time", "timestamp"):
            yield f"{path}{key}", str(value)


def _set(node: Any, steps: list[str], value: str, path: str) -> None:
    step, *rest = steps
    place: Any
    if isinstance(node, dict):
        place = Fields(node).key(step) or step
        node.setdefault(place, {} if rest else None)
    elif isinstance(node, list) and step.isdecimal() and int(step) < len(node):
        place = int(step)
    else:
        raise InvalidError(f"--set {path}: there is nothing at {step!r}")
    if rest:
        _set(node[place], rest, value, path)
        return
    try:
        node[place] = value if isinstance(node[place], str) else parse_json(value)
    except UnreadableError:
        node[place] = value


def events_from(callback: Callback, profiles: Profiles, received_at: datetime | None = None) -> list[Event]:
    """What the stack would publish, worked out by the same code."""
    request = replace(callback.request, received_at=received_at or times.now())
    request.check_size()
    arrivals = carrier_named(request.segment(0)).arrivals(request, profiles)
    messages = {arrival.message.id: arrival.message for arrival in arrivals}
    return [event for message in messages.values() for event in events_of(message, profiles)]


def send(stack: Stack, callback: Callback) -> requests.Response:
    signed = carrier_named(callback.request.segment(0)).with_credential(callback.request, stack)
    headers = {"content-type": "application/json", **signed.headers}
    url = f"{stack.api_url}/{'/'.join(quote(segment, safe='') for segment in signed.path)}"
    try:
        return requests.request(
            callback.method, url, params=callback.query, data=signed.body, headers=headers, timeout=30, auth=lambda r: r
        )
    except requests.RequestException as error:
        # Its own text holds the URL, and so the token.
        raise UnavailableError(f"{stack.api_url} did not answer: {type(error).__name__}") from None
