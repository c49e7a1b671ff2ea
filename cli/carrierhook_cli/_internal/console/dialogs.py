"""Dialogs. Every action goes through `ask_first`, which shows its plan before anything changes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from nicegui import ui

from carrierhook._internal.receiving.stack import Stack
from carrierhook_cli._internal.console import words
from carrierhook_cli._internal.console.backend import READ_ONLY, Backend
from carrierhook_cli._internal.console.parts import Part
from carrierhook_cli._internal.console.widgets import box, button, field, icon_button, notice, title

P = TypeVar("P")
R = TypeVar("R")


@dataclass(frozen=True)
class Question:
    verb: str
    """What the button says."""
    grave: bool = False
    typed: tuple[str, str] | None = None
    """A prompt, and what must be typed in answer before the action is taken."""


@contextmanager
def dialog(heading: str, *, sheet: bool = False, on_close: Callable[[], object] = lambda: None) -> Iterator[ui.dialog]:
    with ui.context.client.content:
        made = ui.dialog(value=True).props("position=right maximized" if sheet else "")
    made.props["aria-label"] = heading
    made.on_value_change(on_close).on("hide", made.delete)
    with made, box("card dialog sheet" if sheet else "card dialog"):
        with title(heading, "h2"):
            icon_button("close", "Close", made.close)
        yield made


@contextmanager
def form(heading: str, review: Callable[[], object]) -> Iterator[ui.dialog]:
    """A dialog of fields. It stays open behind the plan, so that a mistake can be corrected."""
    with dialog(heading) as made, box("stack", "form").on("submit.prevent", review):
        yield made
        with box("bar"):
            button("Cancel", made.close).classes("push")
            button("Review", look="strong").props("type=submit")


def ask_first(
    backend: Backend,
    heading: str,
    plan: Callable[[Stack], P],
    show: Callable[[P], Question | None],
    act: Callable[[Stack, P], R],
    done: Callable[[R], Any],
) -> None:
    """`show` draws the plan, and gives None if there is nothing to do. `done` gives the words for the result."""

    def draw(planned: P) -> None:
        question = show(planned)
        if question is None:
            return
        typed = field(question.typed[0]).props("autofocus") if question.typed else None
        with box("stack") as outcome:
            if backend.read_only:
                notice(READ_ONLY, "info")

        async def confirm() -> None:
            if typed and question.typed and (typed.value or "").strip().replace(",", "") != question.typed[1]:
                with outcome.clear():
                    notice(f"Nothing was done. To go ahead, type {question.typed[1]}.", "warn")
                return
            if not yes.enabled:  # a second click that was already on its way
                return
            yes.disable()
            yes.props("loading")
            made.props("persistent")
            try:
                result = await backend.act(lambda stack: act(stack, planned))
            except Exception as error:
                with outcome.clear():
                    notice(words.cause(error))
            else:
                with outcome.clear():
                    if said := done(result):
                        notice(said, "good")
            made.props(remove="persistent")
            with buttons.clear():
                button("Done", made.close).classes("push").props("autofocus")

        with box("bar") as buttons:
            button("Back", made.close).classes("push")
            yes = button(question.verb, confirm, look="strong bad" if question.grave else "strong")
            if backend.read_only:
                yes.props("disable")  # for the look of it: `Backend.act` is what refuses

    with dialog(heading) as made:
        Part(backend, plan, draw)
