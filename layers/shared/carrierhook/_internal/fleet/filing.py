"""Changes cards, and keeps the fleet's lists and counts in step with them, whoever else writes at the same time.

A device's places in the lists are part of its home card, and the counts change in one transaction with that card.
An entry is put in a list before the card that claims it, and is deleted after, so no device is ever missing.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from carrierhook._internal.aws.retries import attempts
from carrierhook._internal.aws.state import Entry, Key, State
from carrierhook._internal.fleet import tag_index
from carrierhook._internal.fleet.card_store import CardLoader, card_of, document_of, key_of
from carrierhook._internal.fleet.cards import Card, Place
from carrierhook._internal.fleet.conditional_writes import ConditionalWrite, ConditionalWrites
from carrierhook._internal.fleet.list_store import entry_key
from carrierhook._internal.fleet.observations import Observation, keys_of
from carrierhook._internal.fleet.placement import places_of, relist, tallies
from carrierhook._internal.fleet.records import DeviceRecord

File = Callable[[dict[str, Card], list[Observation]], None]
# The facts that decide which lists a device is in, besides those from a carrier's listing.
_DECISIVE = {"line_state", "name", "throttled", "overdue", "position"}


@dataclass
class _Change:
    """What one attempt does to one group of linked cards."""

    observations: list[Observation]
    records: list[DeviceRecord]
    swaps: list[ConditionalWrite] = field(default_factory=list)
    taken: list[tuple[str, Place]] = field(default_factory=list)
    left: list[tuple[str, Place]] = field(default_factory=list)
    indexed: list[Entry] = field(default_factory=list)
    unindexed: list[Key] = field(default_factory=list)
    """These two are its entries in the index of tags."""
    relinked: bool = False
    spread: bool = False
    """Whether its records come from more than one card."""

    @property
    def atomic(self) -> bool:
        return any(swap.counts for swap in self.swaps) or (self.relinked and len(self.swaps) > 1)

    @property
    def needs_second_look(self) -> bool:
        """Two trackers may each have changed another of its cards. The later to look again sees both changes."""
        decisive = any(seen.listing or _DECISIVE.intersection(seen.facts) for seen in self.observations)
        return self.spread and bool(decisive or self.relinked or self.taken or self.left)


def look_at(key: str) -> Observation:
    """An observation that says nothing, so that the card's device is only listed anew."""
    return Observation(0, "", key, {}, "", {}, None)


class Filing:
    def __init__(self, state: State, *, changes_tags: bool = False, consistent: bool = False) -> None:
        self._state, self._swaps, self._changes_tags = state, ConditionalWrites(state), changes_tags
        self._consistent = consistent or changes_tags

    def file(self, observations: list[Observation], file: File) -> list[DeviceRecord]:
        """Lets `file` change the cards that these bear on, and gives their devices as they then are.

        `file` runs again for the observations whose cards someone else wrote first.
        """
        records: dict[str, DeviceRecord] = {}
        unclaimed: set[tuple[str, Place]] = set()
        # Stale cards can only lose a race, or be caught by the second look. But they can seem to have a tag already.
        loader = CardLoader(self._state, consistent=self._consistent)
        for _ in attempts("device records kept changing"):
            changes = self._plan(loader, observations, file)
            made, lost = self._write(changes)
            obsolete = [entry_key(*place) for place in _obsolete(loader, made, unclaimed)]
            self._state.delete_many([*obsolete, *(key for change in made for key in change.unindexed)])
            unclaimed.update(place for change in lost for place in change.taken)
            records |= {record.state["id"]: record for change in made for record in change.records}
            observations = [seen for change in lost for seen in change.observations]
            again = (seen.key for change in made if change.needs_second_look for seen in change.observations)
            observations += map(look_at, dict.fromkeys(again))
            if not observations:
                break
            loader = CardLoader(self._state)
        return list(records.values())

    def _plan(self, loader: CardLoader, observations: list[Observation], file: File) -> list[_Change]:
        homes = loader.load_homes([seen.key for seen in observations])
        unusual = [seen for seen in observations if seen.key not in homes or _links_anew(loader.cards[seen.key], seen)]
        loader.load_linked(key for seen in unusual for key in (seen.key, *keys_of(seen.together)))
        before = {key: card.copy() for key, card in loader.cards.items()}
        cards = loader.cards | _unread_pointers(loader)
        file(cards, [seen for seen in observations if seen.event_id])
        loader.cards = {key: card for key, card in cards.items() if key in loader.asked}
        by_key: dict[str, list[Observation]] = {}
        for seen in observations:
            by_key.setdefault(seen.key, []).append(seen)
        revisions = {key: stored.revision for key, stored in loader.stored.items()}
        changes = []
        for group in loader.groups():
            if own := [seen for key in group for seen in by_key.get(key, ())]:
                change = _Change(own, relist(group, revisions, (key for key in group if key not in loader.fringe)))
                changes.append(_compare(change, group, before, loader, self._changes_tags))
        return changes

    def _write(self, changes: list[_Change]) -> tuple[list[_Change], list[_Change]]:
        """The changes that were made, and those that lost a race."""
        taken = [Entry(entry_key(key, place), key) for change in changes for key, place in change.taken]
        self._state.put_many([*taken, *(entry for change in changes for entry in change.indexed)])
        lost = self._swaps.transact([change.swaps for change in changes if change.atomic])
        lost |= self._swaps.each([swap for change in changes if not change.atomic for swap in change.swaps])
        outcomes: tuple[list[_Change], list[_Change]] = [], []
        for change in changes:
            outcomes[any(swap.key in lost for swap in change.swaps)].append(change)
        return outcomes


def _links_anew(card: Card, seen: Observation) -> bool:
    return len(seen.together) > 1 and all(sighting.together != seen.together for sighting in card.sightings)


def _unread_pointers(loader: CardLoader) -> dict[str, Card]:
    """The cards that the short way leaves unread. They hold nothing but the way to the cards that name them."""
    pointers: dict[str, Card] = {}
    for key, card in loader.cards.items():
        for named in card.neighbours() - loader.asked:
            pointers.setdefault(named, Card()).holders.append(key)
    return pointers


def _compare(
    change: _Change, group: dict[str, Card], as_read: dict[str, Card], loader: CardLoader, changes_tags: bool
) -> _Change:
    change.spread = sum(bool(card.facts or card.sightings) for card in group.values()) > 1
    for key, card in group.items():
        stored, before = loader.stored.get(key), as_read.get(key) or Card()
        if card == before:
            continue
        counts: Counter[str] = Counter()
        if (old := places_of(before)) != (new := places_of(card)):
            change.taken += [(key, place) for place in new if place not in old]
            change.left += [(key, place) for place in old if place not in new]
            counts = _tallies(key, new)
            counts.subtract(_tallies(key, old))
        if changes_tags:
            _reindex(change, counts, tag_index.entries_of(key, before), tag_index.entries_of(key, card))
        change.relinked |= card.holders != before.holders or len(card.sightings) != len(before.sightings)
        changed = {name: count for name, count in counts.items() if count}
        change.swaps.append(ConditionalWrite(key_of(key), document_of(card), stored.revision if stored else 0, changed))
    return change


def _reindex(change: _Change, counts: Counter[str], old: dict[Key, Entry], new: dict[Key, Entry]) -> None:
    change.indexed += [entry for key, entry in new.items() if key not in old]
    change.unindexed += old.keys() - new.keys()
    counts.update(tag_index.tallies(new))
    counts.subtract(tag_index.tallies(old))


def _tallies(key: str, places: list[Place]) -> Counter[str]:
    return tallies(key, (place.list for place in places), places[0].carrier if places else "")


def _obsolete(loader: CardLoader, made: list[_Change], unclaimed: set[tuple[str, Place]]) -> list[tuple[str, Place]]:
    """The places that devices have left, and those of lost attempts that no card can claim any more."""
    found = [place for change in made for place in change.left]
    for key, place in unclaimed:
        stored = loader.stored.get(key)
        if stored and stored.revision >= place.revision and place not in places_of(card_of(stored.document)):
            found.append((key, place))
    return found
