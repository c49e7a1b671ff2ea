"""A device's values over time: what its payloads decode to, its usage, its battery and its signal."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from carrierhook._internal.base import choices
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.fleet.records import DeviceRecord
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.search import events
from carrierhook._internal.sheets.csv_export import flattened, unused

Json = dict[str, Any]
_SIGNAL = ("rssi", "snr")
# What the carrier itself reports, by event type.
_REPORTED = {
    "uplink.received": _SIGNAL,
    "uplink.enriched": (*_SIGNAL, "link_quality"),
    "nidd.received": (),
    "device.status_reported": ("battery_v", "temperature_c", *_SIGNAL),
    "repeater.reported": ("battery_v", *_SIGNAL),
    "usage.reported": ("data_usage", "sms_usage", "start_date", "end_date"),
    "usage.throttled": ("usage", "throttling_percentage"),
    "usage.threshold_reached": ("data_used", "data_remaining", "data_usage_alert_percentage"),
}
_FROM_THE_PAYLOAD = ("custom_data", "decoded")
_POSITION = ("latitude", "longitude", "radius_m")


@dataclass(frozen=True)
class Readings:
    fields: list[str]
    rows: list[Json]
    """The `time`, and the fields that have a value then. Oldest first."""
    undecoded: int = 0
    """How many payloads had a `decode_error`."""
    raw: int = 0
    """How many payloads no profile decoded."""


@dataclass
class _Moment:
    time: str
    sequence: int
    decoded: Json = field(default_factory=dict)
    reported: Json = field(default_factory=dict)

    def order(self) -> tuple[datetime, int, str]:
        """Sigfox counts whole seconds, and one usage report can cover many periods."""
        return datetime.fromisoformat(self.time), self.sequence, self.reported.get("start_date", "")


def readings(
    stack: Stack, record: DeviceRecord, since: int = 0, until: int = events.END, fields: Sequence[str] = ()
) -> Readings:
    moments: dict[tuple[Any, ...], _Moment] = {}
    undecoded = raw = 0
    needed = {kind: (*names, *_FROM_THE_PAYLOAD, "sequence") for kind, names in _REPORTED.items()}
    for entry in _whole_entries(stack, record, since, until, needed):
        data, kind = entry["data"], entry["type"]
        # Sigfox reports an uplink twice, the second time with more about the network. That is one reading.
        twinned = kind.startswith("uplink.") and "sequence" in data
        key = entry["occurred_at"], data["sequence"] if twinned else entry["id"]
        moment = moments.setdefault(key, _Moment(entry["occurred_at"], data.get("sequence", 0)))
        decoded = _of_the_payload(data)
        reported = {name: data[name] for name in _REPORTED[kind] if name in data}
        if kind == "uplink.enriched":
            moment.decoded, moment.reported = moment.decoded or decoded, reported | moment.reported
        else:
            moment.decoded, moment.reported = decoded or moment.decoded, moment.reported | reported
            undecoded += "decode_error" in data
            raw += bool(data.get("payload")) and not decoded and "decode_error" not in data
    names, rows = _columns(sorted(moments.values(), key=_Moment.order))
    if fields:
        try:
            names = _fields_among(fields, names)
        except InvalidError:
            # A field that only a rare kind of frame has is no mistake in a time without one.
            known = readings(stack, record).fields if (since, until) != (0, events.END) else names
            names = _fields_among(fields, known) if known else []
        rows = [{name: row[name] for name in ("time", *names) if name in row} for row in rows]
    return Readings(names, [row for row in rows if len(row) > 1], undecoded, raw)


def track(stack: Stack, record: DeviceRecord, since: int = 0, until: int = events.END) -> list[Json]:
    """Where the device has been, oldest first."""
    return [
        {"time": entry["occurred_at"]} | {name: entry["data"][name] for name in _POSITION if name in entry["data"]}
        for entry in _whole_entries(stack, record, since, until, {"location.fixed": _POSITION})
        if {"latitude", "longitude"} <= entry["data"].keys()
    ]


def _whole_entries(
    stack: Stack, record: DeviceRecord, since: int, until: int, needed: dict[str, tuple[str, ...]]
) -> Iterator[Json]:
    """Timeline entries of these types, oldest first. Where a needed member was cut, the message is read again."""
    entries = [entry for entry in events.timeline(stack, record, since, until) if entry["type"] in needed][::-1]
    cut = [entry for entry in entries if set(entry["data"].get("truncated", ())) & set(needed[entry["type"]])]
    whole: dict[str, Json] = {}
    if cut:
        reader, cut_ids = events.Reader(stack), {entry["id"] for entry in cut}
        for group in chunks(dict.fromkeys(entry["message_id"] for entry in cut), 100):
            again = (event for message in reader.get(group).values() for event in reader.events(message))
            whole |= {event.detail["id"]: event.detail["data"] for event in again if event.detail["id"] in cut_ids}
    return (entry | {"data": whole.get(entry["id"], entry["data"])} for entry in entries)


def _of_the_payload(data: Json) -> Json:
    """The profile's readings and Sigfox's. Where the two give one name different values, both are kept."""
    custom, decoded = flattened(data.get("custom_data", {})), flattened(data.get("decoded", {}))
    merged = custom | decoded
    for name, value in custom.items():
        if merged[name] != value:
            merged[unused(f"custom_data.{name}", merged)] = value
    return merged


def _columns(moments: list[_Moment]) -> tuple[list[str], list[Json]]:
    """A payload's `battery_v` and the carrier's are two measurements, so they never share a column."""
    decoded = {name: name for one in moments for name in one.decoded}
    if "time" in decoded:
        decoded["time"] = unused("decoded.time", decoded)
    reported = {
        name: unused(f"carrier.{name}", decoded) if name in decoded else name
        for one in moments
        for name in one.reported
    }
    rows = [
        {"time": one.time}
        | {decoded[name]: value for name, value in one.decoded.items() if value is not None}
        | {reported[name]: value for name, value in one.reported.items()}
        for one in moments
    ]
    return [*decoded.values(), *reported.values()], rows


def _fields_among(fields: Sequence[str], names: list[str]) -> list[str]:
    chosen = (name for wanted in fields for name in _fields_named(wanted, ["time", *names]))
    return [name for name in dict.fromkeys(chosen) if name != "time"]


def _fields_named(wanted: str, names: list[str]) -> list[str]:
    """The fields of a list with commas. The name of an object stands for all of its members."""
    if "," in wanted and wanted not in names:
        return [name for one in wanted.split(",") for name in _fields_named(one, names)]
    members = [name for name in names if name.lower().startswith(f"{wanted.strip().lower()}.")]
    return members if members and wanted not in names else [choices.chosen(wanted, names, "reading named")]
