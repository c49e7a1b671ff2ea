"""Replays one message, or all that a search finds."""

from collections.abc import Callable, Sequence
from typing import Any

from carrierhook._internal.search.events import Filter
from carrierhook._internal.subscribing import replays
from carrierhook_cli._internal.console.backend import Backend
from carrierhook_cli._internal.console.dialogs import Question, ask_first
from carrierhook_cli._internal.console.widgets import facts, notice, text
from carrierhook_cli._internal.output import counted


def ask(backend: Backend, wanted: Callable[[], Filter | None] = lambda: None, message_ids: Sequence[str] = ()) -> None:
    ask_first(
        backend,
        "Replay",
        lambda stack: replays.plan(stack, wanted(), message_ids),
        _show,
        lambda stack, plan: list(replays.carry_out(stack, plan)),
        _said,
    )


def _show(plan: replays.Plan) -> Question | None:
    if not plan.messages:
        notice("There is nothing to replay: no stored message matches.", "info")
        return None
    text(plan.summary)
    facts({kind: f"{count:,}" for kind, count in plan.types.most_common()})
    if others := plan.events - plan.matching:
        notice(f"A message is replayed whole, so that includes {counted(others, 'event')} outside the search.", "warn")
    if plan.unreadable:
        notice(f"Still unreadable: {counted(len(plan.unreadable), 'message')}. {plan.unreadable[0]['reason']}", "warn")
    return Question(f"Replay {counted(plan.events, 'event')}")


def _said(rows: list[dict[str, Any]]) -> str:
    replayed = sum(row["status"] == "replayed" for row in rows)
    gone = f" {len(rows) - replayed:,} had expired." if replayed < len(rows) else ""
    return f"Replayed {counted(replayed, 'message')}.{gone}"
