"""Gives a callback the credential that ThingSpace would send it with, for `send`."""

import json
from dataclasses import replace

from carrierhook._internal.base.errors import UnreadableError
from carrierhook._internal.base.values import Fields
from carrierhook._internal.carriers.thingspace.verify import mac
from carrierhook._internal.events.request import Request
from carrierhook._internal.receiving.credentials import url_token
from carrierhook._internal.receiving.stack import Stack


def with_credential(request: Request, stack: Stack) -> Request:
    if request.segment(1) == "location":
        return replace(
            request, headers={**request.headers, "mac": mac(stack.credentials("LOCATION").current, request.body)}
        )
    credentials = stack.credentials("THINGSPACE")
    body = _with_login(request, credentials.username, credentials.current)
    return replace(request, path=(*request.path, url_token(credentials.current)), body=body)


def _with_login(request: Request, username: str, password: str) -> bytes:
    try:
        document = request.json
    except UnreadableError:
        return request.body
    fields = Fields(document if isinstance(document, dict) else {})
    if fields.key("password") is None:
        return request.body
    login = {fields.key("username") or "username": username, fields.key("password"): password}
    return json.dumps(document | login, separators=(",", ":")).encode()
