"""Watches of every kind, under one set of names: setting, listing and deleting them."""

from dataclasses import replace
from typing import Any

from carrierhook._internal.base import choices
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.plain import counted
from carrierhook._internal.incidents.conditions import SILENCE, ConditionWatch
from carrierhook._internal.incidents.doubts import doubts, payload_names
from carrierhook._internal.incidents.incident import silence_text
from carrierhook._internal.incidents.store import ConditionStore
from carrierhook._internal.incidents.sweep import close_ended
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.watching import operations as silence
from carrierhook._internal.watching.store import WatchStore
from carrierhook._internal.watching.watches import Watch

AnyWatch = Watch | ConditionWatch
# The tracker reads them all with each batch.
MAX_CONDITIONS = 100
_CLOSED_BY_SETTING = {
    "watch_changed": "the condition is another than before",
    "watch_deleted": "the watch is now one on silence",
    "left_watch": "the watch covers fewer devices",
}


def every(stack: Stack) -> list[AnyWatch]:
    state = stack.resources.state
    found: list[AnyWatch] = [*WatchStore(state).all(), *ConditionStore(state).all().values()]
    return sorted(found, key=lambda watch: watch.name)


def named(stack: Stack, name: str) -> AnyWatch:
    found = {watch.name: watch for watch in every(stack)}
    if name.strip().lower() not in found:
        raise choices.unknown(name, found, "watch", "`carrierhook watch list` shows them")
    return found[name.strip().lower()]


def view(watch: AnyWatch) -> dict[str, Any]:
    if isinstance(watch, Watch):
        return silence.view(watch) | {"kind": SILENCE, "condition": silence_text(watch.allowance // 1000)}
    condition = watch.condition
    members = ("when", "clear", "inside", "outside", "for_seconds", "payload_names")
    own: dict[str, Any] = {
        "every_seconds": None,
        "grace_seconds": None,
        "kind": condition.kind,
        "condition": str(condition),
    }
    own |= {"then": "suspend", "max_per_day": watch.suspends} if watch.suspends else {}
    return silence.view(watch.scope) | own | {name: getattr(condition, name) for name in members}


def prepared(stack: Stack, draft: AnyWatch) -> tuple[AnyWatch, list[str]]:
    """The watch as it would be stored, and warnings about what in it cannot open an incident today."""
    if isinstance(draft, Watch):
        return silence.prepared(stack, draft)
    condition = draft.checked().condition
    scope, warnings = silence.resolved(stack, draft.scope)
    watch = _with_payload_names(stack, ConditionWatch(scope, condition, scope.set_at, draft.suspends))
    return watch, warnings + doubts(stack, watch)


def _with_payload_names(stack: Stack, watch: ConditionWatch) -> ConditionWatch:
    """For the same devices a name stays the payload's, although the recent payloads may lack it."""
    names, before = payload_names(stack, watch), ConditionStore(stack.resources.state).all().get(watch.name)
    if before and replace(before.scope, set_at=watch.scope.set_at) == watch.scope:
        names |= watch.condition.fields.intersection(before.condition.payload_names)
    return replace(watch, condition=replace(watch.condition, payload_names=sorted(names)))


def save(stack: Stack, draft: AnyWatch) -> tuple[AnyWatch, list[str]]:
    """Replaces any watch of that name. Incidents stay open if its condition is the same and it still covers them."""
    watch, warnings = prepared(stack, draft)
    watch, about_closing = put(stack, watch)
    return watch, warnings + about_closing


def put(stack: Stack, watch: AnyWatch) -> tuple[AnyWatch, list[str]]:
    """Stores a watch that has been `prepared`. The warnings tell of the incidents that this has closed."""
    state = stack.resources.state
    conditions = ConditionStore(state).all()
    before = conditions.get(watch.name)
    if isinstance(watch, Watch):
        WatchStore(state).put(watch)
        if before:
            ConditionStore(state).delete(watch.name)
    else:
        if not before and len(conditions) >= MAX_CONDITIONS:
            raise InvalidError(
                f"a stack has up to {MAX_CONDITIONS} watches on readings and places; tags can hold limits"
            )
        if before:
            is_same = before.condition.is_same_as(watch.condition)
            watch = replace(watch, began=before.began if is_same else max(watch.began, before.began + 1))
        ConditionStore(state).put(watch)
        _delete_silence(stack, watch.name)
    if not before:
        return watch, []
    closed = close_ended(stack.resources, watch.name)
    return watch, [
        f"this closed {counted(closed[reason], 'open incident')} as {reason}, because {why}"
        for reason, why in _CLOSED_BY_SETTING.items()
        if closed[reason]
    ]


def delete(stack: Stack, name: str) -> AnyWatch:
    watch, store = named(stack, name), ConditionStore(stack.resources.state)
    _delete_silence(stack, watch.name)
    if watch.name in store.all():
        store.delete(watch.name)
        close_ended(stack.resources, watch.name)
    return watch


def _delete_silence(stack: Stack, name: str) -> None:
    store = WatchStore(stack.resources.state)
    if any(watch.name == name for watch in store.all()):
        store.delete(name)
