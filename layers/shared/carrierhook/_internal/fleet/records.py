"""One record for each device, put together from cards."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, cast

from carrierhook._internal.base.times import from_millis, rfc3339
from carrierhook._internal.fleet import tags
from carrierhook._internal.fleet.cards import Card, Fact
from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook._internal.fleet.observations import in_order, keys_of
from carrierhook._internal.fleet.tenures import FOREVER, Owner, Tenure, owners

# These say nothing of whether the device exists: a request for a mistyped IMEI gives one.
_HEARSAY = {"asked_about", "overdue"}
# Throttling ends with the billing cycle at the latest.
_LONGEST_THROTTLE_MILLIS = 31 * 86_400_000
STANDING = "standing."
"""With a watch's name, the fact that says how the device stands with that watch."""


@dataclass(frozen=True)
class DeviceRecord:
    state: DeviceState
    tenures: list[Tenure]
    times: dict[str, int] = field(default_factory=dict)
    """When each fact was so, in milliseconds."""
    standings: dict[str, Any] = field(default_factory=dict)
    """By the name of a watch on readings or places. They are no part of what is shown."""


def inferred_carrier(device_id: str) -> str:
    """For a record that was stored without its carrier, which could then be only one of these two."""
    return "sigfox" if device_id.startswith("sigfox:") else "thingspace"


def state_of(device: DeviceState) -> str:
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
    tenures = tenures_of(owner)
    latest = _latest(tenures, cards)
    if latest.keys() <= _HEARSAY:
        return None
    _reconcile(latest)
    standings = {one.removeprefix(STANDING): latest.pop(one).value for one in list(latest) if one.startswith(STANDING)}
    identifiers = in_order(owner.identifiers)
    former = _former(tenures, keys_of(identifiers))
    device_id = (keys_of(identifiers) or former)[0]
    # The fact `carrier` replaces the inferred one below.
    state: dict[str, Any] = {"id": device_id, "carrier": inferred_carrier(device_id), "identifiers": identifiers}
    if former:
        state["former_identifiers"] = former
    for name, fact in sorted(latest.items()):
        if name.startswith("listed."):
            state.setdefault("listed", {})[name.partition(".")[2]] = fact.value
        elif name.startswith(tags.FACT):
            state.setdefault("tags", {})[name.removeprefix(tags.FACT)] = fact.value
        elif name in ("last_seen", "last_event"):
            state[name] = _spelled(fact.at)
        elif fact.value is not False:
            is_dated = isinstance(fact.value, dict) and name != "custom_fields"
            state[name] = fact.value | {"at": _spelled(fact.at)} if is_dated else fact.value
    if "name" in state.get("tags", ()):
        state |= {"carrier_name": state["name"]} if "name" in state else {}
        state["name"] = state["tags"]["name"]
    if state["id"] in cards and cards[state["id"]].sequence.runs:
        state["lost_messages"] = cards[state["id"]].sequence.lost
    if "overdue" in state and (former_id := _card_with("overdue", latest["overdue"], tenures, cards)) != device_id:
        state["overdue"]["device_id"] = former_id
    times = {name: fact.at for name, fact in latest.items()}
    if "last_seen" in latest and latest["last_seen"].value is not True:
        times["usage_grew"] = times["last_seen"]
    return DeviceRecord(cast(DeviceState, state), tenures, times, standings)


def tenures_of(owner: Owner) -> list[Tenure]:
    return sorted(tenure for tenure in owner.tenures if tenure.since < tenure.until)


def id_of(owner: Owner) -> str | None:
    """The id that the owner's record has, or will have once something is known of it."""
    current = keys_of(in_order(owner.identifiers))
    return next(iter(current or _former(tenures_of(owner), current)), None)


def tag_facts(tenures: Iterable[Tenure], cards: Mapping[str, Card]) -> dict[str, tuple[str, Fact]]:
    """For each of a device's tags, by its key: the card that holds it, and the fact."""
    held = (
        (fact[:2], name.removeprefix(tags.FACT), key, fact)
        for key, since, until in tenures
        for name, facts in (cards[key].facts.items() if key in cards else ())
        if name.startswith(tags.FACT)
        for fact in facts
        if since <= fact.at < until
    )
    return {tag: (key, fact) for _, tag, key, fact in sorted(held)}


def tags_of(owner: Owner, cards: Mapping[str, Card]) -> tags.Tags:
    return {key: fact.value for key, (_, fact) in sorted(tag_facts(owner.tenures, cards).items())}


def _card_with(name: str, fact: Fact, tenures: list[Tenure], cards: Mapping[str, Card]) -> str:
    return next(key for key, _, _ in tenures if key in cards and fact in cards[key].facts.get(name, ()))


def _former(tenures: list[Tenure], current: list[str]) -> list[str]:
    return sorted({tenure.key for tenure in tenures if tenure.until != FOREVER}.difference(current))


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
