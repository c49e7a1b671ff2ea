"""Dates the signs of life whose own time cannot be taken as it stands, and notes when a device is listed again."""

from carrierhook._internal.fleet.cards import Card, Clock, Fact, file_facts, file_ranked
from carrierhook._internal.fleet.observations import (
    CLOCK_ERROR_MILLIS,
    USAGE_LAG_MILLIS,
    Delivery,
    Observation,
    UsagePeriod,
)
from carrierhook._internal.fleet.sequence import MODULUS

# Sigfox's last resend comes about seven minutes after the first attempt. Up to here, a time may well be right.
_LONGEST_RESEND_MILLIS = 600_000
_JITTER_MILLIS, _LONGEST_WAKING_MILLIS = 2000, 60_000
# Sequence numbers come round, so a larger step may be a very old message's.
_LARGEST_STEP = 10
# One for the cycle, and one for the cycle before or for a report that somebody else asks for.
_METERS = 2
_UNIT_STEPS, _SAME_TOTAL = [base**power for base in (1000, 1024) for power in (1, 2, 3)], 0.001


def file_sign_of_life(cards: dict[str, Card], seen: Observation) -> None:
    """For an observation that has a `sign`. Call it before the observation's sequence number is added."""
    if isinstance(seen.sign, UsagePeriod):
        _file_usage(cards, seen.key, seen.sign)
    elif seen.sign:
        _file_delivery(cards, seen, seen.sign)


def file_relisting(cards: dict[str, Card], seen: Observation) -> None:
    """For an event of a carrier's list, before its facts are filed: a device that is back counts as switched on."""
    name = f"listed.{seen.listing}"
    keys = {seen.key, *cards[seen.key].neighbours()}
    near = [cards[key] for key in keys if key in cards]
    # A line that has left only Cloud Connector's list could send all the while.
    if seen.listing == "cloud_connector" and _latest(near, "listed.connectivity"):
        return
    listed, state = _latest(near, name), _latest(near, "line_state")
    if listed and listed.value != seen.facts.get(name):
        earlier, later = sorted((listed.at, seen.at))
        # A removal that is replayed must not move the return up to the list's latest word.
        if not (switched := _latest(near, "switched_off")) or switched.at <= earlier:
            file_facts(cards, seen.key, later, seen.tiebreak, {"switched_off": False})
    elif state and state.at < seen.at and state.value != "active" and seen.facts.get("line_state") == "active":
        file_facts(cards, seen.key, seen.at, seen.tiebreak, {"switched_off": False})


def _latest(cards: list[Card], name: str) -> Fact | None:
    return max((fact for card in cards for fact in card.facts.get(name, ())), key=lambda fact: fact[:2], default=None)


def _file_usage(cards: dict[str, Card], key: str, period: UsagePeriod) -> None:
    """It ranks by its start, so a sign of life within the period, which may be all that used the data, outranks it.

    Of the reports that share a start, the first to show the highest total counts: nothing was used after its end.
    A total that has grown ranks by the report before it instead, less the time by which that one may have lagged.
    """
    card, since = cards[key], period.start
    before = next((meter for meter in card.meters if meter.start == period.start), None)
    is_latest = not before or (period.end, period.received) > (before.end, before.received)
    if is_latest:  # even if it is lower, so that growth counts from a corrected total
        meters = [period, *(meter for meter in card.meters if meter is not before)]
        card.meters = tuple(sorted(meters, key=lambda meter: (meter.end, meter.start))[-_METERS:])
    if before and is_latest:
        if not _has_grown(before.used, period.used):
            return
        since = max(since, before.end - USAGE_LAG_MILLIS) if period.end > before.end else since
    elif before and (period == before or period.used > before.used):
        return  # a replay, or a total that has been corrected since
    state = _latest([cards[near] for near in {key, *card.neighbours()} if near in cards], "line_state")
    # Such a line's total still moves, by late records and corrections.
    if state and state.value in ("suspended", "deactivated") and state.at <= period.end:
        return
    rank = f"{min(round(period.used * 1000), 16**15 - 1):015x}{16**11 - period.end:011x}"
    file_ranked(cards, key, [("last_seen", Fact(since, rank, period.end))])


def _has_grown(before: float, used: float) -> bool:
    """The same total in a smaller unit has not."""
    return used > before and all(abs(used - before * step) > used * _SAME_TOTAL for step in _UNIT_STEPS)


def _file_delivery(cards: dict[str, Card], seen: Observation, delivery: Delivery) -> None:
    card = cards[seen.key]
    clock, is_direct = card.clock, delivery.route in ("first", "live")
    if is_direct and clock and delivery.received <= clock.received:
        return  # a replay, or overtaken by a later message
    last_seen = _latest([card], "last_seen")
    # A message that came on time since then shows that the clock has been set.
    is_set = clock and last_seen and last_seen.at > clock.received + CLOCK_ERROR_MILLIS
    clock = None if is_set else clock
    behind = clock.behind if clock else 0
    if delivery.route == "first" or (delivery.route == "live" and _is_fresh(card, clock, seen, delivery)):
        behind = delivery.received - delivery.stated
    if is_direct:
        card.clock = Clock(delivery.received, delivery.stated, seen.sequence, behind)
    at = delivery.stated + behind
    if delivery.route == "recovered" and at > delivery.received + CLOCK_ERROR_MILLIS:
        return  # it may be days old
    at = min(at, delivery.received // 1000 * 1000 if behind < 0 or seen.stated else delivery.received)
    if 0 < behind <= _LONGEST_RESEND_MILLIS:
        file_facts(cards, seen.key, at, seen.tiebreak, {"arrived": False})
        at = delivery.stated
    file_facts(cards, seen.key, at, seen.tiebreak, {"last_seen": True})


def _is_fresh(card: Card, clock: Clock | None, seen: Observation, delivery: Delivery) -> bool:
    """Whether a message of which the carrier does not say so was sent just now, whatever time it states."""
    if delivery.stated > delivery.received:
        return True
    if clock:
        waited, advanced = delivery.received - clock.received, delivery.stated - clock.stated
        # A backlog comes all at once. A device with a wrong clock keeps pace with its own times.
        if advanced > 0 and abs(waited - advanced) <= max(waited // 2, _JITTER_MILLIS):
            return True
        # The clock stands still, or starts over whenever the device wakes.
        return abs(advanced) <= min(waited, _LONGEST_WAKING_MILLIS) and _follows(clock.sequence, seen.sequence)
    if not card.sequence.runs:
        return False
    _, latest, start, length = card.sequence.runs[-1]
    # After a message that was on time, a later number with an earlier time shows that the clock was put back.
    return delivery.stated < latest and _follows(start + length - 1, seen.sequence)


def _follows(before: int | None, number: int | None) -> bool:
    return before is not None and number is not None and 0 < (number - before) % MODULUS <= _LARGEST_STEP
