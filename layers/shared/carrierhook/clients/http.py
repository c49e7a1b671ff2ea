"""HTTP to a carrier: timeouts, bounded back-off, and errors that hold no credential."""

import random
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urljoin, urlsplit

import requests

from carrierhook.errors import CarrierError, CarrierhookError
from carrierhook.text import decode, parse_json

TIMEOUT = (5, 25)
# The pauses add up to 15 s or more, which outlasts the 10 s over which Sigfox counts calls.
ATTEMPTS = 5
_MAX_PAUSE = 10.0


class NoAnswerError(CarrierError):
    """The request may have reached the carrier, but no answer came."""


@dataclass
class Http:
    carrier: str
    base_url: str
    pause: Callable[[float], None] = time.sleep
    session: requests.Session = field(default_factory=requests.Session, repr=False)

    def call(self, method: str, path: str, *, attempts: int = ATTEMPTS, **options: Any) -> requests.Response:
        """The first reply that is not 408, 429 or 5xx, else the last. `path` may be a link from a reply."""
        url = self._url(path)
        for attempt in range(1, attempts + 1):
            asked_pause = ""
            try:
                # A redirect could carry the session header to another host. `auth` keeps ~/.netrc out.
                reply = self.session.request(
                    method, url, timeout=TIMEOUT, allow_redirects=False, **{"auth": lambda r: r, **options}
                )
                if attempt == attempts or not _may_pass(reply):
                    return reply
                asked_pause = reply.headers.get("Retry-After", "")
            except requests.RequestException as error:
                if attempt == attempts:
                    unsent = isinstance(error, requests.ConnectTimeout) or "NewConnectionError" in repr(error)
                    text = f"{self.carrier} did not answer {method} {urlsplit(url).path}: {type(error).__name__}"
                    raise (CarrierError if unsent else NoAnswerError)(text) from None
            backoff = 2 ** (attempt - 1) * random.uniform(1, 1.5)
            self.pause(min(float(asked_pause) if asked_pause.isdecimal() else backoff, _MAX_PAUSE))
        raise ValueError("attempts must be 1 or more")

    def document(self, reply: requests.Response) -> Any:
        """The JSON of a successful reply, or None if it has no body."""
        if not 200 <= reply.status_code < 300:
            raise self.refusal(reply)
        try:
            return parse_json(decode(reply.content)[0]) if reply.content.strip() else None
        except CarrierhookError as error:
            raise CarrierError(f"{self._about(reply)} with {error}") from None

    def refusal(self, reply: requests.Response) -> CarrierError:
        # Only the code is kept: a carrier's error text can repeat the request, credentials included.
        return CarrierError(f"{self._about(reply)} {error_code(reply)}".strip(), reply.status_code)

    def _about(self, reply: requests.Response) -> str:
        return f"{self.carrier} answered {reply.request.method} {urlsplit(reply.url).path}: HTTP {reply.status_code}"

    def _url(self, path: str) -> str:
        base = urlsplit(self.base_url)
        if "://" not in path:
            whole = base.path.strip("/") and path.startswith(base.path.rstrip("/") + "/")
            return urljoin(self.base_url, path) if whole else self.base_url.rstrip("/") + "/" + path.lstrip("/")
        if urlsplit(path)[:2] != base[:2]:
            raise CarrierError(f"{self.carrier} linked to another host; credentials are not sent there")
        return path


def error_code(reply: requests.Response) -> str:
    """The code in any of the carriers' error bodies."""
    try:
        body = reply.json()
        code = body.get("errorCode") or body.get("error") or (body.get("fault") or {}).get("code")
    except (ValueError, AttributeError):
        return ""
    return str(code)[:120] if code and " " not in str(code) else ""


def _may_pass(reply: requests.Response) -> bool:
    # Cloud Connector reports a bad bearer as a 500.
    return reply.status_code in (408, 429) or (reply.status_code >= 500 and b"[401]" not in reply.content)
