"""Runs the stack's own sync function until it is done."""

import time
from typing import Any

from carrierhook.errors import InvalidError, UnavailableError
from carrierhook_cli import output
from carrierhook_cli.stack import Stack

_POLLS_WHILE_BUSY = 180


def run_sync(stack: Stack, request: dict[str, Any]) -> dict[str, int]:
    """The counts of listed, discovered, changed and removed devices."""
    polls = 0
    while (result := stack.invoke("SyncFunction", request))["status"] != "done":
        if result["status"] == "not configured":
            raise InvalidError("no carrier is configured for this; run `carrierhook configure`")
        if result["status"] == "paused":
            output.note(f"{result['counts'].get('listed', 0)} devices so far...")
            continue
        if not polls:
            output.note("Another sync is running; waiting for it...")
        if (polls := polls + 1) > _POLLS_WHILE_BUSY:
            raise UnavailableError("another sync is still running; try again later")
        time.sleep(5)
    return {name: result["counts"].get(name, 0) for name in ("listed", "discovered", "changed", "removed")}
