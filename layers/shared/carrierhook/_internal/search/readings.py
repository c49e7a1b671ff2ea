"""A device's values over time: what its payloads decode to, its usage, its battery and its signal."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import chain
from typing import Any

from carrierhook._internal.base import choices
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.flattening import unused
from carrierhook._internal.base.threads import parallel_map
from carrierhook._internal.base.values import present
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.fleet.records import DeviceRecord
from carrierhook._internal.history.columns import FROM_THE_PAYLOAD, LABELS, POSITION, REPORTED, Values, reading_key
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.search import events
from carrierhook._internal.search.selected import own_timeline

Json = dict[str, Any]
_Needed = dict[str, tuple[str, ...]]
"""By event type, the members of `data` that must not be cut."""
_NEEDED: _Needed = {kind: (*names, *FROM_THE_PAYLOAD, "sequence") for kind, names in REPORTED.items()}
_DEVICES_AT_ONCE = 100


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
    about: Json
    """Its `device` and `name`, in a table of several devices."""
    values: Values = field(default_factory=Values)

    def order(self) -> tuple[datetime, str, int, str]:
        """Sigfox counts whole seconds, and one usage report can cover many periods."""
        device = self.about.get("device", "")
        return datetime.fromisoformat(self.time), device, self.sequence, self.values.reported.get("start_date", "")


def readings(
    stack: Stack, record: DeviceRecord, since: int = 0, until: int = events.END, fields: Sequence[str] = ()
) -> Readings:
    def read(first: int, last: int) -> Readings:
        return _readings([({}, _whole_entries(stack, record, first, last, _NEEDED))], ("time",))

    return _with_fields(read, since, until, fields, ("time",))


def of_devices(
    stack: Stack,
    device_ids: Sequence[str],
    since: int = 0,
    until: int = events.END,
    fields: Sequence[str] = (),
    watch: events.Progress = iter,
) -> Readings:
    """One table for all of them. Its first fields are `device` and, if one of them has a name, `name`."""

    def each(first: int, last: int) -> Iterator[tuple[Json, list[Json]]]:
        for group in chunks(watch(device_ids), _DEVICES_AT_ONCE):
            records = list(DeviceStore(stack.resources.state).get(group).values())
            entries = parallel_map(lambda record: _own_entries(stack, record, first, last), records)
            for record, whole in zip(records, _made_whole(stack, entries, _NEEDED), strict=True):
                yield present(device=record.state["id"], name=record.state.get("name")), whole

    return _with_fields(lambda first, last: _readings(each(first, last), LABELS), since, until, fields, LABELS)


def track(stack: Stack, record: DeviceRecord, since: int = 0, until: int = events.END) -> list[Json]:
    """Where the device has been, oldest first."""
    return [
        {"time": entry["occurred_at"]} | {name: entry["data"][name] for name in POSITION if name in entry["data"]}
        for entry in _whole_entries(stack, record, since, until, {"location.fixed": POSITION})
        if {"latitude", "longitude"} <= entry["data"].keys()
    ]


def _readings(devices: Iterable[tuple[Json, list[Json]]], labels: Sequence[str]) -> Readings:
    """Takes, for each device, what its rows begin with and its entries. No value gets the name of a label."""
    moments: dict[tuple[Any, ...], _Moment] = {}
    undecoded = raw = 0
    for about, entry in ((about, entry) for about, entries in devices for entry in entries):
        data, kind = entry["data"], entry["type"]
        key = about.get("device"), *reading_key(entry)
        moment = moments.setdefault(key, _Moment(entry["occurred_at"], data.get("sequence", 0), about))
        decoded = moment.values.add(kind, data)
        if kind != "uplink.enriched":
            undecoded += "decode_error" in data
            raw += bool(data.get("payload")) and not decoded and "decode_error" not in data
    return Readings(*_columns(sorted(moments.values(), key=_Moment.order), labels), undecoded, raw)


def _with_fields(
    read: Callable[[int, int], Readings], since: int, until: int, fields: Sequence[str], labels: Sequence[str]
) -> Readings:
    """Keeps the labels and the chosen fields, and the rows that then have a value."""
    found = read(since, until)
    names, rows = found.fields, found.rows
    if fields:
        try:
            names = _fields_among(fields, names, labels)
        except InvalidError:
            # A field that only a rare kind of frame has is no mistake in a time without one.
            known = read(0, events.END).fields if (since, until) != (0, events.END) else names
            names = _fields_among(fields, known, labels) if known else []
        rows = [{name: row[name] for name in (*labels, *names) if name in row} for row in rows]
    rows = [row for row in rows if row.keys() - labels]
    shown = [label for label in labels[1:] if label == "device" or any(label in row for row in rows)]
    return replace(found, fields=[*shown, *names], rows=rows)


def _whole_entries(stack: Stack, record: DeviceRecord, since: int, until: int, needed: _Needed) -> list[Json]:
    """Timeline entries of these types, oldest first."""
    entries = [entry for entry in events.timeline(stack, record, since, until) if entry["type"] in needed][::-1]
    return _made_whole(stack, [entries], needed)[0]


def _own_entries(stack: Stack, record: DeviceRecord, since: int, until: int) -> list[Json]:
    return [entry for entry in own_timeline(stack, record, since, until) if entry["type"] in _NEEDED]


def _made_whole(stack: Stack, timelines: list[list[Json]], needed: _Needed) -> list[list[Json]]:
    """Where a needed member of an entry was cut, its message is read again."""
    cut = {
        entry["id"]: entry["message_id"]
        for entry in chain.from_iterable(timelines)
        if set(entry["data"].get("truncated", ())) & set(needed[entry["type"]])
    }
    if not cut:
        return timelines
    again = events.Reader(stack).with_events(events.Found("", one, []) for one in dict.fromkeys(cut.values()))
    details = (event.detail for _, _, given in again for event in given)
    whole = {detail["id"]: detail["data"] for detail in details if detail["id"] in cut}
    return [[entry | {"data": whole.get(entry["id"], entry["data"])} for entry in entries] for entries in timelines]


def _columns(moments: list[_Moment], labels: Sequence[str]) -> tuple[list[str], list[Json]]:
    """A payload's `battery_v` and the carrier's are two measurements, so they never share a column."""
    decoded = {name: name for one in moments for name in one.values.decoded}
    for label in decoded.keys() & labels:
        decoded[label] = unused(f"decoded.{label}", decoded)
    reported = {
        name: unused(f"carrier.{name}", decoded) if name in decoded else name
        for one in moments
        for name in one.values.reported
    }
    rows = [
        {"time": one.time}
        | one.about
        | {decoded[name]: value for name, value in one.values.decoded.items() if value is not None}
        | {reported[name]: value for name, value in one.values.reported.items()}
        for one in moments
    ]
    return [*decoded.values(), *reported.values()], rows


def _fields_among(fields: Sequence[str], names: list[str], labels: Sequence[str]) -> list[str]:
    chosen = (name for wanted in fields for name in _fields_named(wanted, [*labels, *names]))
    return [name for name in dict.fromkeys(chosen) if name not in labels]


def _fields_named(wanted: str, names: list[str]) -> list[str]:
    """The fields of a list with commas. The name of an object stands for all of its members."""
    if "," in wanted and wanted not in names:
        return [name for one in wanted.split(",") for name in _fields_named(one, names)]
    members = [name for name in names if name.lower().startswith(f"{wanted.strip().lower()}.")]
    return members if members and wanted not in names else [choices.chosen(wanted, names, "reading named")]
