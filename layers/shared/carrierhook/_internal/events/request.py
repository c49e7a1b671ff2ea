"""An HTTP request, read from an API Gateway REST proxy event."""

import base64
import re
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any
from urllib.parse import unquote, urlsplit

from carrierhook._internal.base.errors import TooLargeError, UnreadableError
from carrierhook._internal.base.text import MAX_BODY_BYTES, decode, encodable, parse_json
from carrierhook._internal.base.values import MAX_NAME_LENGTH

Pairs = tuple[tuple[str, str], ...]


@dataclass(frozen=True, repr=False)
class Request:
    path: tuple[str, ...]
    """The segments, from the carrier's name on. One may be the URL token."""
    received_at: datetime
    body: bytes = b""
    query: Pairs = ()
    headers: dict[str, str] = field(default_factory=dict)
    """By lower-case name."""
    address: str = ""
    began: float = 0.0
    """When the receiver was invoked, on the monotonic clock."""

    @classmethod
    def from_gateway(cls, event: dict[str, Any], received_at: datetime, began: float = 0.0) -> "Request":
        identity = (event.get("requestContext") or {}).get("identity") or {}
        headers = {name.lower(): value for name, value in _pairs(event, "headers", "multiValueHeaders")}
        query = _pairs(event, "queryStringParameters", "multiValueQueryStringParameters")
        return cls(_path(event), received_at, _body(event), query, headers, identity.get("sourceIp") or "", began)

    def segment(self, index: int) -> str:
        return self.path[index][:MAX_NAME_LENGTH] if index < len(self.path) else ""

    def check_size(self) -> None:
        if len(self.body) > MAX_BODY_BYTES:
            raise TooLargeError(f"the body has {len(self.body)} bytes; the limit is {MAX_BODY_BYTES}")

    @cached_property
    def _decoded(self) -> tuple[str, str | None]:
        charset = re.search(r"charset=\"?([\w.-]+)", self.headers.get("content-type", ""), re.IGNORECASE)
        return decode(self.body, charset[1] if charset else None)

    @property
    def text(self) -> str:
        return self._decoded[0]

    @property
    def warning(self) -> str | None:
        return self._decoded[1]

    @cached_property
    def json(self) -> Any:
        """The body as JSON. Raises UnreadableError."""
        try:
            return parse_json(self.text)
        except UnreadableError as error:
            raise UnreadableError("; ".join(filter(None, (str(error), self.warning)))) from None


def split_path(path: str) -> tuple[str, ...]:
    """The segments from the carrier's name on, without a stage or base path before it."""
    segments = [encodable(unquote(segment)) for segment in path.split("/") if segment]
    start = next((i for i, segment in enumerate(segments) if segment.lower() in ("thingspace", "sigfox")), 0)
    return tuple(segments[start:])


def is_under(url: Any, base: str) -> bool:
    """Whether a URL that a carrier holds points below this base, with or without a login in it."""
    try:
        found, ours = urlsplit(str(url)), urlsplit(base)
    except ValueError:
        return False
    return found.netloc.rpartition("@")[2].lower() == ours.netloc.lower() and found.path.startswith(f"{ours.path}/")


def _path(event: dict[str, Any]) -> tuple[str, ...]:
    parameters = event.get("pathParameters")
    if not parameters or not event.get("resource"):
        return split_path(event.get("path") or "")
    return tuple(
        encodable(unquote(parameters.get(segment[1:-1]) or "")) if segment.startswith("{") else segment
        for segment in split_path(event["resource"])
    )


def _pairs(event: dict[str, Any], single: str, multiple: str) -> Pairs:
    """The plain map keeps one value of a repeated key, and either map can be null."""
    values = {name: list(listed or ()) for name, listed in (event.get(multiple) or {}).items()}
    for name, value in (event.get(single) or {}).items():
        if value not in values.get(name, ()):
            values[name] = [value]
    return tuple((encodable(name), encodable(value or "")) for name in values for value in values[name])


def _body(event: dict[str, Any]) -> bytes:
    body: str = event.get("body") or ""
    if event.get("isBase64Encoded"):
        try:
            return base64.b64decode(body)
        except ValueError:
            pass
    return body.encode("utf-8", "backslashreplace")
