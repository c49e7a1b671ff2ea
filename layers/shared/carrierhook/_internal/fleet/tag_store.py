"""Writes tags. A device's tags change all together or not at all, whoever else writes at the same time."""

import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from carrierhook._internal.aws.state import State
from carrierhook._internal.base import times
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.identifiers import Device
from carrierhook._internal.fleet import tags
from carrierhook._internal.fleet.cards import Card, Fact, file_sighting
from carrierhook._internal.fleet.filing import Filing
from carrierhook._internal.fleet.migration import Migration
from carrierhook._internal.fleet.observations import Observation, tracked
from carrierhook._internal.fleet.ownership import Ownership
from carrierhook._internal.fleet.records import DeviceRecord, tags_of
from carrierhook._internal.fleet.tag_index import TagIndex
from carrierhook._internal.fleet.tenures import Tenure


@dataclass(frozen=True)
class TagChange:
    device_id: str
    """As `devices` shows it. For a device that has not been heard, its most lasting identifier as `kind:value`."""
    tags: Mapping[str, str | None]
    """Checked keys and values. None takes a tag away."""
    identifiers: Device = field(default_factory=dict)
    """Only for a device of which nothing is known: all that it is said to have, so that any of them finds the tags."""

    def applied_to(self, before: Mapping[str, str]) -> dict[str, str]:
        """Raises InvalidError if the device would have too many. Taking some away is always allowed."""
        after = {key: value for key, value in {**before, **self.tags}.items() if value is not None}
        if after.items() - before.items():
            tags.check_room(self.device_id, after)
        return after


def check_new_keys(state: State, keys: Iterable[str]) -> None:
    used = TagIndex(state).counts().keys()
    if (new := set(keys) - used) and len(used) + len(new) > tags.MAX_KEYS_IN_A_FLEET:
        raise InvalidError(
            f"a fleet has up to {tags.MAX_KEYS_IN_A_FLEET} keys of tags, and this would make {len(used) + len(new)}; "
            "`carrierhook tag list` shows them"
        )


def write_tags(state: State, changes: Sequence[TagChange]) -> list[DeviceRecord]:
    """Gives the devices as they then are, less those of which nothing is left. Safe to repeat."""
    moment = times.millis(times.now())

    def file(cards: dict[str, Card], observations: list[Observation]) -> None:
        for seen in observations:
            file_sighting(cards, seen)
        ownership = Ownership([cards])
        for seen in observations:
            _apply(cards, ownership, changes[int(seen.event_id)], moment)

    # What a user says belongs together counts from the earliest time, so that anything a carrier says outranks it.
    blank = Observation(0, "", "", {}, "", {}, None)
    observations = [
        replace(blank, event_id=str(place), key=change.device_id, together=tracked(change.identifiers))
        for place, change in enumerate(changes)
    ]
    filing = Filing(state, changes_tags=True)
    Migration(state, filing).spare_a_new_stack()
    return filing.file(observations, file)


def _apply(cards: dict[str, Card], ownership: Ownership, change: TagChange, moment: int) -> None:
    tenure, owner = ownership.of_id(change.device_id)
    before = tags_of(owner, cards)
    after = change.applied_to(before)
    for key in change.tags:
        if before.get(key) == after.get(key):
            continue
        name = tags.FACT + key
        dropped = [at for held in owner.tenures if held.key in cards for at in drop_facts(cards[held.key], name, held)]
        if key in after:
            # Whatever this machine's clock says, the fact lies within the time in which the card is this device's.
            at = min(max(moment, tenure.since, *(at + 1 for at in dropped)), tenure.until - 1)
            fact = Fact(at, f"{zlib.crc32(tenure.key.encode()):08x}", after[key])
            cards[tenure.key].facts[name] = [*cards[tenure.key].facts.get(name, ()), fact]


def drop_facts(card: Card, name: str, tenure: Tenure) -> list[int]:
    """Gives the times of the facts that it has dropped."""
    facts = card.facts.pop(name, [])
    if others := [fact for fact in facts if not tenure.since <= fact.at < tenure.until]:
        card.facts[name] = others
    return [fact.at for fact in facts if fact not in others]
