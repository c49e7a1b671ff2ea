"""Tables. A row is plain data, and one template shows every cell, as text."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal

from nicegui import ui

from carrierhook._internal.base.values import present
from carrierhook_cli._internal import output
from carrierhook_cli._internal.console import words

Cell = list[dict[str, Any]]
Row = dict[str, Any]
"""A cell for each column, by its name, and an `id`."""

_LONGEST, _MOST_PAIRS = 300, 12
# A plain click on a row's own link is left to the row. Any other link is followed.
_TEMPLATE = """
<q-td :props="props">
  <component v-for="piece in props.value" :is="piece.href ? 'a' : 'span'" :href="piece.href" :class="piece.look"
    :title="piece.title" :style="piece.share && { flex: piece.share }"
    @click="piece.opens && !($event.ctrlKey || $event.metaKey || $event.shiftKey)
      ? $event.preventDefault() : piece.href && $event.stopPropagation()"
  ><span v-if="piece.name" class="faint">{{ piece.name + " " }}</span>{{ piece.text }}</component>
</q-td>
"""


def cell(value: Any, look: str | None = None, href: str | None = None, **more: Any) -> Cell:
    return [present(text=output.safe(value)[:_LONGEST], look=look, href=href, **more)]


def badges(*states: str) -> Cell:
    return [piece for state in states for piece in cell(state, f"badge {words.tone(state)}")]


def pairs(members: Mapping[str, Any], look: str = "") -> Cell:
    named = list(words.flat(dict(members)).items())[:_MOST_PAIRS]
    return [piece for name, value in named for piece in cell(value, f"pair {look}", name=output.safe(name)[:_LONGEST])]


def meter(shares: Iterable[tuple[str, int]]) -> Cell:
    """For a column with the look `meters`: a bar of tones and their amounts."""
    return [piece for tone, amount in shares if amount for piece in cell("", f"share {tone}", share=amount)]


def moment(at: str | None) -> Cell:
    """For a column whose heading names the zone."""
    return cell(output.short_time(at), "faint")


def age(at: str | None) -> Cell:
    return cell(words.ago(at), "faint", title=at and words.clock(at))


def table(
    columns: Mapping[str, str],
    rows: Iterable[Row],
    on_open: Callable[[Row], object] | None = None,
    headings: Mapping[str, str] | None = None,
    selection: Literal["multiple"] | None = None,
) -> ui.table:
    """`columns` maps a name to its look: `rest` takes the remaining width, and `wrap` breaks lines.

    A column's name is its heading, unless `headings` has another.
    """
    described = [
        {"name": name, "label": (headings or {}).get(name, name), "field": name, "align": "left", "classes": look}
        for name, look in columns.items()
    ]
    made = ui.table(columns=described, rows=list(rows), selection=selection).props("flat hide-bottom").classes("rows")
    for name in columns:
        made.add_slot(f"body-cell-{name}", _TEMPLATE)
    if on_open:
        made.classes("openable").on("row-click", lambda event: on_open(event.args), js_handler="(_, row) => emit(row)")
    return made
