"""HTTP to a carrier: timeouts, bounded back-off, and errors that hold no credential."""

import random
import ssl
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urljoin, urlsplit

import requests
from urllib3.exceptions import ConnectTimeoutError

from carrierhook._internal.aws.replies import error_code as error_code
from carrierhook._internal.aws.replies import error_reason, is_success, without_secrets
from carrierhook._internal.base.errors import CarrierError, CarrierhookError
from carrierhook._internal.base.text import decode, parse_json

TIMEOUT = (5, 25)
# The pauses add up to 15 s or more, which outlasts the 10 s over which Sigfox counts calls.
ATTEMPTS = 5
_MAX_PAUSE = 10.0
_NEXT_STEPS = {
    401: "Store the right credentials with `carrierhook configure {carrier}`",
    403: "Check in the carrier's portal that the API user has the right to do this",
    404: "Check the account, device type or id, and that the API user can see it",
}


class NotSentError(CarrierError):
    """The request certainly did not reach the carrier."""


class NoAnswerError(CarrierError):
    """The request may have been carried out, but no answer says so."""


class RefusedError(CarrierError):
    """The carrier answered with an error. `code` and `reason` are its own, less credentials, and may be empty."""

    def __init__(self, text: str, status: int | None = None, code: str = "", reason: str = "") -> None:
        super().__init__(text, status)
        self.code, self.reason = code, reason


@dataclass
class Http:
    carrier: str
    base_url: str
    pause: Callable[[float], None] = time.sleep
    session: requests.Session = field(default_factory=requests.Session, repr=False)
    secrets: tuple[str, ...] = field(default=(), repr=False)
    """Kept out of errors, as are the credentials in the request itself."""

    def call(
        self, method: str, path: str, *, attempts: int = ATTEMPTS, harmless: bool | None = None, **options: Any
    ) -> requests.Response:
        """The first reply that is worth no other attempt, else the last. `path` may be a link from a reply.

        A request that may have been carried out is repeated only if that is `harmless`, which by default a POST
        is not. Any request is repeated after a 429, or when it could not be sent.
        """
        url = self._url(path)
        harmless = method != "POST" if harmless is None else harmless
        for attempt in range(1, attempts + 1):
            asked_pause = ""
            try:
                # A redirect could carry the session header to another host. `auth` keeps ~/.netrc out.
                reply = self.session.request(
                    method, url, timeout=TIMEOUT, allow_redirects=False, **{"auth": lambda r: r, **options}
                )
                if attempt == attempts or not (reply.status_code == 429 or (harmless and _is_transient(reply))):
                    return reply
                asked_pause = reply.headers.get("Retry-After", "")
            except requests.RequestException as error:
                unsent = _never_connected(error)
                if attempt == attempts or not (unsent or harmless):
                    text = f"{self.carrier} did not answer {method} {urlsplit(url).path}: {type(error).__name__}"
                    raise (NotSentError if unsent else NoAnswerError)(f"{text}. Try again later") from None
            backoff = 2 ** (attempt - 1) * random.uniform(1, 1.5)
            self.pause(min(float(asked_pause) if asked_pause.isdecimal() else backoff, _MAX_PAUSE))
        raise ValueError("attempts must be 1 or more")

    def document(self, reply: requests.Response) -> Any:
        """The JSON of a successful reply, or None if it has no body."""
        if not is_success(reply):
            raise self.refusal(reply)
        try:
            return parse_json(decode(reply.content)[0]) if reply.content.strip() else None
        except CarrierhookError as error:
            raise CarrierError(f"{self._about(reply)} with {error}") from None

    def refusal(self, reply: requests.Response, next_step: str | None = None) -> RefusedError:
        """An error that gives the carrier's reason and a next step."""
        status = reply.status_code
        code, reason = (
            without_secrets(read(reply), reply.request, self.secrets) for read in (error_code, error_reason)
        )
        if next_step is None:
            usual = "Try again later" if status in (408, 429) or status >= 500 else "Correct that, and try again"
            next_step = _NEXT_STEPS.get(status, usual).format(carrier=self.carrier.lower())
        said = f"{self._about(reply)} {code}".strip() + (f" ({reason})" if reason not in ("", code) else "")
        return RefusedError(f"{said}. {next_step}".rstrip(". "), status, code, reason)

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


def _never_connected(error: requests.RequestException) -> bool:
    """True for a failed look-up, connection or certificate check. Any other failure can come after the sending."""
    reason = getattr(next(iter(error.args), None), "reason", None)
    causes = (reason, *getattr(reason, "args", ()))
    failed_early = any(isinstance(cause, ConnectTimeoutError | ssl.SSLCertVerificationError) for cause in causes)
    return failed_early or isinstance(error, requests.ConnectTimeout)


def _is_transient(reply: requests.Response) -> bool:
    # Cloud Connector reports a bad bearer as a 500.
    return reply.status_code == 408 or (reply.status_code >= 500 and b"[401]" not in reply.content)
