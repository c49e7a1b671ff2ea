"""ThingSpace's two tokens, the OAuth bearer and the VZ-M2M session, shared through a secret."""

import json
import re
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime
from typing import Literal

import requests

from carrierhook._internal.aws.http import Http, NoAnswerError
from carrierhook._internal.aws.replies import error_code, is_success, members, states_error
from carrierhook._internal.aws.secrets import Secret
from carrierhook._internal.base import telemetry, times
from carrierhook._internal.base.errors import CarrierError, LoginStoppedError
from carrierhook._internal.base.ids import unique_id
from carrierhook._internal.base.values import Fields, integer_or_none, is_nothing
from carrierhook._internal.carriers.thingspace.login import ThingSpaceLogin
from carrierhook._internal.carriers.thingspace.login_guard import MAX_FAILURES, LoginGuard

FORMAT = 1
_TURNS_TO_WAIT = 50
Token = Literal["bearer", "session"]


@dataclass(frozen=True, repr=False)
class Tokens:
    fingerprint: str = ""
    bearer: str = ""
    bearer_until: int = 0
    session: str = ""


def lapsed(reply: requests.Response) -> Token | None:
    """Which token a reply rejects. Each of ThingSpace's APIs has its own way to say so."""
    if is_success(reply):
        return None
    code = error_code(reply)
    if (reply.status_code == 401 and code.startswith("9009")) or (
        code == "internal_server_error" and "[401]" in reply.text
    ):
        return "bearer"
    if reply.status_code == 403 and "<am:fault" in reply.text:
        return "bearer"
    if ".SessionToken." in code or code == "unauthorized" or "session has expired" in reply.text.lower():
        return "session"
    return None


def _password_unread(reply: requests.Response) -> bool:
    """True if the gateway turned a login away, so that it cannot count towards the lock."""
    if error_code(reply).startswith("9009") or (reply.status_code == 403 and "<am:fault" in reply.text):
        return True
    about_the_login = states_error(reply) or re.search(r"passw|credential|\block|log[io]n", reply.text, re.IGNORECASE)
    return reply.status_code in (429, 503) and not about_the_login


def _token_in(reply: requests.Response, name: str) -> str | None:
    token = members(reply).get(name)
    return token.strip() if isinstance(token, str) and not is_nothing(token) else None


@dataclass
class Session:
    http: Http
    login: ThingSpaceLogin
    shared: Secret
    guard: LoginGuard
    now: Callable[[], datetime] = times.now
    _tokens: Tokens = field(default_factory=Tokens)

    def headers(self) -> dict[str, str]:
        if not self._tokens.bearer:
            self._tokens = self._stored()
        if times.millis(self.now()) >= self._tokens.bearer_until:
            self.renew("bearer")
        if not self._tokens.session:
            self.renew("session")
        return {"Authorization": f"Bearer {self._tokens.bearer}", "VZ-M2M-Token": self._tokens.session}

    def renew(self, token: Token) -> None:
        """Replaces a token that has lapsed: by another function's newer one, else by asking."""
        if token == "session":
            self._renew_session()
            return
        stored = self._stored()
        if stored.bearer != self._tokens.bearer and times.millis(self.now()) < stored.bearer_until:
            self._tokens = stored
            return
        self._tokens = replace(self._tokens, session=stored.session or self._tokens.session)
        self._fetch_bearer()
        if self._tokens.bearer != stored.bearer:
            self._share()

    def test_login(self) -> None:
        """Logs in once, whatever tokens there are."""
        self._fetch_bearer()
        self._renew_session(reuse=False)

    def _renew_session(self, *, reuse: bool = True) -> None:
        holder, stale = unique_id(), self._tokens.session
        for _ in range(_TURNS_TO_WAIT):
            if reuse and self._adopt_session(stale):
                return
            if self.guard.begin(self.login.fingerprint, holder, times.millis(self.now())):
                break
            self.http.pause(1)
        else:
            raise CarrierError("another ThingSpace login is still running")
        outcome: Literal["accepted", "refused", "unjudged", "unknown"] = "unjudged"
        try:
            # The previous holder may have finished just before this turn began.
            if not (reuse and self._adopt_session(stale)):
                self._log_in()
                outcome = "accepted"
                self._share()
        except LoginStoppedError:
            outcome = "refused"
            raise
        except NoAnswerError:
            outcome = "unknown"
            raise
        finally:
            self.guard.end(self.login.fingerprint, holder, outcome)

    def _adopt_session(self, stale: str) -> bool:
        stored = self._stored().session
        if stored in ("", stale):
            return False
        self._tokens = replace(self._tokens, session=stored)
        return True

    def _log_in(self) -> None:
        reply = self._post_login()
        if lapsed(reply) == "bearer":  # stopped at the gateway: the password was not looked at
            self._fetch_bearer()
            reply = self._post_login()
        if is_success(reply) and (session := _token_in(reply, "sessionToken")):
            self._tokens = replace(self._tokens, session=session)
        elif _password_unread(reply):
            raise self.http.refusal(reply)
        elif (
            reply.status_code in (400, 401, 403, 423) or lapsed(reply) == "bearer" or (reply.ok and states_error(reply))
        ):
            next_step = (
                "Logins with this password are stopped before the user is locked; "
                "run `carrierhook configure thingspace` with the right one"
            )
            raise LoginStoppedError(str(self.http.refusal(reply, next_step)))
        else:
            # Verizon does not say how it refuses a password, so a reply without a token may be a refusal.
            next_step = f"It gave no session. After {MAX_FAILURES} such replies in a row, logins stop"
            raise NoAnswerError(str(self.http.refusal(reply, next_step)))

    def _post_login(self) -> requests.Response:
        # Never repeated by the HTTP layer: each repeat could count towards the lock.
        return self.http.call(
            "POST",
            "/m2m/v1/session/login",
            attempts=1,
            headers={"Authorization": f"Bearer {self._tokens.bearer}"},
            json={"username": self.login.username, "password": self.login.password},
        )

    def _fetch_bearer(self) -> None:
        try:
            reply = self.http.call(
                "POST",
                "/ts/v1/oauth2/token",
                auth=(self.login.key.encode(), self.login.secret.encode()),
                harmless=True,
                data={"grant_type": "client_credentials"},
            )
        except NoAnswerError as error:
            raise CarrierError(str(error)) from None  # no password was sent, so this is no failed login
        if not is_success(reply) and reply.status_code in (400, 401):
            raise self.http.refusal(reply, "Store the right app key and secret with `carrierhook configure thingspace`")
        granted = self.http.document(reply)
        if not (bearer := _token_in(reply, "access_token")):
            raise CarrierError("ThingSpace's reply has no access_token")
        # Asking early gives the same token with less time left, so it is used to its last second.
        seconds = max(integer_or_none(Fields(granted).get("expires_in")) or 0, 1)
        until = times.millis(self.now()) + seconds * 1000
        self._tokens = replace(self._tokens, fingerprint=self.login.fingerprint, bearer=bearer, bearer_until=until)

    def _stored(self) -> Tokens:
        stored = json.loads(self.shared.read()).get("tokens", {})
        return Tokens(**stored) if stored.get("fingerprint") == self.login.fingerprint else Tokens()

    def _share(self) -> None:
        if not self._tokens.session:
            return  # saves a secret version, and keeps a failing `configure` from displacing good tokens
        try:
            self.shared.write(json.dumps({"format": FORMAT, "tokens": asdict(self._tokens)}))
        except Exception as error:
            telemetry.warn("session not shared", cause=telemetry.describe(error))
