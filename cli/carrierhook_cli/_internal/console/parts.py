"""A part of a page that waits for the stack by itself, so that nothing else has to."""

from collections.abc import Callable
from contextlib import suppress
from typing import Generic, TypeVar

from nicegui import background_tasks, ui

from carrierhook._internal.base.errors import ForbiddenError, InvalidError
from carrierhook._internal.receiving.stack import Stack
from carrierhook_cli._internal.console import words
from carrierhook_cli._internal.console.backend import Backend
from carrierhook_cli._internal.console.widgets import box, button, notice

T = TypeVar("T")


class Part(Generic[T]):
    def __init__(
        self, backend: Backend, fetch: Callable[[Stack], T], draw: Callable[[T], object], look: str = ""
    ) -> None:
        """`fetch` runs in a thread, and must not touch the page. `draw` gets its result."""
        self._backend, self._fetch, self._draw = backend, fetch, draw
        self._turn = 0
        self._busy = False
        self._shown: list[T] = []
        with box(f"stack {look}") as self._place:
            box("waiting")
        self.refresh()

    def refresh(self) -> None:
        self._place.props("aria-busy=true")
        self._shown.clear()
        self._start()

    def look_again(self) -> None:
        """Draws only if the answer has changed."""
        self._start()

    def poll(self, seconds: float) -> ui.timer:
        return ui.timer(seconds, lambda: None if self._busy else self._start(), immediate=False)

    def show(self, found: T) -> None:
        self._shown = [found]
        with self._place.clear():
            self._draw(found)

    def fail(self, error: Exception) -> None:
        self._shown.clear()
        with self._place.clear(), notice(words.cause(error)):
            if not isinstance(error, InvalidError | ForbiddenError):
                button("Try again", self._retry).classes("push")

    def _start(self) -> None:
        self._turn, self._busy = self._turn + 1, True
        background_tasks.create(self._load(self._turn))

    async def _load(self, turn: int) -> None:
        try:
            found = await self._backend.ask(self._fetch)
            if self._is_wanted(turn) and self._shown != [found]:
                self.show(found)
        except Exception as error:
            if self._is_wanted(turn):
                self.fail(error)
        if self._is_wanted(turn):
            self._busy = False
            self._place.props(remove="aria-busy")

    def _is_wanted(self, turn: int) -> bool:
        """False for an answer that a newer question has overtaken, or whose page is gone."""
        return turn == self._turn and not self._place.is_deleted

    async def _retry(self) -> None:
        self._place.props("aria-busy=true")
        with suppress(Exception):  # the part's own question then names the cause
            await self._backend.ask(lambda _: self._backend.reconnect())
        if not self._place.is_deleted:
            self.refresh()
