"""What the receivers and API Gateway turned away. Nothing of it is stored, so this reads their logs."""

import heapq
from collections.abc import Iterator
from itertools import islice
from typing import Any

from carrierhook._internal.base.values import integer_or_none
from carrierhook._internal.health.logs import newest_first, parsed, time_of
from carrierhook._internal.receiving.stack import Stack

Refusal = dict[str, Any]
MOST = 10_000
_FACTS = ("status", "reason", "address", "route", "request_id")
_BY_THE_GATEWAY = '{ $.reason != "-" || $.status = "429" }'
_GATEWAY_REASONS = {
    "ACCESS_DENIED": "the address is not allowed on this route",
    "MISSING_AUTHENTICATION_TOKEN": "there is no such route or method",
    "THROTTLED": "past ThrottleRate, or the account's quota",
    "REQUEST_TOO_LARGE": "the body is too large",
    "INTEGRATION_TIMEOUT": "the receiver did not answer in time",
    "INTEGRATION_FAILURE": "Lambda did not run the receiver",
    "API_CONFIGURATION_ERROR": "Lambda did not run the receiver",
}


def has_access_log(stack: Stack) -> bool:
    return bool(stack.values.get("AccessLogGroup"))


def find_refusals(stack: Stack, since: int, limit: int | None = None) -> list[Refusal]:
    """The latest ones, newest first. The gateway's have no route, since its log holds no path."""
    sources = [_by_receiver(stack, group, since) for group in stack.values["ReceiverLogGroups"].split(",")]
    if has_access_log(stack):
        sources.append(_by_gateway(stack, since))
    return list(islice(heapq.merge(*sources, key=lambda refusal: refusal["at"], reverse=True), limit or MOST))


def _by_receiver(stack: Stack, group: str, since: int) -> Iterator[Refusal]:
    for entry in newest_first(stack, group, since, None, "refused"):
        line = parsed(entry["message"])
        if line.get("message") == "refused":
            facts = {name: line[name] for name in _FACTS if line.get(name) is not None}
            yield {"at": time_of(entry), **facts, "by": "receiver"}


def _by_gateway(stack: Stack, since: int) -> Iterator[Refusal]:
    for entry in newest_first(stack, stack.values["AccessLogGroup"], since, None, _BY_THE_GATEWAY):
        line = parsed(entry["message"])
        status = integer_or_none(line.get("status")) or 0
        # A receiver's own refusal has no error type, and none answers 429.
        kind = str(line.get("reason") or "").strip("-") or ("THROTTLED" if status == 429 else "")
        if kind and status >= 400:
            reason, address = _GATEWAY_REASONS.get(kind, kind), line.get("address", "-")
            yield {"at": time_of(entry), "status": status, "reason": reason, "address": address, "by": "gateway"}
