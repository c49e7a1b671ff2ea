"""Watches: setting them, and checking for silent devices now."""

from dataclasses import replace
from itertools import islice
from typing import Any

from carrierhook._internal.base import times
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.decoding.store import ProfileStore
from carrierhook._internal.fleet import operations as fleet
from carrierhook._internal.fleet import selecting
from carrierhook._internal.fleet.observations import keys_of
from carrierhook._internal.fleet.pages import Fleet, Selection
from carrierhook._internal.fleet.records import DeviceRecord
from carrierhook._internal.fleet.typed_devices import BY_ENDING, how_it_names, identifier_keys, may_become_known
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.watching.check import Outcome
from carrierhook._internal.watching.store import WatchStore
from carrierhook._internal.watching.watches import Watch, switched_off

_MAX_LOOKED_AT = 2000


def listed(stack: Stack) -> list[dict[str, Any]]:
    return [view(watch) for watch in _store(stack).all()]


def of_device(stack: Stack, record: DeviceRecord) -> list[dict[str, Any]]:
    return [view(watch) for watch in _store(stack).all() if watch.covers(record.state)]


def view(watch: Watch) -> dict[str, Any]:
    return {
        "name": watch.name,
        "every_seconds": watch.every,
        "grace_seconds": watch.grace_seconds,
        "devices": watch.devices,
        "profiles": watch.profiles,
        "device_types": watch.device_types,
        "accounts": watch.accounts,
        "plans": watch.plans,
        "carrier": watch.carrier,
        "where": watch.where,
        "set_at": times.rfc3339(times.from_millis(watch.set_at)),
    }


def save(stack: Stack, draft: Watch) -> tuple[Watch, list[str]]:
    """The stored watch, and warnings about what in it cannot give an alarm today."""
    watch, warnings = prepared(stack, draft)
    return _store(stack).put(watch), warnings


def prepared(stack: Stack, draft: Watch) -> tuple[Watch, list[str]]:
    """What `save` gives, without storing it."""
    watch, warnings = resolved(stack, draft)
    return watch, warnings if watch.devices else warnings + _doubts(stack, watch)


def resolved(stack: Stack, draft: Watch) -> tuple[Watch, list[str]]:
    """The watch with its devices and its selector in the stack's words, and warnings about those."""
    selector = selecting.selector_of(stack, draft.where)
    # A value that no device has is only warned of, since a watch may be set ahead of its devices.
    draft, warnings = replace(draft, where=selector.texts).checked(), selecting.mistyped(stack, selector)
    devices = [_identifier(stack, draft, typed, warnings) for typed in draft.devices]
    known = ProfileStore(stack.resources.state).without_codecs() if draft.profiles else {}
    warnings += [f"there is no profile {name!r} yet" for name in draft.profiles if name.lower() not in known]
    return replace(draft, devices=devices, set_at=times.millis(times.now())).checked(), warnings


def delete(stack: Stack, name: str) -> None:
    _store(stack).delete(name)


def run(stack: Stack) -> Outcome:
    """The stack's own function checks, so this machine's clock cannot cause an alarm."""
    if "WatchFunction" not in stack.values:
        raise InvalidError(f"the stack {stack.name!r} is older than watches; deploy this version first")
    return Outcome(**stack.invoke("WatchFunction", {"by_hand": True}))


def _store(stack: Stack) -> WatchStore:
    return WatchStore(stack.resources.state)


def _doubts(stack: Stack, watch: Watch) -> list[str]:
    """What keeps a watch on a group of devices from giving an alarm. It reads only so much of a large fleet."""
    store = Fleet(stack.resources.state)
    # The devices that were never heard come first in the list by silence, so only they are read.
    never_heard = list(islice(store.every(Selection(watch.carrier, silent_since=1)), _MAX_LOOKED_AT + 1))
    unheard, is_whole = list(filter(watch.covers, never_heard)), len(never_heard) <= _MAX_LOOKED_AT
    warnings = []
    if unheard:
        number = f"{'' if is_whole else 'at least '}{len(unheard):,}"
        verb, are = ("has", "is") if len(unheard) == 1 else ("have", "are")
        warnings.append(
            f"{number} of its devices, such as {unheard[0]['id']}, {verb} never been heard and {are} not watched; "
            "a device is watched from its first sign of life"
        )
    elif not is_whole:
        warnings.append(
            f"over {_MAX_LOOKED_AT:,} devices have never been heard; any of them that it covers is not watched"
        )
    covers_some, is_some_off = bool(unheard), False
    for place, device in enumerate(store.every(fleet.Wanted(watch.carrier, where=watch.selector).indexed)):
        if place == _MAX_LOOKED_AT:
            sample = f"it covers none of the first {_MAX_LOOKED_AT:,} devices, and the others were not looked at"
            return warnings if covers_some else [*warnings, sample]
        if watch.covers(device) and "last_seen" in device:
            if not switched_off(device):
                return warnings
            covers_some = is_some_off = True
    if is_some_off:
        warnings.append("each of its devices that has been heard is switched off, and gives no alarm while it is")
    return warnings or ["it covers none of the devices that this stack knows; `carrierhook devices` lists them"]


def _identifier(stack: Stack, draft: Watch, typed: str, warnings: list[str]) -> str:
    """An identifier stays one of its kind, so the watch follows a SIM or a number. A name becomes its device's id."""
    found = fleet.matches(stack, typed)
    if not found and not may_become_known(typed):
        raise InvalidError(
            f"no device has the identifier or name {typed!r}, and it cannot be a new device's identifier. Give one "
            "device for each --device; `carrierhook devices --search TEXT` looks for a part of a name"
        )
    if not found:
        warnings.append(f"no device is known as {typed!r}; one is watched from its first sign of life under that id")
        return typed
    device = (found[0] if len(found) == 1 else fleet.find(stack, typed)).state
    if how_it_names(typed, device) == BY_ENDING:
        warnings.append(f"{typed!r} was matched by the end of the ICCID of {device['id']}")
    if not replace(draft, devices=[]).covers(device):
        warnings.append(f"{device['id']} does not match the other flags, and is not watched until it does")
    elif state := switched_off(device):
        warnings.append(f"{device['id']} is {state}, and gives no alarm while it is")
    elif "last_seen" not in device:
        warnings.append(f"{device['id']} has never been heard, and is not watched until its first sign of life")
    own = (key for key in keys_of(device["identifiers"]) if key in identifier_keys(typed))
    key = next(own, str(device["id"]))
    return typed if typed == key.partition(":")[2] else key
