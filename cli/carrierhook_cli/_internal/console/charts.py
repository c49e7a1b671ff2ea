"""Charts. ECharts takes HTML in tooltips, so it is given only numbers and our own words; the page shows the names."""

from collections.abc import Mapping, Sequence
from typing import Any

from nicegui import ui

Point = tuple[int, float]
"""Milliseconds since 1970, and a value."""

MOST_POINTS = 1200
# These suit both themes.
BLUE, TEAL, _LABELS, _RULES = "#5b7cf0", "#2fb3a5", "#7d8898", "#7d889826"
_TIME = "new Date(points[0].value[0]).toISOString().slice(0, 16).replace('T', ' ') + ' UTC'"
_TIME_LABELS = {"year": "{yyyy}", "month": "{MMM} {d}", "day": "{MMM} {d}", "hour": "{HH}:{mm}", "minute": "{HH}:{mm}"}


def thinned(points: Sequence[Point], most: int = MOST_POINTS) -> list[Point]:
    """At most about that many points. Each stretch keeps its lowest and highest, so that no spike is lost."""
    if len(points) <= most:
        return list(points)
    size = -(-2 * len(points) // most)
    stretches = (points[start : start + size] for start in range(0, len(points), size))
    extremes = {pick(stretch, key=lambda point: point[1]) for stretch in stretches for pick in (min, max)}
    return sorted(extremes | {points[0], points[-1]})


def line(points: Sequence[Point], span: tuple[int, int], *, boolean: bool) -> ui.echart:
    series = {
        "type": "line",
        "data": list(points),
        "color": TEAL if boolean else BLUE,
        "showSymbol": len(points) < 40,
        "symbol": "circle",
        "symbolSize": 5,
        "lineStyle": {"width": 1.6},
        "areaStyle": {"opacity": 0.22 if boolean else 0.08, "origin": "start"},
        "step": "end" if boolean else False,
    }
    shown = "Boolean({})" if boolean else "Number({})"
    options = _options([series], shown.format("points[0].value[1]"))
    options["xAxis"] |= {"min": span[0], "max": span[1]}
    options["yAxis"] |= {"min": 0, "max": 1, "interval": 1} if boolean else {"scale": True}
    if boolean:
        options["yAxis"]["axisLabel"][":formatter"] = "value => String(Boolean(value))"
    return ui.echart(options, renderer="svg")


def bars(series: Mapping[str, Sequence[Point]]) -> ui.echart:
    """Stacked, in BLUE and TEAL. The names must be our own."""
    stacked = [
        {"type": "bar", "stack": "all", "name": name, "data": list(points), "color": color, "barCategoryGap": "28%"}
        for (name, points), color in zip(series.items(), (BLUE, TEAL), strict=False)
    ]
    options = _options(stacked, "points.map(one => `${one.seriesName}: ${one.value[1].toLocaleString()}`).join('\\n')")
    options["yAxis"]["minInterval"] = 1
    return ui.echart(options, renderer="svg")


def _options(series: list[dict[str, Any]], values: str) -> dict[str, Any]:
    labels = {"color": _LABELS, "fontSize": 11, "fontFamily": "Roboto, sans-serif", "hideOverlap": True}
    return {
        "useUTC": True,
        "animation": False,
        "grid": {"left": 44, "right": 12, "top": 10, "bottom": 24},
        "tooltip": {
            "trigger": "axis",
            "className": "plot-tip",
            "confine": True,
            ":formatter": f"points => {_TIME} + '\\n' + {values}",
        },
        "xAxis": {
            "type": "time",
            "axisLabel": labels | {"formatter": _TIME_LABELS},
            "axisLine": {"lineStyle": {"color": _RULES}},
            "axisTick": {"show": False},
        },
        "yAxis": {
            "type": "value",
            "splitNumber": 3,
            "axisLabel": labels,
            "splitLine": {"lineStyle": {"color": _RULES}},
        },
        "series": series,
    }
