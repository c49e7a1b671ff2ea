"""Lets one ThingSpace login run at a time, and none after a refusal, across functions and the CLI."""

from dataclasses import dataclass
from typing import Any, Literal

from carrierhook._internal.aws.state import Key, State
from carrierhook._internal.base.errors import LoginStoppedError

# ThingSpace locks the user after five failed logins in a row, and only its support can unlock it.
MAX_FAILURES = 3
_TURN_MILLIS = 45_000
_KEY = Key("thingspace", "login")
_CLEAR: dict[str, Any] = {"refused": [], "failures": 0}


@dataclass(frozen=True)
class LoginGuard:
    state: State

    def stopped(self, fingerprint: str, now: int) -> str | None:
        """Why no login may be tried with these credentials, if that is so."""
        return _why_stopped(self.state.get(_KEY).document or _CLEAR, fingerprint, now)

    def begin(self, fingerprint: str, holder: str, now: int) -> bool:
        """Takes the turn, unless another has it. The attempt counts as failed until `end` says otherwise."""

        def taken(document: Any) -> Any:
            document = document or _CLEAR
            if document.get("holder") == holder or document.get("until", 0) > now:
                return document
            if reason := _why_stopped(document, fingerprint, now):
                raise LoginStoppedError(reason)
            return document | {
                "holder": holder,
                "until": now + _TURN_MILLIS,
                "failures": document["failures"] + 1,
            }

        return bool(self.state.change(_KEY, taken).get("holder") == holder)

    def end(
        self, fingerprint: str, holder: str, outcome: Literal["accepted", "refused", "unjudged", "unknown"]
    ) -> None:
        def ended(document: Any) -> Any:
            if document.get("holder") != holder and outcome != "refused":
                return document
            failures = {"accepted": 0, "unjudged": document["failures"] - 1}.get(outcome, document["failures"])
            refused = {*document["refused"], fingerprint} if outcome == "refused" else document["refused"]
            return {"refused": sorted(refused), "failures": failures}

        self.state.change(_KEY, ended)

    def clear(self) -> None:
        self.state.change(_KEY, lambda _: _CLEAR)


def _why_stopped(document: dict[str, Any], fingerprint: str, now: int) -> str | None:
    if fingerprint in document["refused"]:
        return (
            "ThingSpace refused this password, so logins are stopped before the user is locked. "
            "Run `carrierhook configure thingspace` with the right one"
        )
    if document["failures"] >= MAX_FAILURES and document.get("until", 0) <= now:
        return (
            f"{document['failures']} ThingSpace logins in a row failed, and five lock the user. Check the "
            "password in Verizon's portal, then run `carrierhook configure thingspace --retry`"
        )
    return None
