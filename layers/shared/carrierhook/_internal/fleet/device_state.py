"""What is known of one device. `devices --json` prints this, so no member is ever renamed."""

from typing import Any, NotRequired, Required, TypedDict

from carrierhook._internal.base.identifiers import Device


class Position(TypedDict, total=False):
    at: str
    latitude: float
    longitude: float
    radius_m: float


class Reading(TypedDict, total=False):
    at: str
    values: Any
    truncated: list[str]
    """The names of the values that did not fit."""


class Throttling(TypedDict, total=False):
    at: str
    throttling_percentage: float


class Silence(TypedDict):
    at: str
    watch: str
    last_seen: str
    every_seconds: int
    grace_seconds: int
    device_id: NotRequired[str]
    """The id that the device had when it became overdue, if it has another now."""


class DeviceState(TypedDict, total=False):
    """Times are RFC 3339. `at` says as of when a member is so."""

    id: Required[str]
    """Its most lasting identifier, as `kind:value`."""
    carrier: Required[str]
    identifiers: Required[Device]
    former_identifiers: list[str]
    name: str
    """Its tag `name`, or else its name at the carrier."""
    carrier_name: str
    """Its name at the carrier, where a tag has taken its place."""
    tags: dict[str, str]
    groups: list[str]
    custom_fields: dict[str, str]
    """Verizon's, under the selector's keys `custom_field_1` to `custom_field_5`."""
    account: str
    device_type: str
    profile: str
    firmware: str
    line_state: str
    service_plan: str
    sigfox_state: str
    listed: dict[str, bool]
    """For each of the carrier's listings that has ever had it, whether it still does."""
    last_seen: str
    """Its last sign of life."""
    last_event: str
    last_payload: str
    last_reading: Reading
    lost_messages: int
    position: Position
    usage: dict[str, Any]
    """The data of its latest usage event."""
    throttled: Throttling
    overdue: Silence
