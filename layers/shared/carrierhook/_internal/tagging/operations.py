"""Plans the setting and removing of tags, for one device or for those that a selector picks."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.commands.naming import read_identifier
from carrierhook._internal.fleet import operations as fleet
from carrierhook._internal.fleet import selecting, tags
from carrierhook._internal.fleet.pac_shapes import has_pac, showing_no_pac
from carrierhook._internal.fleet.tag_index import TagIndex
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.tagging.changes import DevicePlan, Plan, Request, plan_changes, plan_of
from carrierhook._internal.tagging.subjects import Subject

_BOTH = "give DEVICE or --where, not both"


@showing_no_pac()
def plan_set(stack: Stack, device: str, pairs: Sequence[str]) -> Plan:
    new = _to_set(pairs)
    _refuse_credential_as_device(device)
    return _without_pacs(_for_one(stack, device, new), new)


@showing_no_pac()
def plan_remove(stack: Stack, device: str, keys: Sequence[str]) -> Plan:
    removals = _to_remove(keys)
    _refuse_credential_as_device(device)
    fleet.find(stack, device)  # a device of which nothing is known has nothing to remove, so it is a slip
    return _with_lacking_keys(_for_one(stack, device, removals), removals)


def plan_set_where(stack: Stack, where: Sequence[str], pairs: Sequence[str], watch: selecting.Watch = iter) -> Plan:
    if pairs and "=" not in pairs[0] and fleet.matches(stack, pairs[0]):
        raise InvalidError(_BOTH)
    new = _to_set(pairs)
    return _without_pacs(_for_selected(stack, where, new, watch), new)


def plan_remove_where(stack: Stack, where: Sequence[str], keys: Sequence[str], watch: selecting.Watch = iter) -> Plan:
    removals = _to_remove(keys)
    if next(iter(removals)) not in TagIndex(stack.resources.state).counts() and fleet.matches(stack, keys[0]):
        raise InvalidError(_BOTH)
    return _with_lacking_keys(_for_selected(stack, where, removals, watch), removals)


def _to_set(pairs: Sequence[str]) -> tags.Tags:
    if not pairs:
        raise InvalidError("give a device or --where, and then at least one tag as KEY=VALUE")
    for key, value in (new := tags.from_pairs(pairs)).items():
        if tags.has_further_pairs(value):
            raise InvalidError(
                f"the value of {key} looks like further tags; give each KEY=VALUE as a word of its own, with spaces "
                "between them and no commas. If it is one value, set it with `carrierhook tag import`"
            )
    return new


def _refuse_credential_as_device(device: str) -> None:
    """The device was left out, and the error that none has this name would quote it."""
    key, equals, _ = device.partition("=")
    if equals and tags.is_credential(tags.key_of(key)):
        tags.checked_key(key)


def _without_pacs(plan: Plan, new: tags.Tags) -> Plan:
    doubtful = [key for key, value in new.items() if has_pac(value) and not tags.is_hardware_number(key)]
    if doubtful and any(device.subject.id.startswith("sigfox:") for device in plan.devices):
        raise InvalidError(
            f"the value of {doubtful[0]} has 16 hex digits, so it may be a Sigfox device's PAC, and tags are sent with "
            "every event. If it is something else, use a key that says so, such as dev_eui or serial"
        )
    return plan


def _to_remove(keys: Sequence[str]) -> dict[str, None]:
    if not keys:
        raise InvalidError("give a device or --where, and then the key of at least one tag")
    for key, equals, _ in (key.partition("=") for key in keys):
        if equals:
            shown = tags.without_credentials(key)[:80]
            raise InvalidError(f"give only the key, {shown!r}; to pick devices by a value, use --where KEY=VALUE")
    return dict.fromkeys(map(_key_to_remove, keys))


def _key_to_remove(text: str) -> str:
    """A credential that was stored before its key was known as one can still be taken away."""
    key = tags.key_of(text)
    return key if tags.is_credential(key) and tags.without_credentials(text) == text else tags.checked_key(text)


def _for_one(stack: Stack, device: str, changes: Mapping[str, str | None]) -> Plan:
    return plan_changes(stack, [Request((read_identifier(device),), changes)])


def _for_selected(
    stack: Stack, where: Sequence[str], changes: Mapping[str, str | None], watch: selecting.Watch
) -> Plan:
    selected = selecting.to_act_on(stack, selecting.selector_of(stack, where), watch)
    devices = [DevicePlan(Subject.of(device), changes) for device in selected]
    for device in devices:
        device.change.applied_to(device.subject.tags)
    plan = plan_of(stack, devices)
    if devices[1:] and changes.get("name"):
        return replace(plan, warnings=["devices that share a name can no longer be named by it"])
    return plan


def _with_lacking_keys(plan: Plan, keys: Iterable[str]) -> Plan:
    held = {key for device in plan.devices for key in device.subject.tags}
    who = "none of these devices has the" if plan.devices[1:] else f"{plan.devices[0].subject.id} has no"
    warnings = list(plan.warnings)
    for key in (key for key in keys if key not in held):
        close = get_close_matches(key, held.difference(keys), 1)
        warnings.append(f"{who} tag {key}" + (f"; did you mean {close[0]}?" if close else ""))
    return replace(plan, warnings=warnings)
