"""Which values of an event are readings, and what they are called. No I/O."""

from dataclasses import dataclass, field
from typing import Any

from carrierhook._internal.base.flattening import flattened, unused

Json = dict[str, Any]
_SIGNAL = ("rssi", "snr")
# What the carrier itself reports, by event type.
REPORTED = {
    "uplink.received": _SIGNAL,
    "uplink.enriched": (*_SIGNAL, "link_quality"),
    "nidd.received": (),
    "device.status_reported": ("battery_v", "temperature_c", *_SIGNAL),
    "repeater.reported": ("battery_v", *_SIGNAL),
    "usage.reported": ("data_usage", "sms_usage", "start_date", "end_date"),
    "usage.throttled": ("usage", "throttling_percentage"),
    "usage.threshold_reached": ("data_used", "data_remaining", "data_usage_alert_percentage"),
}
FROM_THE_PAYLOAD = ("custom_data", "decoded")
LABELS = ("time", "device", "name")
"""The columns that are no readings."""
POSITION = ("latitude", "longitude", "radius_m")


@dataclass
class Values:
    """Those of one reading."""

    decoded: Json = field(default_factory=dict)
    reported: Json = field(default_factory=dict)

    def add(self, event_type: str, data: Json) -> bool:
        """Takes an uplink and its twin in either order. True if something was decoded from this payload."""
        decoded = _of_the_payload(data)
        reported = {name: data[name] for name in REPORTED[event_type] if name in data}
        if event_type == "uplink.enriched":
            self.decoded, self.reported = self.decoded or decoded, reported | self.reported
        else:
            self.decoded, self.reported = decoded or self.decoded, self.reported | reported
        return bool(decoded)


def reading_key(entry: Json) -> tuple[str, int | str]:
    """Sigfox reports an uplink twice, the second time with more about the network. That is one reading."""
    twinned = entry["type"].startswith(("uplink.", "location.")) and "sequence" in entry["data"]
    return entry["occurred_at"], entry["data"]["sequence"] if twinned else entry["id"]


def _of_the_payload(data: Json) -> Json:
    """The profile's readings and Sigfox's. Where the two give one name different values, both are kept."""
    custom, decoded = flattened(data.get("custom_data", {})), flattened(data.get("decoded", {}))
    merged = custom | decoded
    for name, value in custom.items():
        if merged[name] != value:
            merged[unused(f"custom_data.{name}", merged)] = value
    return merged
