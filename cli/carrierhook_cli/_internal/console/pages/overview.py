"""The first page: what needs attention, the last day's traffic, the fleet by state, and the stack's health."""

from collections.abc import Callable
from typing import Any

from carrierhook._internal.base import times
from carrierhook._internal.commands import operations as commands
from carrierhook._internal.fleet import operations as fleet
from carrierhook._internal.health import doctor, refusals
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.search import events
from carrierhook_cli._internal import durations
from carrierhook_cli._internal.console import charts, words
from carrierhook_cli._internal.console.address import Address, url
from carrierhook_cli._internal.console.backend import Backend
from carrierhook_cli._internal.console.parts import Part
from carrierhook_cli._internal.console.widgets import (
    box,
    button,
    card,
    empty,
    item,
    meter,
    notice,
    prose,
    text,
    tile,
    title,
)

_KEPT_SECONDS = 60
_MOST_COUNTED = 100
_LEVELS = {"problem": "bad", "note": "idle", "ok": "good"}


def show(backend: Backend, _address: Address) -> None:
    activity = backend.kept("activity", _KEPT_SECONDS, events.activity)
    counts = backend.kept("counts", 2, fleet.counts)
    parts: list[Part[Any]] = []

    def refresh() -> None:
        backend.forget()
        for part in parts:
            part.refresh()

    def attention(name: str, about: str, target: str, count: Callable[[Stack], int], most: int = 0) -> None:
        tone = "warn" if name == "Throttled" else "bad"
        parts.append(
            Part(backend, count, lambda found: tile(name, found, about, target, tone, at_least=0 < most <= found))
        )

    with title("Overview"):
        button("Refresh", refresh, "refresh")
    with box("tiles", "section").props('aria-label="Needs attention"'):
        attention("Overdue", "devices, now", url("/devices", overdue=True), lambda stack: counts(stack).overdue)
        attention("Throttled", "lines, now", url("/devices", throttled=True), lambda stack: counts(stack).throttled)
        attention("Failed commands", "in the last day", url("/commands", failed=True), _failed_commands, _MOST_COUNTED)
        unreadable = url("/events", type=events.UNREADABLE, since="1d")
        attention("Unreadable callbacks", "in the last day", unreadable, lambda stack: activity(stack).unreadable)
        refused = backend.kept("refusals", _KEPT_SECONDS, _refusals)
        attention("Refused callbacks", "in the last day", "/refused", refused, _MOST_COUNTED)
    with box("columns wide-left level"):
        with card("Callbacks", "by the hour (UTC), over the last day"):
            parts.append(Part(backend, activity, _traffic))
        with card("Devices"):
            parts.append(Part(backend, counts, _fleet))
    _health(backend, parts)


def _failed_commands(stack: Stack) -> int:
    since = durations.moment("1d")
    recent = commands.recent(stack, _MOST_COUNTED)
    return sum(bool(one["failed"] and times.millis(times.parse_time(one["created_at"])) >= since) for one in recent)


def _refusals(stack: Stack) -> int:
    return len(refusals.find_refusals(stack, durations.moment("1d"), _MOST_COUNTED))


def _traffic(activity: events.Activity) -> None:
    series = {
        name: [(times.millis(times.parse_time(hour["hour"])), hour[carrier]) for hour in activity.hours]
        for carrier, name in words.CARRIERS.items()
    }
    totals = {name: sum(count for _, count in points) for name, points in series.items()}
    if not any(totals.values()):
        empty("bar_chart", "No callbacks in the last day", "Point the carriers at this stack.", "carrierhook register")
        return
    with box("bar legend"):
        for (name, total), color in zip(totals.items(), (charts.BLUE, charts.TEAL), strict=True):
            with box("item"):
                box("dot").style(f"background: {color}")
                text(f"{total:,}", "figure")
                text(name, "faint")
    charts.bars(series).classes("traffic")
    if not activity.complete:
        notice("There were too many to count them all, so the earlier hours are estimates.", "info")


def _fleet(counts: fleet.Counts) -> None:
    if not counts.total:
        empty(
            "memory", "No devices yet", "A device appears with its first callback, or after a sync.", "carrierhook sync"
        )
    for carrier, name in words.CARRIERS.items():
        states = {state: count for (of, state), count in counts.by_state.items() if of == carrier and count}
        if states:
            with box("stack close"):
                item(name, f"{sum(states.values()):,}", url("/devices", carrier=carrier)).classes("lead")
                ordered = sorted(states.items(), key=lambda pair: -pair[1])
                named = [(state, words.state_name(carrier, state), count) for state, count in ordered]
                meter((words.tone(word), count) for _, word, count in named)
                for state, word, count in named:
                    item(word, f"{count:,}", url("/devices", carrier=carrier, state=state), words.tone(word))


def _health(backend: Backend, parts: list[Part[Any]]) -> None:
    """Asking the carriers may log in at ThingSpace, so it waits for a click and counts as an action."""

    def examine(stack: Stack, *, call_carriers: bool = False) -> list[tuple[str, doctor.Finding]]:
        own_tail = backend.feed.listening  # it would be taken for one that was left behind
        found = doctor.examine(stack, call_carriers=call_carriers)
        return [(check, finding) for check, finding in found if not (own_tail and check == "tails")]

    async def with_carriers() -> None:
        ask.props("loading")
        try:
            part.show(await backend.act(lambda stack: examine(stack, call_carriers=True)))
        except Exception as error:
            part.fail(error)
        ask.props(remove="loading")

    with card(label="Health"):
        with title("Health", "h2"):
            ask = button("Check the carriers too", with_carriers)
            ask.props("disable" if backend.read_only else "")
        parts.append(part := Part(backend, backend.kept("health", _KEPT_SECONDS, examine), _findings))


def _findings(findings: list[tuple[str, doctor.Finding]]) -> None:
    order = list(_LEVELS)
    with box("findings"):
        for check, finding in sorted(findings, key=lambda pair: order.index(pair[1].level)):
            with box(f"finding {finding.level}"):
                text(finding.level, f"badge {_LEVELS[finding.level]}")
                with box():
                    prose(f"{words.heading(check)}: {finding.text}")
                    if finding.next_step:
                        prose(finding.next_step, "faint")
