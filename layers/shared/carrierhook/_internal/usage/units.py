"""Finds the unit of the aggregate reports, which Verizon does not document, by lines' daily histories."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date

from carrierhook._internal.base.times import from_millis
from carrierhook._internal.carriers.thingspace.client import ThingSpace
from carrierhook._internal.usage.asks import Sample
from carrierhook._internal.usage.daily import days_of
from carrierhook._internal.usage.plans import GB, KB, MB
from carrierhook._internal.usage.store import Total, Unit, UsageStore

SIZES = (1, 1000, KB, 1000**2, MB, 1000**3, GB)
# 1,000 and 1,024 are 2.4% apart.
_CLOSE, _MOST_ROUNDING = 0.005, 0.05


def fitting(total: Total, days: Mapping[date, int]) -> list[int]:
    """The units in which the report agrees with the history."""
    high = sum(days.values())
    # The report's last day has gone on since, so it holds anything from none of that day to all of it.
    low = high - days.get(from_millis(total.until).date(), 0)
    misses = {size: min(abs(total.amount * size - bound) for bound in (low or high, high)) for size in SIZES}
    best = min(SIZES, key=misses.__getitem__)
    if misses[best] <= max(_CLOSE * high, min(best, _MOST_ROUNDING * high)):
        return [best]
    # With no whole day to go by, a report in kilobytes would pass for a few bytes so far.
    return [size for size in SIZES if max(low, high / 100) <= total.amount * size <= high]


def check_unit(api: ThingSpace, store: UsageStore, account: str, samples: Sequence[Sample]) -> bool:
    """Notes the unit on which most of these lines agree, or that there is none. False if they cannot tell."""
    votes = Counter[int | None]()
    for line, total in samples:
        days = days_of(api, line, total.start, min(total.until + 1000, total.end))
        if any(days.values()) and len(sizes := fitting(total, days)) < 2:
            votes[sizes[0] if sizes else None] += 1
    if not votes:
        return False
    size, count = votes.most_common(1)[0]
    agreed = size if 2 * count > votes.total() else None
    # One line that was corrected a moment ago must not take the whole account's figures away.
    if agreed is None and votes[None] < 2 and len(votes.keys() - {None}) < 2:
        return False
    store.note_unit(account, Unit(min(total.asked for _, total in samples), agreed))
    return agreed is not None
