"""Runs the stack's own sync function until it is done."""

import time
from collections.abc import Callable
from typing import Any

from carrierhook._internal.base.errors import InvalidError, UnavailableError
from carrierhook._internal.receiving.stack import Stack

_POLLS_WHILE_BUSY = 180


def sync_now(stack: Stack, request: dict[str, Any], tell: Callable[[str], None] = lambda _: None) -> dict[str, int]:
    """The counts of listed, discovered, changed and removed devices. `tell` gets word of a long wait."""
    polls = 0
    while (result := stack.invoke("SyncFunction", request))["status"] != "done":
        if result["status"] == "not configured":
            raise InvalidError("no carrier is configured for this; run `carrierhook configure`")
        if result["status"] == "paused":
            tell(f"{result['counts'].get('listed', 0)} devices so far...")
            continue
        if not polls:
            tell("Another sync is running; waiting for it...")
        if (polls := polls + 1) > _POLLS_WHILE_BUSY:
            raise UnavailableError("another sync is still running; try again later")
        time.sleep(5)
    return {name: result["counts"].get(name, 0) for name in ("listed", "discovered", "changed", "removed")}
