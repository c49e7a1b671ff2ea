"""The pages' one way to the stack: off the event loop, and through one gate for every action."""

import asyncio
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar, cast

from carrierhook._internal.base.errors import ForbiddenError
from carrierhook._internal.receiving.stack import Stack
from carrierhook_cli._internal.console.feed import Feed

T = TypeVar("T")
READ_ONLY = "This console was started with --read-only, so it changes nothing."


class Backend:
    def __init__(self, open_stack: Callable[[], Stack], *, read_only: bool = False, simulated: bool = False) -> None:
        self._open_stack = open_stack
        self.stack = open_stack()
        self.read_only, self.simulated = read_only, simulated
        self.feed = Feed()
        self._kept: dict[str, tuple[float, Any]] = {}
        self._turns: dict[str, threading.Lock] = {}

    async def ask(self, question: Callable[[Stack], T]) -> T:
        """Each call has its own thread, since slow calls could fill a pool. None of them holds up Ctrl-C."""
        answer: Future[T] = Future()
        answer.set_running_or_notify_cancel()

        def work() -> None:
            try:
                answer.set_result(question(self.stack))
            except Exception as error:
                answer.set_exception(error)

        threading.Thread(target=work, daemon=True).start()
        return await asyncio.wrap_future(answer)

    async def act(self, action: Callable[[Stack], T]) -> T:
        self.refuse_if_read_only()
        return await self.ask(action)

    def refuse_if_read_only(self) -> None:
        if self.read_only:
            raise ForbiddenError(READ_ONLY)

    def kept(self, name: str, seconds: float, question: Callable[[Stack], T]) -> Callable[[Stack], T]:
        """For a question that is dear to ask: its answer is used again for that long."""

        def answer(stack: Stack) -> T:
            with self._turns.setdefault(name, threading.Lock()):
                until, found = self._kept.get(name, (0, None))
                if time.monotonic() >= until:
                    found = question(stack)
                    self._kept[name] = time.monotonic() + seconds, found
                return cast(T, found)

        return answer

    def forget(self) -> None:
        self._kept.clear()

    def reconnect(self) -> None:
        """Reads the user's credentials again, in case they have logged in since."""
        self.stack = self._open_stack()
