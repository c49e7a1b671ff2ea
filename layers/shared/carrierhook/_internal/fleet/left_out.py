"""The devices that were picked or listed, and that a plan leaves out."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.plain import counted
from carrierhook._internal.fleet.device_state import DeviceState

REMOVED = "the carrier no longer lists it"
_MOST_REASONS, _MOST_NAMED = 10, 3


class LeftOut(NamedTuple):
    device_id: str
    name: str | None
    reason: str

    @classmethod
    def of(cls, device: DeviceState, reason: str) -> "LeftOut":
        return cls(device["id"], device.get("name"), reason)


def describe(left_out: Iterable[LeftOut]) -> Iterator[str]:
    """A line for each reason, with the first of its devices."""
    by_reason: dict[str, list[LeftOut]] = {}
    for one in left_out:
        by_reason.setdefault(one.reason, []).append(one)
    groups = list(by_reason.items())
    for reason, devices in groups[:_MOST_REASONS]:
        named = [f"{one.device_id} ({one.name})" if one.name else one.device_id for one in devices[:_MOST_NAMED]]
        more = f" and {len(devices) - _MOST_NAMED:,} more" if devices[_MOST_NAMED:] else ""
        yield f"Left out {', '.join(named)}{more}: {reason}."
    if others := sum(len(devices) for _, devices in groups[_MOST_REASONS:]):
        yield f"Left out {counted(others, 'more device')} for other reasons."


def none_is_left(left_out: Iterable[LeftOut]) -> InvalidError:
    return InvalidError(" ".join(["no device is left, so nothing was done.", *describe(left_out)]).removesuffix("."))
