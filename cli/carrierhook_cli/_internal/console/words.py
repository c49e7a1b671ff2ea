"""How times, states and errors are put into words. Times are in UTC, as in the CLI and in events."""

import logging
from collections.abc import Mapping
from typing import Any, cast

from carrierhook._internal.base import telemetry, times
from carrierhook._internal.events import registry
from carrierhook._internal.fleet import operations as fleet
from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook_cli._internal import output
from carrierhook_cli._internal.explaining import EXPECTED, explain

CARRIERS = {carrier.name: carrier.title for carrier in registry.all_facts()}
_TONES = {
    "good": ("active", "succeeded", "ok", "delivered", "resumed", "activated", "restored"),
    "warn": ("suspended", "throttled", "held", "unrecognized", "threshold_reached", "silent", "expired"),
    "bad": ("overdue", "failed", "refused", "unreadable", "problem", "upload_failed", "device_failed"),
    "info": ("sending", "waiting", "pending", "queued", "in fleet"),
}
_TONE_OF = {word: tone for tone, words in _TONES.items() for word in words}
_TONE_OF |= {"open": "bad", "opened": "bad", "acknowledged": "warn"}
_UNITS = (("d", 2 * 86400, 86400), ("h", 3600, 3600), ("min", 60, 60))


def tone(word: str) -> str:
    """The colour of a state, an outcome or an event type."""
    return _TONE_OF.get(word.rpartition(".")[2], "idle")


def clock(moment: str | None) -> str:
    return f"{output.short_time(moment)} UTC" if moment else "–"  # noqa: RUF001


def ago(moment: str | None) -> str:
    if not moment:
        return "never"
    seconds = (times.now() - times.parse_time(moment)).total_seconds()
    for unit, least, size in _UNITS:
        if abs(seconds) >= least:
            return ("{} {} ago" if seconds > 0 else "in {} {}").format(int(abs(seconds) // size), unit)
    return "just now"


def device_name(device: Mapping[str, Any]) -> str:
    return str(device.get("name") or device["id"])


def state_name(carrier: str, state: str) -> str:
    """Where a device has no line, it is not that its line's state is unknown."""
    return "in fleet" if state == "unknown" and not registry.facts(carrier).has_lines else state


def states(device: Mapping[str, Any]) -> list[str]:
    """The gravest comes first. An alarm replaces a state that would suggest that all is well."""
    state = state_name(device["carrier"], device.get("state") or fleet.state_of(cast(DeviceState, device)))
    alarms = [name for name in ("overdue", "throttled") if device.get(name)]
    return alarms if alarms and state in ("active", "in fleet", "unknown") else [*alarms, state]


def value(reading: Any) -> str:
    return f"{reading:,}" if type(reading) is int else output.safe(reading)[:40]


def heading(name: str) -> str:
    return name[:1].upper() + name[1:].replace("_", " ")


def sentence(said: str) -> str:
    """The CLI's errors and warnings begin in lower case."""
    return said[:1].upper() + said[1:] + ("" if said.endswith((".", "?")) else ".")


def lines(text: str) -> str:
    """Text of several lines, with its other control characters spelled out."""
    return "\n".join(output.safe(line.removesuffix("\r").expandtabs(4)) for line in text.split("\n"))


def flat(members: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, value in members.items():
        found |= flat(value, f"{prefix}{name}.") if isinstance(value, dict) else {prefix + name: value}
    return found


def cause(error: Exception) -> str:
    if isinstance(error, EXPECTED):
        return sentence(explain(error))
    # Another library's error may quote its input, so the page gets only its kind.
    logging.getLogger(__name__).error("A page failed.", exc_info=error)
    return f"Something went wrong ({telemetry.describe(error)}). The terminal has the details."
