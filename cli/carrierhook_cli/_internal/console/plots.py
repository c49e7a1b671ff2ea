"""A device's readings, with one plot for each."""

from dataclasses import dataclass
from typing import Any

from carrierhook._internal.base import times
from carrierhook._internal.search.readings import Readings
from carrierhook_cli._internal.console import charts, words
from carrierhook_cli._internal.console.widgets import box, empty, facts, link_button, notice, text
from carrierhook_cli._internal.output import counted

_MOST_PLOTS = 40
_MINUTE = 60_000


@dataclass(frozen=True)
class Plots:
    series: dict[str, list[charts.Point]]
    latest: dict[str, Any]
    """The last value of every reading, also of those that are no numbers."""
    booleans: set[str]
    span: tuple[int, int]
    undecoded: int
    raw: int


def prepare(found: Readings, since: int, until: int) -> Plots:
    """The long part of the work, which is done off the event loop."""
    rows = sorted(((_moment(row, since), row) for row in found.rows), key=lambda pair: pair[0])
    moments = [at for at, _ in rows]
    series: dict[str, list[charts.Point]] = {}
    latest, booleans = {}, set()
    for name in found.fields:
        values = [(at, row[name]) for at, row in rows if name in row]
        if values:
            latest[name] = values[-1][1]
        numbers = [(at, value) for at, value in values if isinstance(value, int | float)]
        if numbers and len(series) < _MOST_PLOTS:
            series[name] = charts.thinned([(at, float(value)) for at, value in numbers])
            if all(isinstance(value, bool) for _, value in numbers):
                booleans.add(name)
    end = min(until, max([times.millis(times.now()), *moments[-1:]]))
    start = since or next(iter(moments), end)
    return Plots(series, latest, booleans, (min(start, end - _MINUTE), end), found.undecoded, found.raw)


def _moment(row: dict[str, Any], since: int) -> int:
    """One report can bring many days' usage, so each is drawn where its period ends, if that is in view."""
    at, end = times.parse_time(row["time"]), times.time_or_none(row.get("end_date") if "data_usage" in row else None)
    return times.millis(end if end and since <= times.millis(end) and end < at else at)


def draw(plots: Plots) -> None:
    if plots.raw and not plots.series.keys() - {"rssi", "snr"}:
        with notice(f"No profile decodes this device's {counted(plots.raw, 'payload')}.", "info"):
            link_button("Make a profile", "/profiles/edit").classes("push")
    elif not plots.latest and not plots.undecoded:
        empty("show_chart", "No readings in this time", "Decoded values, usage, battery and signal are plotted here.")
    if plots.series:
        with box("plots"):
            # A lone point shows no course, so those plots come last.
            for name, points in sorted(plots.series.items(), key=lambda plot: len(plot[1]) == 1):
                with box("plot", "figure"):
                    with box("item", "figcaption"):
                        text(name, "faint")
                        text(words.value(plots.latest[name]), "push figure")
                    charts.line(points, plots.span, boolean=name in plots.booleans)
    if others := {name: value for name, value in plots.latest.items() if name not in plots.series}:
        facts(others)
    if plots.undecoded:
        notice(f"{counted(plots.undecoded, 'payload')} in this time could not be decoded.", "warn")
