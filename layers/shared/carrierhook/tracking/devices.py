"""One record for each device, put together from cards."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from carrierhook.times import from_millis, rfc3339
from carrierhook.tracking.cards import Card, Fact
from carrierhook.tracking.identity import FOREVER, Owner, Tenure, owners
from carrierhook.tracking.observations import in_order, keys_of

# These say nothing of whether the device exists: a request for a mistyped IMEI gives one.
_HEARSAY = {"asked_about", "overdue"}
# Throttling ends with the billing cycle at the latest.
_LONGEST_THROTTLE_MILLIS = 31 * 86_400_000


@dataclass(frozen=True)
class DeviceRecord:
    state: dict[str, Any]
    tenures: list[Tenure]
    times: dict[str, int] = field(default_factory=dict)
    """When each fact was so, in milliseconds."""


def state_of(device: Mapping[str, Any]) -> str:
    """`removed` once no listing has it, else its line's state, else `unknown`."""
    return str(device.get("line_state", "unknown")) if any(device.get("listed", {"": True}).values()) else "removed"


def records(cards: Mapping[str, Card]) -> list[DeviceRecord]:
    """The devices about which something is known, in order of id."""
    found = [record for owner in owners(cards) if (record := record_of(owner, cards))]
    return sorted(found, key=lambda record: record.state["id"])


def holder_of(key: str, found: list[DeviceRecord]) -> DeviceRecord | None:
    """The device that has the identifier, else the last that had it."""
    held = [
        (tenure.until, index) for index, record in enumerate(found) for tenure in record.tenures if tenure.key == key
    ]
    return found[max(held)[1]] if held else None


def record_of(owner: Owner, cards: Mapping[str, Card]) -> DeviceRecord | None:
    tenures = sorted(tenure for tenure in owner.tenures if tenure.since < tenure.until)
    latest = _latest(tenures, cards)
    if latest.keys() <= _HEARSAY:
        return None
    _reconcile(latest)
    identifiers = in_order(owner.identifiers)
    former = sorted({tenure.key for tenure in tenures if tenure.until != FOREVER} - set(keys_of(identifiers)))
    state: dict[str, Any] = {
        "id": (keys_of(identifiers) or former)[0],
        "carrier": "sigfox" if "sigfox" in identifiers else "thingspace",
        "identifiers": identifiers,
    }
    if former:
        state["former_identifiers"] = former
    for name, fact in sorted(latest.items()):
        if name.startswith("listed."):
            state.setdefault("listed", {})[name.partition(".")[2]] = fact.value
        elif name in ("last_seen", "last_event"):
            state[name] = _spelled(fact.at)
        elif fact.value is not False:
            state[name] = fact.value | {"at": _spelled(fact.at)} if isinstance(fact.value, dict) else fact.value
    if "sigfox" in identifiers and state["id"] in cards and cards[state["id"]].sequence.runs:
        state["lost_messages"] = cards[state["id"]].sequence.lost
    return DeviceRecord(state, tenures, {name: fact.at for name, fact in latest.items()})


def _latest(tenures: list[Tenure], cards: Mapping[str, Card]) -> dict[str, Fact]:
    latest: dict[str, Fact] = {}
    for key, since, until in tenures:
        for name, facts in cards[key].facts.items() if key in cards else ():
            for fact in facts:
                if since <= fact.at < until and (name not in latest or fact[:2] > latest[name][:2]):
                    latest[name] = fact
    return latest


def _reconcile(latest: dict[str, Fact]) -> None:
    """Settles the facts that depend on others."""
    # A usage report ranks by the start of its period. Its value is the end, by which the data had been used.
    if (seen := latest.get("last_seen")) and seen.value is not True:
        latest["last_seen"] = seen._replace(at=seen.value)
    if asked := latest.pop("asked_about", None):
        latest["last_event"] = max(asked, latest.get("last_event", asked))
    # Format 1 noted throttling only as the latest usage.
    if "throttled" not in latest and (usage := latest.get("usage")) and usage.value.get("throttling_percentage"):
        latest["throttled"] = usage._replace(value={"throttling_percentage": usage.value["throttling_percentage"]})
    if (throttled := latest.get("throttled")) and throttled.value is not False:
        shown = dict(throttled.value)
        known_at = max(throttled.at, shown.pop("received", 0))
        latest["throttled"] = throttled._replace(value=shown)
        if latest.get("last_event", throttled).at - known_at > _LONGEST_THROTTLE_MILLIS:
            del latest["throttled"]


@lru_cache(maxsize=16)
def _spelled(at: int) -> str:
    return rfc3339(from_millis(at))
