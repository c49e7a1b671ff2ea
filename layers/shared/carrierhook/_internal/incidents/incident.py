"""An incident: one stretch of time in which a watch's condition holds for one device. No I/O."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.identifiers import Device
from carrierhook._internal.base.ids import content_id
from carrierhook._internal.base.times import from_millis, millis, parse_time, rfc3339, spelled
from carrierhook._internal.base.values import present
from carrierhook._internal.incidents.conditions import SILENCE

CLEARED, CYCLE_ENDED = "cleared", "cycle_ended"


@dataclass(frozen=True)
class Incident:
    """Times are RFC 3339."""

    id: str
    watch: str
    kind: str
    condition: str
    since: str
    opened_at: str
    values: dict[str, Any]
    device_id: str
    device: Device
    carrier: str
    """These three are as they were when it opened."""
    closed_at: str | None = None
    reason: str | None = None
    closing_values: dict[str, Any] | None = None
    acknowledged_at: str | None = None
    note: str | None = None
    action: dict[str, Any] | None = None
    """What `--then` last did about it, or why it did not: the members that `incident.action_reported` adds."""

    @classmethod
    def of(cls, document: Mapping[str, Any]) -> "Incident":
        return cls(**{one.name: document[one.name] for one in fields(cls) if one.name in document})

    @property
    def document(self) -> dict[str, Any]:
        return present(**vars(self))

    @property
    def opened(self) -> int:
        return millis(parse_time(self.opened_at))

    def closed(self, at: int, reason: str, values: dict[str, Any] | None = None) -> "Incident":
        """Whatever the clocks say, it closes no earlier than it opened."""
        return replace(self, closed_at=rfc3339(from_millis(max(at, self.opened))), reason=reason, closing_values=values)


def incident_id(opened: int, *about: Any) -> str:
    """It begins with the second in which the incident opened, so ids sort by time."""
    return f"{first_id_from(opened)}-{content_id(opened, *about)[:10]}"


def first_id_from(moment: int) -> str:
    return f"{min(moment // 1000, 0xFFFFFFFF):08x}"


def opened_by(incident_id: str) -> str:
    """To the second."""
    return rfc3339(from_millis(int(incident_id[:8], 16) * 1000))


def typed_id(text: str) -> str:
    if not re.fullmatch(r"[0-9a-f]{8}-[0-9a-f]{10}", typed := text.strip().lower()):
        raise InvalidError(f"{text[:80]!r} is no incident's id; `carrierhook incidents --open` shows them")
    return typed


def of_silence(mark: Mapping[str, Any], device_id: str, device: Device, carrier: str) -> Incident:
    """From a record's `overdue`, or a notice's copy of it. The id follows from that alone, so both agree on it."""
    opened, device_id = parse_time(mark["at"]), mark.get("device_id", device_id)
    return Incident(
        id=incident_id(millis(opened), SILENCE, device_id),
        watch=mark["watch"],
        kind=SILENCE,
        condition=silence_text(mark["every_seconds"] + mark["grace_seconds"]),
        since=mark["last_seen"],
        opened_at=rfc3339(opened),
        values={"last_seen": mark["last_seen"]},
        device_id=device_id,
        device=device,
        carrier=carrier,
    )


def silence_text(seconds: int) -> str:
    return f"silent for {spelled(seconds)}"


def cap_rank(values: Mapping[str, Any], device_id: str) -> list[Any]:
    """The order in which a cap takes lines: the furthest over first, by the figures that its condition names."""
    figures = {name.lower(): value for name, value in values.items()}
    return [*(-figures.get(name, 0) for name in ("usage_percent", "usage_mb", "forecast_percent")), device_id]
