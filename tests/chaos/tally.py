"""The counts that must be zero."""

from collections import Counter, defaultdict


def tally(sent, acknowledged, stored, published, handed):
    """`sent`, `acknowledged` and `stored` count marks. `published` has (mark, id); `handed` has (payload, uplink)."""
    ids, uplinks = defaultdict(set), defaultdict(set)
    for mark, event_id in published:
        ids[mark].add(event_id)
    for payload, uplink in handed:
        uplinks[payload].add(uplink)
    distinct = Counter({mark: len(found) for mark, found in ids.items()})
    return {
        "acknowledged but never published": (acknowledged - distinct).total(),
        "stored twice": (stored - sent).total(),
        "copies of an event with different ids": (distinct - sent).total(),
        "downlinks handed to two uplinks": sum(len(found) > 1 for found in uplinks.values()),
        "refused until the carrier gave up": (sent - acknowledged - distinct).total(),
    }
