"""Saving and deleting a profile."""

from collections.abc import Callable

from nicegui import ui

from carrierhook._internal.decoding import changes as profile_changes
from carrierhook._internal.decoding import operations as profiles
from carrierhook._internal.decoding.profiles import Profile
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.search import profile_trials
from carrierhook_cli._internal.console.backend import Backend
from carrierhook_cli._internal.console.dialogs import Question, ask_first
from carrierhook_cli._internal.console.widgets import notice, text
from carrierhook_cli._internal.output import counted

Plan = tuple[Profile, bool, list[bool], list[str]]
"""The checked draft, whether it replaces a profile that the editor has not shown, which recent messages change, and
what the profile stops doing."""


def save(
    backend: Backend, opened: Profile | None, draft: Callable[[], Profile], saved: Callable[[Profile], None]
) -> None:
    def plan(stack: Stack) -> Plan:
        checked = profiles.check(draft())
        recent = profile_trials.recent(stack, checked.name)
        unseen = recent.profiles.get(checked.name) not in (None, opened)
        lost = profile_changes.losses(recent.profiles.get(checked.name), checked)
        return checked, unseen, [row["changed"] for row in profile_trials.compare(recent, checked)], lost

    def show(planned: Plan) -> Question:
        checked, unseen, changes, lost = planned
        text(f"From now on, payloads that use {checked.name} are decoded this way.")
        if changes:
            text(f"Of its last {counted(len(changes), 'message')}, {sum(changes)} would read differently.")
        text("Events that are already out, and the plots, change only if you replay them.", "faint")
        for loss in lost:
            notice(f"Once it is saved, {loss}.", "warn")
        if unseen:
            why = "has been changed since you opened it" if opened else "exists already"
            notice(f"The profile {checked.name} {why}. Saving replaces it.", "warn")
        return Question("Replace it" if unseen else "Save it", grave=unseen)

    def done(stored: Profile) -> str:
        saved(stored)
        return f"Saved {stored.name}."

    ask_first(backend, "Save this profile?", plan, show, lambda stack, planned: profiles.save(stack, planned[0]), done)


def delete(backend: Backend, name: str) -> None:
    def show(_stored: Profile) -> Question:
        text(f"Callbacks that use {name} are still stored and published, but no longer decoded or read by its fields.")
        return Question("Delete it", grave=True)

    ask_first(
        backend,
        f"Delete {name}?",
        lambda stack: profiles.get(stack, name),
        show,
        lambda stack, _stored: profiles.delete(stack, name),
        lambda _: ui.navigate.to("/profiles"),
    )
