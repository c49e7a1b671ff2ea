"""The `data` of the events about silence."""

from typing import Any

from carrierhook._internal.base.times import parse_time
from carrierhook._internal.events.envelope import Draft
from carrierhook._internal.events.event_type import EventType
from carrierhook._internal.events.models import CarrierModel, Integer, Text, Time, about


class Notice(CarrierModel):
    watch: Text = about("The name of the watch.")
    last_seen: Time = about("The device's last sign of life before the silence.")


class Overdue(Notice):
    every_seconds: Integer = about("How often the watch expects to hear from it.")
    grace_seconds: Integer = about("How much longer the watch waited.")


class Resumed(Notice):
    seen_at: Time = about("When it was heard again.")
    away_seconds: Integer = about("The time from `last_seen` to `seen_at`.")


class Unwatched(Notice):
    reason: Text = about("`no_watch`, `longer_interval`, `removed`, or its state at the carrier, such as `suspended`.")


EVENT_TYPES = {
    "device.overdue": EventType(Overdue, "A watched device has been silent for too long."),
    "device.resumed": EventType(Resumed, "An overdue device was heard again."),
    "device.unwatched": EventType(Unwatched, "An overdue device is no longer expected to report."),
}


def read(notice: dict[str, Any]) -> Draft:
    data = EVENT_TYPES[notice["type"]].model.read(notice["data"])
    return Draft(notice["type"], data, notice["device"], parse_time(notice["occurred_at"]), notice["account"])
