"""Reads a carrier's refusal: its code, and its reason less everything secret that the request held."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any
from urllib.parse import quote, quote_plus

import requests

from carrierhook._internal.base.errors import CarrierhookError
from carrierhook._internal.base.redaction import REDACTED, is_credential, redact_body
from carrierhook._internal.base.text import decode, encodable, fold, parse_json
from carrierhook._internal.base.values import Fields, as_name, is_empty

_SIGNS_OF_ERROR = ("errorCode", "errorMessage", "error", "errors", "fault", "faultResponse")
_PRIVATE_MEMBERS = {"username", "url", "smsmessage", "message", "primaryplaceofuse"}
_URL_OR_TOKEN = re.compile(r"https?(?::|%3A)\S+|[A-Za-z0-9+=]{32,}", re.IGNORECASE)
_MAX_REASON = 300


def is_success(reply: requests.Response) -> bool:
    """A 2xx reply whose body states an error is none."""
    if not 200 <= reply.status_code < 300:
        return False
    may_state_error = re.search(rb"error|fault|\x00", reply.content, re.IGNORECASE)  # spares parsing a page twice
    return not (may_state_error and states_error(reply))


def states_error(reply: requests.Response) -> bool:
    return not is_empty(members(reply).get(*_SIGNS_OF_ERROR) or None)


def error_code(reply: requests.Response) -> str:
    """The code in any of the carriers' error bodies."""
    body = members(reply)
    fault = Fields(body.take_object("fault", "faultResponse"))
    code = as_name(body.get("errorCode", "error")) or as_name(fault.get("code", "faultcode")) or ""
    return "" if " " in code else code[:120]


def error_reason(reply: requests.Response) -> str:
    """The carrier's own words. They can repeat the request, so they are shown only through `without_secrets`."""
    body = members(reply)
    fault = Fields(body.take_object("fault", "faultResponse", "error"))
    parts = [body.get("errorMessage", "error_description", "message", "error")]
    parts.append(fault.get("description", "faultstring", "message"))
    for detail in map(Fields, body.take_rows("errors")):
        parts.append(": ".join(filter(None, (as_name(detail.get("field")), as_name(detail.get("message"))))))
    parts += re.findall(r"<ams?:description>([^<]*)", reply.text[:5000])
    return "; ".join(dict.fromkeys(part.rstrip(". ") for part in parts if isinstance(part, str) and part.strip()))


def without_secrets(text: str, request: requests.PreparedRequest, login: Iterable[str]) -> str:
    """One short line, less the login's secrets, what the request held in private, and what looks like a credential."""
    for pattern in _patterns(login):
        # A text that quotes the login is a dump of some kind, and may go on with secrets that we do not know.
        text = re.sub(f"{pattern}.*", REDACTED, text, flags=re.DOTALL)
    private = [str(value).split(" ")[-1] for name, value in request.headers.items() if is_credential(name)]
    if isinstance(request.body, bytes):
        private += _private_values(json.loads(request.body))
    for pattern in _patterns(private):
        text = re.sub(pattern, REDACTED, text)
    words = (_URL_OR_TOKEN.sub(_hidden, word) for word in redact_body(text[:5000]).split())
    return "".join(filter(str.isprintable, " ".join(words)))[:_MAX_REASON]


def _patterns(secrets: Iterable[str]) -> Iterator[str]:
    forms = {
        form
        for secret in map(encodable, secrets)
        for form in (secret, quote(secret, safe=""), quote_plus(secret), json.dumps(secret)[1:-1])
    }
    for form in sorted(filter(None, forms), key=len, reverse=True):
        # A short text, such as the SMS "on", counts only where it stands alone.
        yield re.escape(form) if len(form) > 5 else rf"(?<!\w){re.escape(form)}(?!\w)"


def _hidden(match: re.Match[str]) -> str:
    return match[0] if match[0].isalpha() else REDACTED  # a long word is a service's or an error's name


def _private_values(value: Any, *, private: bool = False) -> Iterator[str]:
    if isinstance(value, dict):
        for name, member in value.items():
            yield from _private_values(member, private=private or is_credential(name) or fold(name) in _PRIVATE_MEMBERS)
    elif private and isinstance(value, str):
        yield value


def members(reply: requests.Response) -> Fields:
    """The members of a reply that is a JSON object. Any other reply has none."""
    try:
        body = parse_json(decode(reply.content)[0])
    except CarrierhookError:
        body = None
    return Fields(body if isinstance(body, dict) else {})
