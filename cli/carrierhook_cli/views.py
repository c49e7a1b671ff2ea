"""How events and devices look in an 80-column terminal."""

from typing import Any

from carrierhook.tracking.devices import DeviceRecord
from carrierhook_cli import output

EVENT_HEADINGS = ("event", "device", "data")


def event_row(event: dict[str, Any], width: int = 27) -> tuple[str, str, str]:
    detail = event["detail"]
    device = output.device_name(detail.get("device"))
    if len(device) > 20:
        device = f"{device.partition(':')[0][:6]}:...{device[-10:]}"
    return event["detail-type"], device, output.brief(detail["data"], width)


def show_device(record: DeviceRecord, timeline: list[dict[str, Any]]) -> None:
    output.fields({name: value for name, value in record.state.items() if name not in ("id", "last_event")})
    output.say()
    rows = [(output.short_time(one["occurred_at"]), one["type"], output.brief(one["data"], 29)) for one in timeline]
    output.table(("time (UTC)", "event", "data"), rows, "Its timeline has expired.")
