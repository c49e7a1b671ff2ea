"""Announces once that a device's token or contract is about to end."""

from collections.abc import Iterable
from datetime import datetime

from carrierhook._internal.aws.dynamodb import expiry
from carrierhook._internal.aws.state import Entry, Key
from carrierhook._internal.base.ids import content_id
from carrierhook._internal.base.text import dump_json
from carrierhook._internal.base.times import from_millis, millis, rfc3339
from carrierhook._internal.base.values import present
from carrierhook._internal.carriers.listings import WARNING_MILLIS, Ending, ListedDevice, Listing, Row
from carrierhook._internal.events.message import SYNC, Message
from carrierhook._internal.receiving.resources import Resources

EXPIRING = "device.expiring"
_DAY, _SHARDS = 86_400_000, 8


def announce(resources: Resources, listing: Listing, rows: Iterable[Row], at: datetime) -> int:
    """Gives the number of new messages.

    What has been announced has items of its own, since 4cb3b05 would take a new member of the inventory for a change.
    """
    due: dict[Key, tuple[ListedDevice, Ending]] = {}
    for row in rows:
        for ending in listing.endings(row):
            if not 0 < ending.at - millis(at) <= WARNING_MILLIS:
                continue
            if (listed := listing.read(row)).key and listed.data.get("state") != "deleted":
                # By the day, since a token that is cut short by its contract ends with it.
                name = f"{listed.key}#{from_millis(ending.at).date()}"
                due.setdefault(Key.sharded(f"inventory#expiring/{listing.name}", name, _SHARDS), (listed, ending))
    announced = resources.state.get_many(due)
    new = {key: one for key, one in due.items() if key not in announced}
    if new:
        # A run that dies between the two writes stores the same message again, under the same id.
        resources.messages.add([_message(listing, key.sort, *one, at) for key, one in new.items()])
        resources.state.put_many(Entry(key, one.what, expiry(one.at, 30)) for key, (_, one) in new.items())
    return len(new)


def _message(listing: Listing, name: str, listed: ListedDevice, ending: Ending, at: datetime) -> Message:
    data = present(
        what=ending.what,
        ends_at=rfc3339(from_millis(ending.at)),
        days_left=(ending.at - millis(at)) // _DAY,
        contract_id=ending.contract,
        name=listed.data.get("name"),
    )
    body = present(type=EXPIRING, account=listing.account, device=listed.device, data=data)
    return Message(content_id(SYNC, listing.name, EXPIRING, name), f"{SYNC}/{listing.carrier}", at, dump_json(body))
