"""What keeps a watch on readings or places from opening an incident, as far as a sample of its devices shows."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from carrierhook._internal.base import choices, times
from carrierhook._internal.base.flattening import flattened
from carrierhook._internal.base.threads import parallel_map
from carrierhook._internal.fleet import operations as fleet
from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.fleet.tenures import FOREVER
from carrierhook._internal.history.timelines import History
from carrierhook._internal.incidents import line_usage
from carrierhook._internal.incidents.analysis import bare_names, tags_used_as_numbers
from carrierhook._internal.incidents.conditions import PLACE, USAGE, Condition, ConditionWatch
from carrierhook._internal.incidents.evidence import last_payload_names, latest_entries
from carrierhook._internal.incidents.expressions import is_truth, number_or_none
from carrierhook._internal.incidents.readings import OF_THE_CARRIER, Json, readings_in
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.usage.operations import schedule
from carrierhook._internal.watching.watches import Watch

_TIMELINES = 20
# The carrier's is the modem's own, which is seldom the one that is meant.
_USUALLY_OF_THE_PAYLOAD = {"temperature_c"}


def candidates(stack: Stack, scope: Watch) -> Iterator[DeviceState]:
    """The devices that the indexes propose for a watch. Each must still be asked whether it is covered."""
    if not scope.devices:
        return fleet.every(stack, fleet.Wanted(scope.carrier, where=scope.selector).unsifted)
    found = DeviceStore(stack.resources.state).find_many(scope.devices).values()
    return iter({record.state["id"]: record.state for records in found for record in records}.values())


def payload_names(stack: Stack, watch: ConditionWatch) -> set[str]:
    """Of the watch's names that a carrier reports too, those that are to mean only the payload's value."""
    if not (shared := watch.condition.fields & OF_THE_CARRIER):
        return set()
    covered, _ = _sample(stack, watch)
    if shared <= (found := _in_last_payloads(covered)):
        return shared
    seen = {name.lower() for values, _ in _from_timelines(stack, watch.condition, covered) for name in values}
    found |= {name for name in shared if f"decoded.{name}" in seen}
    return shared & (found | {name for name in _USUALLY_OF_THE_PAYLOAD if f"carrier.{name}" not in seen})


def _in_last_payloads(covered: list[DeviceState]) -> set[str]:
    return {name for device in covered for name in last_payload_names(device)}


def _sample(stack: Stack, watch: ConditionWatch) -> tuple[list[DeviceState], str]:
    """Some devices that it covers, and the words that say so if there may be more."""
    read = list(islice(candidates(stack, watch.scope), fleet.SMALL + 1))
    covered = [device for device in read if not watch.why_not_covering(device)]
    return covered, f" among the first {fleet.SMALL:,}" if len(read) > fleet.SMALL else ""


def doubts(stack: Stack, watch: ConditionWatch) -> list[str]:
    covered, among = _sample(stack, watch)
    if not covered:
        return [] if watch.scope.devices else [f"it covers no device{among}; `carrierhook devices` lists them"]
    if watch.condition.kind == PLACE:
        return [] if any("position" in one for one in covered) else [f"none of its devices{among} has a position yet"]
    if watch.condition.kind == USAGE:
        return [*_about_usage(stack, watch.condition, covered, among), *_about_tags(watch.condition, covered, among)]
    return [*_about_readings(stack, watch.condition, covered), *_about_tags(watch.condition, covered, among)]


def _about_usage(stack: Stack, condition: Condition, covered: list[DeviceState], among: str) -> Iterator[str]:
    if schedule(stack) == "off":
        yield "usage is fetched only when you ask; `carrierhook usage schedule 6h` keeps its figures current"
    records = list(DeviceStore(stack.resources.state).get(device["id"] for device in covered).values())
    figures = line_usage.figures(stack.resources, records, times.millis(times.now()))
    known = [figure for figure in figures.values() if figure.bytes is not None]
    if not known:
        yield f"none of its devices{among} has a figure in MB for this cycle yet; run `carrierhook usage sync`"
    elif condition.fields != {"usage_mb"} and (lacking := sum(one.percent is None for one in known)):
        yield (
            f"the allowance of {lacking:,} of its lines{among} is unknown, so they have no percentage; "
            "`carrierhook plan set` states it"
        )
    if condition.fields != {"usage_mb"} and (pooled := sum(one.pooled for one in known)):
        yield f"{pooled:,} of its lines{among} share a pool, but a percentage is of the line's own allowance"


def _about_readings(stack: Stack, condition: Condition, covered: list[DeviceState]) -> Iterator[str]:
    lasts = ((one.get("last_reading", {}).get("values"), one.get("tags", {})) for one in covered)
    samples = [(flattened(values), tags) for values, tags in lasts if isinstance(values, dict)]
    if not condition.fields <= {name.lower() for values, _ in samples for name in values}:
        samples += _from_timelines(stack, condition, covered)
    known = {name for values, _ in samples for name in values}
    doubled = {f"{source}.{name}" for source in ("carrier", "decoded") for name in OF_THE_CARRIER}
    suggested = sorted(name for name in known if name.lower() not in doubled)
    missing = sorted(condition.fields - set(map(str.lower, known)))
    for field in missing:
        close = str(choices.unknown(field, suggested, "", "" if suggested else "they have sent none")).partition("; ")[
            2
        ]
        yield f"no recent reading of its devices has {field!r}; {close}"
    if not missing and all(condition.verdict(*sample).holds is None for sample in samples):
        yield "no recent reading gives --when an answer; it needs its values in one frame, and numbers where it counts"
    for field in sorted(bare_names(condition.expressions, "field")):
        sent = (value for values, _ in samples for name, value in values.items() if name.lower() == field.lower())
        if odd := [value for value in sent if value is not None and not is_truth(value)]:
            yield _no_truth(field, odd[0])
    for name in sorted((condition.fields & OF_THE_CARRIER & _in_last_payloads(covered)) - {*condition.payload_names}):
        yield (
            f"payloads now have {name!r}, but a device that has sent none with it is judged by the carrier's; "
            "set the watch again, and only the payload's will count"
        )


def _no_truth(name: str, value: Any) -> str:
    return (
        f"{name} stands as a condition by itself, but has values such as {str(value)[:40]!r}, and any number but 0 "
        "counts as true; compare it with something"
    )


def _from_timelines(
    stack: Stack, condition: Condition, covered: list[DeviceState]
) -> list[tuple[Json, dict[str, str]]]:
    """A card has only the last frame, and none of what the carrier reports."""
    history = History.of(stack.resources)
    latest = sorted(covered, key=lambda device: device.get("last_event", ""), reverse=True)[:_TIMELINES]
    records = list(DeviceStore(stack.resources.state).get(device["id"] for device in latest).values())
    taken = set(condition.payload_names)
    read = parallel_map(lambda record: readings_in(latest_entries(history, record, FOREVER - 1), taken), records)
    return [
        (one.values, record.state.get("tags", {})) for record, own in zip(records, read, strict=True) for one in own
    ]


def _about_tags(condition: Condition, covered: list[DeviceState], among: str) -> Iterator[str]:
    for key in sorted({key for expression in condition.expressions for key in expression.tag_keys}):
        if lacking := [device["id"] for device in covered if key not in device.get("tags", {})]:
            yield (
                f"the tag {key!r} is missing on {len(lacking):,} of its devices{among}, such as {lacking[0]}; "
                "a comparison with it has no answer there"
            )
    for key in sorted(tags_used_as_numbers(condition.expressions)):
        if odd := [(device, value) for device, value in _values_of(key, covered) if number_or_none(value) is None]:
            yield (
                f"the tag {key!r} is no number on {len(odd):,} of its devices{among}, such as {odd[0][1]!r} on "
                f"{odd[0][0]}; a comparison with it has no answer there, so write it like 240 or 2.4, with no unit"
            )
    for key in sorted(bare_names(condition.expressions, "tag")):
        if values := [value for _, value in _values_of(key, covered) if not is_truth(value)]:
            yield _no_truth(f"tags.{key}", values[0])


def _values_of(key: str, covered: list[DeviceState]) -> list[tuple[str, str]]:
    return [(device["id"], device["tags"][key]) for device in covered if key in device.get("tags", {})]
