"""The messages from which `device.overdue`, `device.resumed` and `device.unwatched` are published. No I/O.

Each id is made from the silence that it is about, so a notice that is written twice is stored once.
"""

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any

from carrierhook._internal.base.ids import content_id
from carrierhook._internal.base.text import dump_json
from carrierhook._internal.base.times import millis, parse_time, rfc3339
from carrierhook._internal.events.message import WATCH, Message
from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook._internal.watching.watches import Watch, strictest, switched_off


def overdue(device: DeviceState, watch: Watch, now: datetime) -> Message:
    data: dict[str, Any] = {"watch": watch.name, "last_seen": device["last_seen"]}
    data |= {"every_seconds": watch.every, "grace_seconds": watch.grace_seconds}
    silence = content_id(WATCH, device["id"], device["last_seen"], device.get("calm_since", 0))
    return _message(silence, "device.overdue", device, now, data, now, data | {"at": rfc3339(now)})


def ending(device: DeviceState, watches: Iterable[Watch], now: datetime) -> Message | None:
    """For a device that is marked as overdue, and has been heard again or need not be heard any more."""
    if not (mark := device.get("overdue")) or "last_seen" not in device:
        return None
    before, seen = parse_time(mark["last_seen"]), parse_time(device["last_seen"])
    watch = strictest(watches, device)
    late = watch is not None and millis(seen) + watch.allowance <= millis(now)
    # An old message that arrives after the alarm ends no silence, unless it shows that there was none.
    if seen > before and (seen >= parse_time(mark["at"]).replace(microsecond=0) or not late):
        data = {"seen_at": device["last_seen"], "away_seconds": round((seen - before).total_seconds())}
        return _ending("device.resumed", device, seen, data, now)
    reason = switched_off(device) or ("no_watch" if watch is None else None if late else "longer_interval")
    return _ending("device.unwatched", device, now, {"reason": reason}, now) if reason else None


def _ending(event_type: str, device: DeviceState, at: datetime, data: dict[str, Any], now: datetime) -> Message:
    """Both endings share an id, so a silence ends once. It is dated after the alarm, which it replaces."""
    mark = device["overdue"]
    at = max(at, parse_time(mark["at"]) + timedelta(milliseconds=1))
    data = {"watch": mark["watch"], "last_seen": mark["last_seen"]} | data
    return _message(content_id(WATCH, "ended", device["id"], mark["at"]), event_type, device, at, data, now, mark)


def _message(
    message_id: str, event_type: str, device: DeviceState, at: datetime, data: Any, now: datetime, silence: Any
) -> Message:
    """`silence` is what the notice's incident is made from. An earlier release passes over it."""
    body = {"type": event_type, "device": device["identifiers"], "account": device.get("account")}
    body |= {"occurred_at": rfc3339(at), "data": data, "silence": {"device_id": device["id"]} | silence}
    return Message(message_id, f"{WATCH}/{device['carrier']}", now, dump_json(body))
