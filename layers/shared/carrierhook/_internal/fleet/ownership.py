"""Whose identifier a key was at a given time, and so whose tags an event gets. No I/O."""

from collections.abc import Iterable, Mapping

from carrierhook._internal.fleet.cards import Card
from carrierhook._internal.fleet.observations import CLOSES, NUMBERS, Observation, keys_of
from carrierhook._internal.fleet.records import id_of, tags_of
from carrierhook._internal.fleet.tags import Tags
from carrierhook._internal.fleet.tenures import Owner, Sighting, Tenure, owners


class Ownership:
    """From groups of linked cards."""

    def __init__(self, groups: Iterable[Mapping[str, Card]]) -> None:
        self._cards: dict[str, Card] = {}
        self._held: dict[str, list[tuple[Tenure, Owner]]] = {}
        for group in groups:
            self._cards |= group
            for owner in owners(group):
                for tenure in owner.tenures:
                    self._held.setdefault(tenure.key, []).append((tenure, owner))

    def at(self, key: str, moment: int) -> Owner | None:
        return next((owner for tenure, owner in self._held.get(key, ()) if tenure.since <= moment < tenure.until), None)

    def of_id(self, device_id: str) -> tuple[Tenure, Owner]:
        """The device that has this id, or had it a moment ago, and its last hold on the id's card."""
        held = (one for one in self._held[device_id] if one[0].since < one[0].until)
        return max(held, key=lambda one: (id_of(one[1]) == device_id, one[0].until))

    def is_news(self, seen: Observation) -> bool:
        """Whether filing it could change who has which identifier."""
        if seen.boundary:
            card = self._cards.get(seen.key)
            return not card or Sighting(seen.at, seen.at, seen.together, seen.boundary) not in card.sightings
        holders = {self.at(key, seen.at) for key in keys_of(seen.together)}
        return len(seen.together) > 1 and (len(holders) > 1 or None in holders)

    def identity(self, seen: Observation) -> tuple[str, Tags]:
        """The id and the tags of the device that an event is about."""
        owner = self.at(seen.key, seen.at)
        if owner is None or (_is_number(seen.key) and self._had_given_up_its_number(owner, seen.at)):
            return seen.key, {}
        return id_of(owner) or seen.key, tags_of(owner, self._cards)

    def _had_given_up_its_number(self, owner: Owner, moment: int) -> bool:
        """A deactivated line's number goes to somebody else, until it is seen with the line's SIM or hardware again."""
        has_only_numbers = all(_is_number(tenure.key) for tenure in owner.tenures)
        moments = [
            (at, sighting.boundary == CLOSES)
            for key, since, until in owner.tenures
            for sighting in (self._cards[key].sightings if key in self._cards else ())
            if has_only_numbers or sighting.boundary == CLOSES or not _is_number(key)
            for at in sighting[:2]
            if since <= at < until and at <= moment
        ]
        latest, closes = max(moments, default=(0, False))
        return closes and latest < moment


def _is_number(key: str) -> bool:
    return key.partition(":")[0] in NUMBERS
