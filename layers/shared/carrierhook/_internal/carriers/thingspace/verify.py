"""How each ThingSpace API proves that a callback is its own."""

import hashlib
import hmac
import json
from collections.abc import Iterator

from carrierhook._internal.base.errors import UnauthenticatedError, UnreadableError
from carrierhook._internal.base.text import dump_json
from carrierhook._internal.base.values import Fields, is_empty
from carrierhook._internal.events.request import Request
from carrierhook._internal.receiving.credentials import Credentials, matches, url_token


def by_password(request: Request, credentials: Credentials) -> None:
    """The username and password in the body, or the URL token where the body has none."""
    try:
        body = Fields(request.json if isinstance(request.json, dict) else {})
    except UnreadableError:
        if not request.segment(3):
            raise
        body = Fields({})
    if is_empty(body.get("password")):
        if not request.segment(3):
            raise UnauthenticatedError("no password in the body and no token in the URL")
        by_token(request, credentials)
        return
    known_user = matches(str(body.get("username")).strip(), [credentials.username])
    known_password = matches(str(body.get("password")).strip(), credentials.accepted(request.received_at))
    if not (known_user and known_password):
        raise UnauthenticatedError("wrong username or password")


def by_token(request: Request, credentials: Credentials) -> None:
    if not request.segment(3):
        raise UnauthenticatedError("no token in the URL")
    if not matches(request.segment(3), map(url_token, credentials.accepted(request.received_at))):
        raise UnauthenticatedError("wrong token in the URL")


def by_firmware_version(request: Request, credentials: Credentials) -> None:
    """Versions 2 and 3 of Software Management register a URL and nothing else."""
    verify = by_password if request.segment(2).lower() == "v1" else by_token
    verify(request, credentials)


def by_mac(request: Request, credentials: Credentials) -> None:
    presented = request.headers.get("mac", "").strip().strip('"').lower()
    if not presented:
        raise UnauthenticatedError("no Mac header")
    keys = credentials.accepted(request.received_at)
    if not any(matches(presented, (mac(key, form) for key in keys)) for form in _signed_forms(request)):
        raise UnauthenticatedError("the Mac header matches no key that is kept")


def mac(key: str, body: bytes) -> str:
    return hmac.new(key.encode(), body, hashlib.sha256).hexdigest()


def _signed_forms(request: Request) -> Iterator[bytes]:
    """Verizon publishes no worked example, so each plausible reading of "compact and sorted" is tried."""
    yield request.body
    compact = dump_json(request.json, sort_keys=True)
    yield compact.encode()
    yield json.dumps(request.json, sort_keys=True, separators=(",", ":")).encode()
    # Go's encoder escapes these three.
    yield compact.replace("<", "\\u003c").replace(">", "\\u003e").replace("&", "\\u0026").encode()
