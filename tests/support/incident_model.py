"""What a watch should report, worked out the plain way: one reading after another, as they arrive."""

from typing import NamedTuple


class Said(NamedTuple):
    at: float
    received: float
    holds: bool
    clears: bool


def episodes(readings, lasting):
    """Each as when the condition began to hold, when the incident opened, and when it closed or None."""
    found, newest, since = [], float("-inf"), None
    for reading in sorted(readings, key=lambda one: one.received):
        if reading.at <= newest:
            continue
        newest = reading.at
        if found and found[-1][2] is None:
            found[-1][2] = reading.at if reading.clears else None
        elif reading.holds:
            since = reading.at if since is None else since
            if reading.at - since >= lasting:
                found.append([since, reading.at, None])
                since = None
        else:
            since = None
    return list(map(tuple, found))
