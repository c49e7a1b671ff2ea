"""Sigfox signs nothing, so a callback carries a token that its template was given."""

import base64
from collections.abc import Iterator

from carrierhook._internal.base.errors import UnauthenticatedError, UnreadableError
from carrierhook._internal.base.text import fold
from carrierhook._internal.base.values import Fields, as_name
from carrierhook._internal.carriers.sigfox.templates import read_body
from carrierhook._internal.events.request import Request
from carrierhook._internal.receiving.credentials import Credentials, matches


def by_token(request: Request, credentials: Credentials) -> None:
    accepted = credentials.accepted(request.received_at)
    cause = "no token: send it as Authorization: Bearer, as the Basic password, or as the parameter token"
    for token in _presented(request):
        if matches(token.strip(), accepted):
            return
        cause = "wrong token"
    raise UnauthenticatedError(cause)


def _presented(request: Request) -> Iterator[str]:
    scheme, _, value = request.headers.get("authorization", "").strip().partition(" ")
    if scheme.lower() == "bearer":
        yield value
    elif scheme.lower() == "basic":
        try:
            yield base64.b64decode(value.strip(), validate=True).decode().partition(":")[2]
        except ValueError:
            yield ""
    yield from (token for name, token in request.query if fold(name) == "token")
    # With the form content type Sigfox moves the URL's parameters into the body.
    try:
        token = as_name(Fields(read_body(request.text)).get("token"))
    except UnreadableError:
        return
    if token:
        yield token
