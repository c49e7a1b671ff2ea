"""One record for each device, put together from cards."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from carrierhook.times import from_millis, rfc3339
from carrierhook.tracking.cards import Card, Fact
from carrierhook.tracking.identity import FOREVER, Owner, Tenure, owners
from carrierhook.tracking.observations import keys_of, tracked


@dataclass(frozen=True)
class DeviceRecord:
    state: dict[str, Any]
    tenures: list[Tenure]


def records(cards: Mapping[str, Card]) -> list[DeviceRecord]:
    """The devices about which something is known, in order of id."""
    found = [record for owner in owners(cards) if (record := _record(owner, cards))]
    return sorted(found, key=lambda record: record.state["id"])


def holder_of(key: str, found: list[DeviceRecord]) -> DeviceRecord | None:
    """The device that has the identifier, else the last that had it."""
    held = [
        (tenure.until, index) for index, record in enumerate(found) for tenure in record.tenures if tenure.key == key
    ]
    return found[max(held)[1]] if held else None


def _record(owner: Owner, cards: Mapping[str, Card]) -> DeviceRecord | None:
    tenures = sorted(tenure for tenure in owner.tenures if tenure.since < tenure.until)
    latest: dict[str, Fact] = {}
    for tenure in tenures:
        for name, facts in cards.get(tenure.key, Card()).facts.items():
            for fact in facts:
                if tenure.since <= fact.at < tenure.until and (name not in latest or fact[:2] > latest[name][:2]):
                    latest[name] = fact
    if not latest:
        return None
    identifiers = tracked(owner.identifiers)
    former = sorted({tenure.key for tenure in tenures if tenure.until != FOREVER} - set(keys_of(identifiers)))
    state: dict[str, Any] = {
        "id": (keys_of(identifiers) or former)[0],
        "carrier": "sigfox" if "sigfox" in identifiers else "thingspace",
        "identifiers": identifiers,
    }
    if former:
        state["former_identifiers"] = former
    for name, fact in sorted(latest.items()):
        when = rfc3339(from_millis(fact.at))
        if name.startswith("listed."):
            state.setdefault("listed", {})[name.partition(".")[2]] = fact.value
        elif name in ("last_seen", "last_event"):
            state[name] = when
        else:
            state[name] = fact.value | {"at": when} if isinstance(fact.value, dict) else fact.value
    if "sigfox" in identifiers and cards[state["id"]].sequence.runs:
        state["lost_messages"] = cards[state["id"]].sequence.lost
    return DeviceRecord(state, tenures)
