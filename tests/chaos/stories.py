"""What happens to the lines that more than one command or party is busy with. Each story has lines of its own.

The faults in a story are certain, so that a short run has every kind. The random ones come on top.
"""

from typing import NamedTuple

from tests.chaos.faults import GATEWAY_AFTER, GATEWAY_BEFORE, REPLY_LOST, TOO_MANY


class Ask(NamedTuple):
    """A command that is given to the stack."""

    action: str
    after: float = 0
    """Seconds after the story begins."""
    by: str = "imei"
    lines: tuple[int, ...] = (0,)
    unreachable: float = 0
    """For so many seconds from its first attempt, it finds no connection."""
    fate: str | None = None
    """What becomes of its first request that does find one."""
    meanwhile: str | None = None
    """What someone else asks of the line just after that request. Their callback comes before the command's own."""
    with_billing: bool = True
    """Tells two suspensions of one line apart."""


class Story(NamedTuple):
    asks: list[Ask]
    beforehand: str | None = None
    """What someone else asked of the line ten minutes earlier."""
    new_line: bool = False
    """The line joins the account, suspended, as the story begins. So the stack knows nothing of it."""

    @property
    def width(self):
        return 1 + max(line for ask in self.asks for line in ask.lines)


STORIES = [
    # Commands that overlap.
    Story([Ask("plan", unreachable=15), Ask("plan", 5, by="mdn")]),
    Story([Ask("suspend", by="iccid", lines=(0, 1), unreachable=30), Ask("restore", 3, by="mdn", lines=(1,))]),
    Story([Ask("plan", unreachable=15), Ask("plan", 4, by="iccid", fate=TOO_MANY), Ask("plan", 8, by="mdn")]),
    Story([Ask("suspend", fate=REPLY_LOST), Ask("restore", 2, by="iccid")]),
    Story([Ask("plan", by="mdn", unreachable=15), Ask("suspend", 0.5)]),
    Story([Ask("suspend", fate=GATEWAY_BEFORE), Ask("suspend", 20, by="iccid", with_billing=False)]),
    Story([Ask("suspend", unreachable=900)]),
    # Someone else's request fails, because the command has switched the line off.
    Story([Ask("deactivate", fate=REPLY_LOST, meanwhile="plan")]),
    Story([Ask("suspend", by="iccid", fate=GATEWAY_AFTER, meanwhile="plan")]),
    # Someone else's request succeeds, and its callback does not say what it was for.
    Story([Ask("suspend", fate=GATEWAY_BEFORE, meanwhile="fields")]),
    Story([Ask("fields", by="iccid", fate=GATEWAY_BEFORE, meanwhile="fields")]),
    # Someone else changes the line.
    Story([Ask("plan", fate=GATEWAY_BEFORE, meanwhile="plan")]),
    Story([Ask("suspend", fate=REPLY_LOST, meanwhile="restore")]),
    Story([Ask("suspend", fate=GATEWAY_BEFORE, meanwhile="suspend")]),
    Story([Ask("suspend", fate=GATEWAY_BEFORE)], beforehand="suspend"),
    Story([Ask("suspend", fate=GATEWAY_BEFORE)], new_line=True),
]
