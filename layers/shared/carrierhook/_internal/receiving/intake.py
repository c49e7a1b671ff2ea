"""The one way from a request to the table: admit, verify, split, store, answer."""

import ipaddress
import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from time import monotonic
from typing import Any

from carrierhook._internal.base import telemetry, times
from carrierhook._internal.base.errors import (
    ForbiddenError,
    TooLargeError,
    UnauthenticatedError,
    UnavailableError,
    UnreadableError,
)
from carrierhook._internal.base.redaction import hide
from carrierhook._internal.base.threads import begin, parallel_map, wait_for, within
from carrierhook._internal.events.message import Arrival, Hide, Receipt
from carrierhook._internal.events.request import Request
from carrierhook._internal.receiving.credential_cache import CredentialCache
from carrierhook._internal.receiving.credentials import Credentials
from carrierhook._internal.receiving.messages import Item, receipt_for
from carrierhook._internal.receiving.resources import Json, Resources

# ThingSpace resends after about 4 s, and only once.
ANSWER_SECONDS = 2.8
# A large body or batch takes seconds to read. A late answer only draws a resend; giving up would lose it.
BULK_STORE_SECONDS = 7.0
_BULK_MESSAGES, _BULK_BYTES = 100, 100_000
# The share of the time that reading the secret may take.
_SECRET_SHARE = 0.7
# The table has this share of the time that is left to itself, before the spool is tried as well.
_TABLE_SHARE, _TABLE_SECONDS = 0.45, 1.5
_REFUSALS = {UnreadableError: 400, UnauthenticatedError: 401, ForbiddenError: 403, TooLargeError: 413}

Stored = Sequence[tuple[Arrival, Receipt]]


@dataclass(frozen=True)
class ReceiverSpec:
    """What differs between the receivers."""

    secret: str
    addresses: str
    """The variable that lists the carrier's addresses."""
    verify: Callable[[Request, Credentials], None]
    arrivals: Callable[[Request, Hide], list[Arrival]]
    claimed_request_id: Callable[[Request], str | None] = lambda _: None
    special_answer: Callable[[Stored, float], Json | None] = lambda *_: None
    """Given the seconds that are left, an answer in place of the usual one."""
    seconds: Callable[[Request], float] = lambda _: ANSWER_SECONDS
    """How long the answer may take."""


class Receiver:
    """A Lambda handler. Every path through it that reaches storage has been verified."""

    def __init__(self, callbacks: ReceiverSpec, resources: Resources, now: Callable[[], datetime] = times.now) -> None:
        self._callbacks, self._now = callbacks, now
        self._messages, self._spool = resources.messages, resources.spool
        self._state_table = resources.settings.get("STATE_TABLE", "")
        self._credentials = CredentialCache(resources.secret(callbacks.secret))
        self._carrier = _networks(resources.settings[callbacks.addresses])
        self._allowed = self._carrier + _networks(resources.settings.get("TRIAL_ADDRESSES", ""))
        # Lambda gives start-up a whole processor, so the clients that every request needs are built here.
        for service in ("secretsmanager", "dynamodb"):
            resources.aws.client(service)

    def __call__(self, event: Json, _context: object = None) -> Json:
        began = monotonic()
        request = Request.from_gateway(event, self._now(), began)
        try:
            if not _is_among(request.address, self._allowed):
                raise ForbiddenError(f"the address {request.address[:45]} is not allowed")
            request.check_size()
            seconds = self._callbacks.seconds(request)
            # Reading a large body takes time that the secret must not be charged for.
            secrets = self._verified(request, monotonic() + seconds * _SECRET_SHARE).to_hide()
            arrivals = self._callbacks.arrivals(request, lambda text: hide(text, secrets))
            if len(arrivals) > _BULK_MESSAGES or len(request.body) > _BULK_BYTES:
                receipts = self._store(arrivals, monotonic() + BULK_STORE_SECONDS, BULK_STORE_SECONDS)
            else:
                receipts = self._store(arrivals, began + seconds, _TABLE_SECONDS)
        except UnavailableError as error:
            request_id = self._request_id(request) if self._credentials.known else "unknown"
            telemetry.warn("not stored", cause=str(error), request_id=request_id)
            return answer(503, {"error": str(error)})
        except tuple(_REFUSALS) as error:
            return self._refuse(request, _REFUSALS[type(error)], str(error))
        stored = list(zip(arrivals, receipts, strict=True))
        return self._callbacks.special_answer(stored, began + seconds - monotonic()) or _usual_answer(stored, request)

    def _verified(self, request: Request, deadline: float) -> Credentials:
        reads = self._credentials.reads
        credentials = self._credentials.get(deadline - monotonic())
        while True:
            try:
                self._callbacks.verify(request, credentials)
                return credentials
            except (UnauthenticatedError, UnreadableError):
                # The credentials may have been rotated since they were read.
                if (newer := self._credentials.recheck(deadline - monotonic(), credentials, reads)) is None:
                    raise
                credentials = newer

    def _store(self, arrivals: list[Arrival], deadline: float, table_seconds: float) -> list[Receipt]:
        messages = [arrival.message for arrival in arrivals]
        try:
            if any(map(self._messages.may_need_bucket, messages)):
                items = within(deadline - monotonic(), lambda: parallel_map(self._messages.pack, messages))
            else:
                items = list(map(self._messages.pack, messages))
            if arrivals[0].needs_profiles:
                within(deadline - monotonic(), lambda: self._spool.send_unidentified(items[0], self._state_table))
                return _spooled(items, "the profiles cannot be read")
            return self._write(items, deadline, min(table_seconds, (deadline - monotonic()) * _TABLE_SHARE))
        except Exception as error:
            raise UnavailableError(f"the message could not be stored: {telemetry.describe(error)}") from None

    def _write(self, items: list[Item], deadline: float, table_seconds: float) -> list[Receipt]:
        """To the table and, if that fails or is slow, to the spool too. Both may succeed: the copies have one id."""
        table = begin(lambda: self._messages.put(items))
        cause = "the table is slow"
        if wait_for([table], table_seconds):
            try:
                return table.result()
            except Exception as error:
                cause = telemetry.describe(error)

        def to_spool() -> list[Receipt]:
            self._spool.send(items)
            return _spooled(items, cause)

        writes = [table, begin(to_spool)]
        while writes and (ended := wait_for(writes, deadline - monotonic())):
            write = next(one for one in writes if one in ended)
            writes.remove(write)
            try:
                return write.result()
            except Exception:
                if not writes:
                    raise
        raise UnavailableError("neither the table nor the spool answered in time")

    def _refuse(self, request: Request, status: int, reason: str) -> Json:
        telemetry.warn(
            "refused",
            status=status,
            reason=reason,
            address=request.address[:45],
            route=self._loggable("/".join(request.segment(index) for index in range(3)).rstrip("/")),
            request_id=self._request_id(request) if status in (400, 401) or len(request.body) <= _BULK_BYTES else None,
        )
        # RefusedByGateway takes both from API Gateway's count of 4xx, which includes the receivers' answers.
        telemetry.count("RefusedFromCarrier" if _is_among(request.address, self._carrier) else "RefusedFromOthers")
        return answer(status, {"error": reason})

    def _request_id(self, request: Request) -> str | None:
        claimed = self._callbacks.claimed_request_id(request)
        return claimed and self._loggable(claimed)

    def _loggable(self, text: str) -> str:
        """A sender may have put a credential in the wrong place."""
        try:
            return hide(text, (self._credentials.known or self._credentials.get()).to_hide())
        except UnavailableError:
            return "unknown"


def answer(status: int, body: Any = None) -> Json:
    text = "" if body is None else json.dumps(body)
    return {"statusCode": status, "headers": {"Content-Type": "application/json"}, "body": text}


def _usual_answer(stored: Stored, request: Request) -> Json:
    problems = [(line, arrival.problem) for line, (arrival, _) in enumerate(stored, 1) if arrival.problem]
    statuses = {receipt.status for _, receipt in stored}
    body: Json = {"status": "stored" if "stored" in statuses else statuses.pop()}
    if len(stored) == 1:
        body["message_id"] = stored[0][1].message_id
    else:
        body["messages"] = len(stored)
    if problems:
        line, problem = problems[0]
        body["error"] = problem if len(stored) == 1 else f"{len(problems)} unreadable; line {line}: {problem}"
    if request.warning:
        body["warning"] = request.warning
    return answer(202 if problems else 200, body)


def _spooled(items: list[Item], cause: str) -> list[Receipt]:
    telemetry.warn("spooled", cause=cause, count=len(items))
    return [receipt_for(item, "spooled") for item in items]


Networks = list[ipaddress.IPv4Network | ipaddress.IPv6Network]


def _networks(listed: str) -> Networks:
    """A malformed entry admits nobody, and must not keep the receiver from serving the others."""
    networks = []
    for entry in re.findall(r"[^\s,;\"']+", listed):
        try:
            networks.append(ipaddress.ip_network(entry, strict=False))
        except ValueError:
            if entry.lower() != "none":
                telemetry.warn("address ignored", entry=entry[:60], cause="it is no IP address or CIDR block")
    return networks


def _is_among(address: str, networks: Networks) -> bool:
    try:
        source = ipaddress.ip_address(address)
    except ValueError:
        return False
    return any(source in network for network in networks)
