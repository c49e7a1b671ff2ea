"""The carriers' device lists in one shape."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from carrierhook._internal.base.identifiers import Device
from carrierhook._internal.base.values import as_name
from carrierhook._internal.fleet.device_store import DeviceStore

Row = dict[str, Any]
WARNING_MILLIS = 30 * 86_400_000
"""How long before an ending it is announced."""


@dataclass(frozen=True)
class ListedDevice:
    key: str | None
    """The listing's own name for the device. None for a row that cannot be told from others."""
    device: Device
    data: dict[str, Any]
    cycle_end: int | None = None
    """When its billing cycle ends, in milliseconds. That moves every month, so it is no part of what is compared."""


def lower_name(value: Any) -> str | None:
    return (as_name(value) or "").lower() or None


@dataclass(frozen=True)
class Known:
    device: Device
    data: dict[str, Any]
    message_id: str
    """The message that announced this state. The next one's id is derived from it."""
    removed: bool = False
    at: int = 0
    """That message's time, in milliseconds. Format 1 did not keep it."""


@dataclass(frozen=True)
class Ending:
    """The time at which a device loses its service, unless somebody renews it."""

    what: str
    at: int
    contract: str | None = None


@dataclass(frozen=True)
class Listing:
    kind: str
    account: str | None
    page: Callable[[Any], tuple[list[Row], Any]]
    read: Callable[[Row], ListedDevice]
    whole: bool = True
    """False for a search, from whose result nothing follows about other devices."""
    still_has: Callable[[str], bool] = lambda _: False
    """Asks about one device. Paging by offset skips rows when the list shifts."""
    _: KW_ONLY
    carrier: str
    optional: bool = False
    """An account may lack this list altogether."""
    has_custom_fields: bool = False
    drifted: Callable[[DeviceStore, Mapping[str, Known], int], dict[str, Known]] = lambda *_: {}
    """Of the devices that are listed as before, those whose records a missed callback has left wrong."""
    endings: Callable[[Row], Iterable[Ending]] = lambda _: ()

    @property
    def name(self) -> str:
        return f"{self.kind}/{self.account}" if self.account else self.kind
