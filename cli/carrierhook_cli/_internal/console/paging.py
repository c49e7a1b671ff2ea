"""Moving through a long list. The place in it is a cursor, which the URL keeps as `after`."""

import re
from collections.abc import Callable, Iterable
from itertools import islice
from typing import TypeVar

from carrierhook._internal.base import times
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.search.events import END
from carrierhook_cli._internal.console.address import Address
from carrierhook_cli._internal.console.widgets import box, button, text

PAGE = 50
T = TypeVar("T")


def newest_first(
    until: Callable[[int], Iterable[T]], time_of: Callable[[T], str], cursor: str, size: int = PAGE
) -> tuple[list[T], str | None]:
    """A page of what `until(milliseconds)` lists, and the next page's cursor.

    A cursor is a time and how many entries at that time have been shown, since one callback can give thousands.
    """
    parts = re.fullmatch(r"([0-9]{1,15})-([0-9]{1,9})", cursor or f"{END}-0")
    if not parts:
        raise InvalidError("this link's place in the list is damaged; remove `after` from it")
    latest, shown = int(parts[1]), int(parts[2])
    page = list(islice(until(latest), shown, shown + size + 1))
    if len(page) <= size:
        return page, None
    *moments, following = (times.millis(times.parse_time(time_of(entry))) for entry in page)
    return page[:size], f"{following}-{moments.count(following) + (shown if following == latest else 0)}"


class Pager:
    def __init__(self, address: Address, on_change: Callable[[], object]) -> None:
        self._address, self._on_change = address, on_change
        self._before: dict[str, str] = {}

    def draw(self, following: str | None, summary: str = "") -> None:
        here = self._address["after"]
        if following:
            self._before[following] = here
        with box("bar pager"):
            text(summary, "faint small")
            if here or following:
                # A cursor leads only forwards, so after a reload the way back is to the start.
                back = "Previous" if not here or here in self._before else "First page"
                button(back, lambda: self._go(self._before.get(here))).classes("push").set_enabled(bool(here))
                button("Next", lambda: self._go(following)).set_enabled(bool(following))

    def _go(self, cursor: str | None) -> None:
        self._address.set(after=cursor)
        self._on_change()
