"""What the receivers turned away. Nothing of it is stored, so this reads their logs."""

import json
from typing import Any

from carrierhook.times import from_millis, rfc3339
from carrierhook_cli.stack import Stack

_FACTS = ("status", "reason", "address", "route", "request_id")
_MOST_FOR_EACH_RECEIVER = 10_000


def find_refusals(stack: Stack, since: int) -> list[dict[str, Any]]:
    """Newest first."""
    paginator = stack.aws.client("logs").get_paginator("filter_log_events")
    found = []
    for group in stack.values["ReceiverLogGroups"].split(","):
        pages = paginator.paginate(
            logGroupName=group,
            startTime=since,
            filterPattern="refused",
            PaginationConfig={"MaxItems": _MOST_FOR_EACH_RECEIVER},
        )
        for entry in (entry for page in pages for entry in page["events"]):
            line = _parsed(entry["message"])
            if line.get("message") == "refused":
                at = rfc3339(from_millis(entry["timestamp"]), always_millis=True)
                found.append({"at": at} | {name: line[name] for name in _FACTS if name in line})
    return sorted(found, key=lambda refusal: refusal["at"], reverse=True)


def _parsed(line: str) -> dict[str, Any]:
    try:
        document = json.loads(line)
    except ValueError:
        return {}
    return document if isinstance(document, dict) else {}
