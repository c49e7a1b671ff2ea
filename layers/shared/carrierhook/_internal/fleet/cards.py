"""A card holds what was said under one identifier. Which cards make a device is decided on reading.

Nothing is merged when an event is filed, so a late or repeated event has nothing to undo.
"""

from bisect import bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any, NamedTuple

from carrierhook._internal.base.identifiers import Device, agree
from carrierhook._internal.fleet.observations import CLOSES, Observation, UsagePeriod, can_change_hands, keys_of
from carrierhook._internal.fleet.sequence import Sequence
from carrierhook._internal.fleet.tenures import Sighting as Sighting
from carrierhook._internal.fleet.tenures import news_in, owners

_MAX_SIGHTINGS, _MAX_HOLDERS = 200, 20
_RANK = itemgetter(0, 1)


class Fact(NamedTuple):
    at: int
    tiebreak: str
    value: Any


class Place(NamedTuple):
    """Where a device stands in one of the fleet's lists."""

    list: str
    position: str
    """What the list is ordered by. Empty where that is the device's id."""
    revision: int
    """The card's, when it took the place. No place is used twice, so a late delete never hits a live one."""
    carrier: str = ""
    """Each carrier has its own lists. Empty where the device's id implies it."""


class Placement(NamedTuple):
    """Kept on a device's home card, which is the card of its id."""

    places: list[Place]
    near: list[str] | None
    """The device's other cards that hold facts or sightings. None if a SIM or number has ever changed hands."""


class Clock(NamedTuple):
    """The last message that came straight from the carrier with a time far from that of its arrival."""

    received: int
    stated: int
    sequence: int | None
    behind: int
    """By how much the device's times are known to be behind. Negative if they are ahead, and 0 if it is not known."""


@dataclass
class Card:
    sightings: list[Sighting] = field(default_factory=list)
    """Those in which this is the most lasting identifier."""
    holders: list[str] = field(default_factory=list)
    """The cards whose sightings name this identifier, or the SIM that carries it."""
    facts: dict[str, list[Fact]] = field(default_factory=dict)
    """For each field, the latest value from each stretch of time in which the identifier had one owner."""
    sequence: Sequence = field(default_factory=Sequence)
    placement: Placement | None = None
    clock: Clock | None = None
    meters: tuple[UsagePeriod, ...] = ()
    """The latest usage reports, each from another start, by which to tell that a total has grown."""

    def copy(self) -> "Card":
        """Filing replaces a field's facts and the sequence's runs, and never changes them in place."""
        sequence = Sequence(**vars(self.sequence))
        lists = list(self.sightings), list(self.holders)
        return Card(*lists, dict(self.facts), sequence, self.placement, self.clock, self.meters)

    def neighbours(self) -> set[str]:
        return {*self.holders, *(key for sighting in self.sightings for key in keys_of(sighting.together))}


def file_sighting(cards: dict[str, Card], seen: Observation) -> list[tuple[str, int]]:
    """Notes which identifiers belong together. Gives each card whose past this may divide, and when."""
    card = cards.setdefault(seen.key, Card())
    if len(seen.together) < 2 and not seen.boundary:
        return []
    keys, new = keys_of(seen.together), Sighting(seen.at, seen.at, seen.together, seen.boundary)
    for key in keys[1:]:
        _add_holders(cards.setdefault(key, Card()), [seen.key])
    contested = _contested(cards, keys, new)
    before = _handovers(contested)
    if not _extend(card, new, contested):
        card.sightings = sorted([*card.sightings, new], key=_RANK)[-_MAX_SIGHTINGS:]
    # A number goes where its SIM goes, so it must hear of the SIM's other devices too.
    for key in keys:
        for sighting in _sightings_near(cards, key):
            named = keys_of(sighting.together)
            for carried in named[named.index(key) + 1 :] if key in named else ():
                if carried in cards:
                    _add_holders(cards[carried], cards[key].holders)
    return [(key, at) for key, at in sorted(_handovers(contested) - before) if _has_facts_since(cards[key], at)]


def file_facts(cards: dict[str, Card], key: str, at: int, event_id: str, facts: Mapping[str, Any]) -> None:
    card = cards.setdefault(key, Card())
    changes, tiebreak = _changes(cards, key), event_id[:8]
    for name, value in facts.items():
        _keep(card, name, Fact(at, tiebreak, value), changes)


def file_ranked(cards: dict[str, Card], key: str, facts: Iterable[tuple[str, Fact]]) -> None:
    """Files named facts that each have their own time and tiebreak."""
    changes = _changes(cards, key)
    for name, fact in facts:
        _keep(cards[key], name, fact, changes)


def _keep(card: Card, name: str, fact: Fact, changes: list[int]) -> None:
    known = sorted([*card.facts.get(name, ()), fact], key=_RANK)
    card.facts[name] = list({bisect_right(changes, one.at): one for one in known}.values()) if changes else known[-1:]


def forget_future(card: Card, horizon: int, moment: int) -> None:
    """Format 1 believed any time. What it dated past the horizon counts as of this moment."""
    for name, facts in card.facts.items():
        card.facts[name] = [fact._replace(at=moment) if fact.at > horizon else fact for fact in facts]
    card.sightings = [
        one._replace(first=min(one.first, moment), last=moment) if one.last > horizon else one for one in card.sightings
    ]
    if card.sequence.runs and card.sequence.runs[-1][1] > horizon:
        real = [run for run in card.sequence.runs if run[1] <= horizon]
        card.sequence = Sequence(real, min(card.sequence.settled_until, moment), card.sequence.lost_before)


def _add_holders(card: Card, holders: list[str]) -> None:
    if new := [holder for holder in holders if holder not in card.holders]:
        card.holders = [*card.holders, *new][-_MAX_HOLDERS:]


def _contested(cards: Mapping[str, Card], keys: list[str], *new: Sighting) -> dict[str, Card]:
    """The cards that are linked to these. Empty, as it is for most devices, if no identifier can have changed hands."""
    linked: dict[str, Card] = {}
    said: Device = {}
    in_doubt, waiting = False, list(keys)
    while waiting:
        if (key := waiting.pop()) in linked or key not in cards:
            continue
        linked[key] = card = cards[key]
        waiting += card.holders
        for _, _, together, boundary in (*card.sightings, *new) if key == keys[0] else card.sightings:
            in_doubt |= boundary == CLOSES
            if together.items() <= said.items():
                continue
            # An IMEI and an MEID that share a SIM may be two devices.
            if not can_change_hands(key):
                in_doubt |= said.setdefault("", key) != key
            in_doubt |= not agree(together, said)
            said |= together
            waiting += keys_of(together)
    return linked if in_doubt else {}


def _extend(card: Card, new: Sighting, contested: Mapping[str, Card]) -> bool:
    """Lets an equal sighting cover this one too, so that a card does not grow with every message."""
    equal = [(index, old) for index, old in enumerate(card.sightings) if old[2:] == new[2:]]
    if any(new.first in old[:2] for _, old in equal):
        return True
    if new.boundary or not equal:
        return False
    others = [sighting for one in contested.values() for sighting in one.sightings]
    against = [at for other in others if _contradicts(other, new.together) for at in other[:2]]
    needed = news_in([*others, new], new.together) if contested else ()
    for index, old in equal:
        first, dropped, last = sorted((old.first, old.last, new.first))
        if (dropped not in needed or dropped in (first, last)) and not any(first <= at <= last for at in against):
            card.sightings[index] = old._replace(first=first, last=last)
            return True
    return False


def _contradicts(other: Sighting, together: Device) -> bool:
    return bool((other.boundary or not agree(other.together, together)) and other.together.items() & together.items())


def _sightings_near(cards: Mapping[str, Card], key: str) -> list[Sighting]:
    return [sighting for near in (key, *cards[key].holders) if near in cards for sighting in cards[near].sightings]


def _handovers(contested: Mapping[str, Card]) -> set[tuple[str, int]]:
    """Each identifier that changed hands, and when."""
    tenures = (tenure for owner in owners(contested) for tenure in owner.tenures) if contested else ()
    return {(key, since) for key, since, _ in tenures if since and key in contested and can_change_hands(key)}


def _changes(cards: Mapping[str, Card], key: str) -> list[int]:
    """The times at which the identifier changed hands."""
    if not can_change_hands(key):
        return []
    return sorted(at for moved, at in _handovers(_contested(cards, [key])) if moved == key)


def _has_facts_since(card: Card, at: int) -> bool:
    return any(fact.at >= at for facts in card.facts.values() for fact in facts)
