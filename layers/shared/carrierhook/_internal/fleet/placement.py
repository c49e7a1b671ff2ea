"""Which of the fleet's lists a device belongs in, and what it adds to the fleet's counts."""

from collections import Counter
from collections.abc import Iterable, Mapping

from carrierhook._internal.events import registry
from carrierhook._internal.fleet.cards import Card, Place, Placement
from carrierhook._internal.fleet.records import DeviceRecord, inferred_carrier, record_of, state_of
from carrierhook._internal.fleet.tenures import owners

ALL, HEARD, NAME, ICCID, LOCATED, THROTTLED, OVERDUE = (
    "all",
    "heard",
    "name",
    "iccid",
    "located",
    "throttled",
    "overdue",
)
STATE = "is:"
CARRIERS = tuple(sorted(registry.names()))
# A move costs two writes, as much again as the rest of an uplink's tracking. So a device's place in the list
# by silence may be this much older than its last sign of life, and readers check the record.
HEARD_LAG_SECONDS = 86_400
_MAX_POSITION = 60


def state_list(state: str) -> str:
    return STATE + state.lower()[:_MAX_POSITION]


def heard_position(at: int) -> str:
    return f"{max(at, 0) // 1000:012d}"


def name_position(name: str) -> str:
    return " ".join(name.casefold().split())[:_MAX_POSITION]


def iccid_position(iccid: str) -> str:
    """Backwards, so that the last digits are a prefix. Some print an ICCID with an F as padding."""
    return iccid.rstrip("fF")[::-1][:_MAX_POSITION]


def positions(record: DeviceRecord) -> dict[str, str]:
    """The device's lists, each with its position there."""
    device = record.state
    found = {ALL: "", state_list(state_of(device)): "", HEARD: heard_position(record.times.get("last_seen", 0))}
    for name, fact in ((LOCATED, "position"), (THROTTLED, "throttled"), (OVERDUE, "overdue")):
        if fact in device:
            found[name] = ""
    if "name" in device:
        found[NAME] = name_position(device["name"])
    if "iccid" in device["identifiers"]:
        found[ICCID] = iccid_position(device["identifiers"]["iccid"])
    return found


def relist(cards: Mapping[str, Card], revisions: Mapping[str, int], homes: Iterable[str]) -> list[DeviceRecord]:
    """Brings the placements of these homes up to date, from a group of linked cards. Gives their devices."""
    everyone = owners(cards)
    found = [record for owner in everyone if (record := record_of(owner, cards))]
    listed = []
    for key in homes:
        card, own = cards[key], [record for record in found if record.state["id"] == key]
        near = sorted(other for other, one in cards.items() if other != key and (one.facts or one.sightings))
        held, revision = places_of(card), revisions.get(key, 0) + 1
        places = [place for record in own for place in _places(record, held, revision)]
        card.placement = Placement(places, near if len(everyone) == 1 else None) if own else None
        listed += own
    return listed


def places_of(card: Card | None) -> list[Place]:
    return card.placement.places if card and card.placement else []


def tallies(device_id: str, lists: Iterable[str], carrier: str = "") -> Counter[str]:
    """What a device in these lists adds to the counts."""
    counted = (name for name in lists if name.startswith(STATE) or name in (THROTTLED, OVERDUE))
    return Counter(f"{carrier or inferred_carrier(device_id)}#{name}" for name in counted)


def _places(record: DeviceRecord, held: list[Place], revision: int) -> list[Place]:
    carrier = "" if record.state["carrier"] == inferred_carrier(record.state["id"]) else record.state["carrier"]
    held = held if held and held[0].carrier == carrier else []
    return [_place(name, at, held) or Place(name, at, revision, carrier) for name, at in positions(record).items()]


def _place(name: str, position: str, held: list[Place]) -> Place | None:
    """The place that the device can keep."""
    for place in held:
        if place.list == name and (
            place.position == position
            or (name == HEARD and 0 < int(position) - int(place.position) <= HEARD_LAG_SECONDS)
        ):
            return place
    return None
