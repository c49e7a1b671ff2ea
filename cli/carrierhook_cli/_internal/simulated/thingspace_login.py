"""Simulated ThingSpace: bearers, sessions and the lock after five failed logins."""

import base64
import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from urllib.parse import parse_qsl

from carrierhook._internal.carriers.thingspace.login import ThingSpaceLogin
from carrierhook_cli._internal.simulated.server import Call, Reply

BEARER_SECONDS, SESSION_IDLE_SECONDS, LOCKS_AFTER = 3600, 1200, 5


def fault(status: int, code: str, message: str) -> Reply:
    return Reply(status, {"fault": {"code": code, "message": message, "description": message}})


def m2m_error(code: str, message: str = "The request was not accepted.") -> Reply:
    return Reply(400, {"errorCode": f"UnifiedWebService.{code}", "errorMessage": message})


@dataclass
class Gate:
    login: ThingSpaceLogin
    clock: Callable[[], float] = time.time
    bearer: str = ""
    bearer_until: float = 0
    sessions: dict[str, float] = field(default_factory=dict)
    """Each session, and when it was last used."""
    failed_logins: int = 0

    def issue_bearer(self, call: Call) -> Reply:
        expected = base64.b64encode(f"{self.login.key}:{self.login.secret}".encode()).decode()
        grant = dict(parse_qsl(call.body.decode())).get("grant_type")
        if call.headers["Authorization"] != f"Basic {expected}" or grant != "client_credentials":
            return Reply(401, {"error": "invalid_client", "error_description": "Client authentication failed."})
        if self.clock() >= self.bearer_until:
            self.bearer, self.bearer_until = uuid.uuid4().hex, self.clock() + BEARER_SECONDS
        left = int(self.bearer_until - self.clock())
        return Reply(200, {"access_token": self.bearer, "token_type": "Bearer", "expires_in": left})

    def log_in(self, call: Call) -> Reply:
        if refusal := self._bearer_refusal(call):
            return refusal
        right = call.json == {"username": self.login.username, "password": self.login.password}
        if not right or self.failed_logins >= LOCKS_AFTER:
            self.failed_logins += 1
            return m2m_error("REQUEST_FAILED.Login.Refused")  # inferred: Verizon does not document this reply
        self.failed_logins, session = 0, str(uuid.uuid4())
        self.sessions[session] = self.clock()
        return Reply(200, {"sessionToken": session})

    def log_out(self, call: Call) -> Reply:
        del self.sessions[call.headers["VZ-M2M-Token"]]
        return Reply(200, {"sessionToken": call.headers["VZ-M2M-Token"]})

    def refusal(self, call: Call) -> Reply | None:
        if refusal := self._bearer_refusal(call):
            return refusal
        session = call.headers["VZ-M2M-Token"] or ""
        if session in self.sessions and self.clock() - self.sessions[session] < SESSION_IDLE_SECONDS:
            self.sessions[session] = self.clock()
            return None
        if call.path.startswith("/m2m/"):
            return m2m_error("REQUEST_FAILED.SessionToken.Expired", "The Session has expired.")
        if call.path.startswith("/cc/"):
            return Reply(401, {"error": "unauthorized", "error_description": "Failure response received: [400]"})
        message = "UWS verification failure (The Session has expired.)"
        return Reply(400, {"errorCode": "INVALID_PARAMETER", "errorMessage": message})

    def _bearer_refusal(self, call: Call) -> Reply | None:
        if not call.headers["Authorization"]:
            return fault(401, "900902", "Missing Credentials")
        if call.headers["Authorization"] != f"Bearer {self.bearer}" or self.clock() >= self.bearer_until:
            return fault(401, "900901", "Invalid Credentials")
        return None
