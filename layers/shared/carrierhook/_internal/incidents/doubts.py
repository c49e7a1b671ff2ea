"""What keeps a watch on readings or places from opening an incident, as far as a sample of its devices shows."""

from collections.abc import Iterator
from itertools import islice

from carrierhook._internal.base import choices
from carrierhook._internal.base.flattening import flattened
from carrierhook._internal.base.threads import parallel_map
from carrierhook._internal.fleet import operations as fleet
from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.fleet.tenures import FOREVER
from carrierhook._internal.history.timelines import History
from carrierhook._internal.incidents.conditions import PLACE, Condition, ConditionWatch
from carrierhook._internal.incidents.evidence import latest_entries
from carrierhook._internal.incidents.readings import Json, readings_in
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.watching.watches import Watch

_TIMELINES = 20


def candidates(stack: Stack, scope: Watch) -> Iterator[DeviceState]:
    """The devices that the indexes propose for a watch. Each must still be asked whether it is covered."""
    if not scope.devices:
        return fleet.every(stack, fleet.Wanted(scope.carrier, where=scope.selector).unsifted)
    found = DeviceStore(stack.resources.state).find_many(scope.devices).values()
    return iter({record.state["id"]: record.state for records in found for record in records}.values())


def doubts(stack: Stack, watch: ConditionWatch) -> list[str]:
    read = list(islice(candidates(stack, watch.scope), fleet.SMALL + 1))
    covered = [device for device in read if not watch.why_not_covering(device)]
    among = f" among the first {fleet.SMALL:,}" if len(read) > fleet.SMALL else ""
    if not covered:
        return [] if watch.scope.devices else [f"it covers no device{among}; `carrierhook devices` lists them"]
    if watch.condition.kind == PLACE:
        return [] if any("position" in one for one in covered) else [f"none of its devices{among} has a position yet"]
    return [*_about_readings(stack, watch.condition, covered), *_about_tags(watch.condition, covered, among)]


def _about_readings(stack: Stack, condition: Condition, covered: list[DeviceState]) -> Iterator[str]:
    lasts = ((one.get("last_reading", {}).get("values"), one.get("tags", {})) for one in covered)
    samples = [(flattened(values), tags) for values, tags in lasts if isinstance(values, dict)]
    if not condition.fields <= {name.lower() for values, _ in samples for name in values}:
        samples += _from_timelines(stack, covered)
    known = {name for values, _ in samples for name in values}
    suggested = sorted(name for name in known if not name.startswith("carrier."))
    missing = sorted(condition.fields - set(map(str.lower, known)))
    for field in missing:
        close = str(choices.unknown(field, suggested, "", "" if suggested else "they have sent none")).partition("; ")[
            2
        ]
        yield f"no recent reading of its devices has {field!r}; {close}"
    if not missing and all(condition.verdict(*sample).holds is None for sample in samples):
        yield "no recent reading gives --when an answer; it needs its values in one frame, and numbers where it counts"


def _from_timelines(stack: Stack, covered: list[DeviceState]) -> list[tuple[Json, dict[str, str]]]:
    """A card has only the last frame, and none of what the carrier reports."""
    history = History.of(stack.resources)
    latest = sorted(covered, key=lambda device: device.get("last_event", ""), reverse=True)[:_TIMELINES]
    records = list(DeviceStore(stack.resources.state).get(device["id"] for device in latest).values())
    read = parallel_map(lambda record: readings_in(latest_entries(history, record, FOREVER - 1)), records)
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
