"""A difference between two syncs: the body of its message, and the event that is read from it."""

from carrierhook._internal.base.values import present
from carrierhook._internal.carriers.listings import Known, ListedDevice, Listing
from carrierhook._internal.events.envelope import Draft
from carrierhook._internal.events.models import Expiring, Listed
from carrierhook._internal.receiving.resources import Json
from carrierhook._internal.sync.expiring import EXPIRING


def describe(listing: Listing, old: Known | None, new: ListedDevice | None) -> Json:
    latest = new or old
    assert latest is not None
    data = {"listing": listing.kind} | latest.data
    kind = "removed" if new is None else "discovered" if old is None or old.removed else "changed"
    if old and new and kind == "changed":
        before, after = old.device | old.data, new.device | new.data
        data["changes"] = {
            name: present(**{"from": before.get(name), "to": after.get(name)})
            for name in sorted(before | after)
            if before.get(name) != after.get(name)
        }
    return present(type=f"device.{kind}", account=listing.account, device=latest.device, data=data)


def read(difference: Json) -> list[Draft]:
    data = (Expiring if difference["type"] == EXPIRING else Listed).read(difference["data"])
    return [Draft(difference["type"], data, difference["device"], account=difference.get("account"))]
