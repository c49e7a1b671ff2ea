"""Files which identifiers an event names together. Either of the stream's readers may be the first to do so."""

from collections.abc import Iterator
from itertools import islice

from carrierhook._internal.fleet.cards import Card, Fact, file_ranked, file_sighting
from carrierhook._internal.fleet.observations import Observation
from carrierhook._internal.fleet.tenures import Tenure
from carrierhook._internal.history.timelines import History

_REREAD_ENTRIES = 200


def file_links(cards: dict[str, Card], seen: Observation, history: History) -> None:
    for key, until in file_sighting(cards, seen):
        # The card kept only its latest facts, and those may now be another device's.
        file_ranked(cards, key, _facts_before(history, key, until))


def _facts_before(history: History, key: str, until: int) -> Iterator[tuple[str, Fact]]:
    for at, event_id, entry in islice(history.filed(Tenure(key, 0, until)), _REREAD_ENTRIES):
        yield from ((name, Fact(at, event_id[:8], value)) for name, value in entry.get("facts", {}).items())
