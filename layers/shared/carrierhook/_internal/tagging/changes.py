"""Plans changes to tags, and makes them. Whatever can be refused is refused by the plan, before anything is written."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.plain import counted, safe
from carrierhook._internal.commands.naming import Named
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.fleet.observations import keys_of
from carrierhook._internal.fleet.records import DeviceRecord
from carrierhook._internal.fleet.tag_store import TagChange, check_new_keys, write_tags
from carrierhook._internal.incidents import observer as incidents
from carrierhook._internal.incidents import watches
from carrierhook._internal.receiving.resources import Resources
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.tagging.cells import unguarded
from carrierhook._internal.tagging.subjects import Subject, Subjects
from carrierhook._internal.watching import observer

Watch = Callable[[Sequence[Any]], Iterable[Any]]
"""Passes on what it is given, and may show progress."""
_READ_AT_ONCE, _WRITTEN_AT_ONCE = 5000, 500
_PROBLEMS_SHOWN, _ROWS_LISTED = 5, 50


class Request(NamedTuple):
    named: Named
    tags: Mapping[str, str | None]
    """Checked keys and values. None takes a tag away."""
    row: int = 0
    exported: bool = False
    """True if `devices --csv` wrote the row. What it still shows of the device then changes nothing."""


class Difference(NamedTuple):
    key: str
    old: str | None
    new: str | None


@dataclass(frozen=True, slots=True)
class DevicePlan:
    subject: Subject
    tags: Mapping[str, str | None]
    row: int = 0

    @property
    def differences(self) -> list[Difference]:
        before = self.subject.tags
        return [Difference(key, before.get(key), new) for key, new in self.tags.items() if before.get(key) != new]

    @property
    def writes(self) -> bool:
        return bool(self.differences or (self.subject.links and self.subject.tags))

    @property
    def change(self) -> TagChange:
        return TagChange(self.subject.id, {key: new for key, _, new in self.differences}, self.subject.links)


@dataclass(frozen=True)
class Plan:
    devices: list[DevicePlan]
    warnings: list[str] = field(default_factory=list)

    @cached_property
    def changing(self) -> list[DevicePlan]:
        return [device for device in self.devices if device.writes]

    @cached_property
    def totals(self) -> dict[str, int]:
        tally = Counter(
            "added" if old is None else "removed" if new is None else "changed"
            for device in self.changing
            for _, old, new in device.differences
        )
        return {
            "devices": len(self.devices),
            "devices_changed": len(self.changing),
            "not_heard": sum(not device.subject.heard for device in self.devices),
            **{f"tags_{what}": tally[what] for what in ("added", "changed", "removed")},
        }

    def as_json(self) -> dict[str, Any]:
        changes = [
            {
                "device_id": device.subject.id,
                "heard": device.subject.heard,
                "tags": {key: {"old": old, "new": new} for key, old, new in device.differences},
            }
            for device in self.changing
        ]
        return self.totals | {"changes": changes, "warnings": self.warnings}


def plan_changes(
    stack: Stack, requests: Sequence[Request], watch: Watch = iter, refused: Mapping[int, InvalidError] | None = None
) -> Plan:
    """One refused request refuses all. `refused` has the rows that could not be read, to be named with the others."""
    subjects, problems = Subjects(stack.resources.state), dict(refused or {})
    devices: dict[str, DevicePlan] = {}
    claims: dict[str, DevicePlan] = {}
    for group in chunks(watch(requests), _READ_AT_ONCE):
        subjects.look_up([request.named for request in group])
        for request in group:
            try:
                device = _planned(request, subjects.subject(request.named))
                _claim(claims, request, device)
                devices[device.subject.id] = _checked(request, devices.get(device.subject.id), device)
            except InvalidError as error:
                problems[request.row] = error
    refuse_rows(problems)
    planned = list(devices.values())
    return plan_of(stack, planned, _warnings(planned, len(requests)))


def plan_of(stack: Stack, devices: list[DevicePlan], warnings: Iterable[str] = ()) -> Plan:
    plan = Plan(devices, list(warnings))
    check_new_keys(stack.resources.state, _keys_set(plan))
    return plan


def write(stack: Stack, plan: Plan) -> Iterator[DevicePlan]:
    """Gives each device once it has been written, so that a caller who is cut short knows how far it came."""
    resources = stack.resources
    check_new_keys(resources.state, _keys_set(plan))  # the question may have waited for long
    for group in chunks(plan.changing, _WRITTEN_AT_ONCE):
        _tell_watches(resources, write_tags(resources.state, [device.change for device in group]))
        yield from group
    # An earlier run may have been cut short after it wrote these, and before it told the watches.
    done = [device.subject.id for device in plan.devices if device.tags and not device.writes]
    if done and watches.every(stack):
        for ids in chunks(done, _WRITTEN_AT_ONCE):
            _tell_watches(resources, list(DeviceStore(resources.state).get(ids).values()))


def _tell_watches(resources: Resources, records: list[DeviceRecord]) -> None:
    observer.note(resources, records)
    incidents.note(resources, (), records)


def apply(stack: Stack, plan: Plan) -> int:
    """Gives the number of devices that were written."""
    return sum(1 for _ in write(stack, plan))


def refuse_rows(problems: Mapping[int, InvalidError]) -> None:
    """By row. The first few are told in full, and the next by their numbers."""
    if not (rows := sorted(problems)):
        return
    told = [str(problems[row]) for row in rows[:_PROBLEMS_SHOWN]]
    if others := rows[_PROBLEMS_SHOWN:]:
        listed = ", ".join(map(str, others[:_ROWS_LISTED])) + (", ..." if others[_ROWS_LISTED:] else "")
        told.append(f"And {counted(len(others), 'more row')}: {listed}")
    raise InvalidError(". ".join(told))


def _keys_set(plan: Plan) -> set[str]:
    return {key for device in plan.changing for key, value in device.tags.items() if value is not None}


def _planned(request: Request, subject: Subject) -> DevicePlan:
    if not request.exported:
        return DevicePlan(subject, request.tags, request.row)
    first = request.named[0]
    if first.written and first.kind and subject.id != f"{first.kind}:{first.value}":
        raise first.error(f"{first.value} now belongs to {subject.id}; export the devices again, or delete the row")
    # The export has the carrier's name too, and spells out what cannot be printed.
    shown = subject.tags | {"name": subject.name or ""}
    edited = {key: new for key, new in request.tags.items() if new != unguarded(safe(shown.get(key)))}
    kept = {key: subject.tags[key] for key in request.tags if key in subject.tags}
    return DevicePlan(subject, kept | edited, request.row)


def _claim(claims: dict[str, DevicePlan], request: Request, device: DevicePlan) -> None:
    """Two rows that share a new identifier would make one device of two, or pass it from one to the other."""
    own = device.subject
    for key in (*keys_of(own.links or own.new_identifiers), *([] if own.heard else [own.id])):
        other = claims.setdefault(key, device)
        if (other.subject.id, other.subject.links) != (own.id, own.links):
            raise request.named[0].error(f"{key} is also in row {other.row}, with other identifiers; keep only one")


def _checked(request: Request, earlier: DevicePlan | None, device: DevicePlan) -> DevicePlan:
    """With the tags of the device's earlier rows."""
    error = request.named[0].error
    if earlier:
        for key, value in device.tags.items():
            if earlier.tags.get(key, value) != value:
                raise error(f"{device.subject.id} is also in row {earlier.row}, with another {key}; keep only one")
        device = replace(earlier, tags={**earlier.tags, **device.tags})
    try:
        device.change.applied_to(device.subject.tags)
    except InvalidError as problem:
        raise error(str(problem)) from None
    return device


def _warnings(devices: list[DevicePlan], requests: int) -> Iterator[str]:
    if repeats := requests - len(devices):
        yield f"rows that name the device of an earlier row are joined with it: {repeats:,}"
    if unlinked := [one for one in devices if one.subject.new_identifiers and not one.subject.links]:
        first = unlinked[0]
        yield (
            f"identifiers that the carrier has not reported for a known device are not stored: {len(unlinked):,}, "
            f"such as {keys_of(first.subject.new_identifiers)[0]} in row {first.row}"
        )
    if closed := [one.subject.id for one in devices if one.subject.by_closed_number]:
        more = f" and {len(closed) - 1:,} more" if closed[1:] else ""
        yield f"the number of a deactivated line names {closed[0]}{more}; the tags will not go to its next holder"
