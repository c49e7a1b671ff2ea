"""The pieces that pages are made of. Each takes text and shows it as text; none takes HTML."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from nicegui import ui
from nicegui.elements.mixins.text_element import TextElement

from carrierhook_cli._internal import output
from carrierhook_cli._internal.console import words

_NOTICE_ICONS = {"bad": "o_error", "warn": "o_warning_amber", "good": "o_check_circle", "info": "o_info"}
_MOST_CHARACTERS = 200_000


def box(look: str = "", tag: str = "div") -> ui.element:
    return ui.element(tag).classes(look)


def text(value: Any, look: str = "", tag: str = "div") -> TextElement:
    return TextElement(tag=tag, text=output.safe(value)).classes(look)


def link(label: Any, target: str, look: str = "") -> ui.link:
    return ui.link(output.safe(label), target).classes(look)


def badge(word: str, tone: str | None = None) -> TextElement:
    return text(word, f"badge {tone or words.tone(word)}", "span")


def prose(sentences: str, look: str = "") -> None:
    """The CLI's sentences, which put a command between backticks."""
    pieces = sentences.split("`") if sentences.count("`") in (2, 4, 6) else [sentences]
    with box(f"prose {look}"):
        for index, piece in enumerate(pieces):
            TextElement(tag="code" if index % 2 else "span", text=words.lines(piece))


def code(content: Any, look: str = "") -> None:
    """Text as it is, or anything else as JSON."""
    whole = content if isinstance(content, str) else json.dumps(content, indent=2, ensure_ascii=False)
    TextElement(tag="pre", text=words.lines(whole[:_MOST_CHARACTERS])).classes(f"code {look}").props("tabindex=0")
    if len(whole) > _MOST_CHARACTERS:
        text(f"These are the first {_MOST_CHARACTERS:,} of {len(whole):,} characters.", "faint small")


@contextmanager
def title(name: str, tag: str = "h1", back: tuple[str, str] | None = None) -> Iterator[None]:
    """A heading. What is added within it goes to its right. `back` is the name and path of the page above."""
    with box("bar heading"):
        if back:
            link(*back, "back")
        text(name, tag=tag)
        with box("bar push"):
            yield


@contextmanager
def card(name: str | None = None, aside: str | None = None, label: str | None = None) -> Iterator[ui.element]:
    """`label` names a card that draws its own heading."""
    with box("card", "section") as section:
        if name or label:
            section.props["aria-label"] = output.safe(name or label)
        if name:
            with title(name, "h2"):
                if aside:
                    text(aside, "faint small")
        yield section


def facts(members: Mapping[str, Any]) -> None:
    """Names and values. A value may be a function that draws it. Absent ones are left out."""
    with box("facts"):
        for name, value in members.items():
            if value not in (None, "", [], {}):
                text(name, "faint")
                value() if callable(value) else text(value)


def tile(name: str, figure: int, about: str, target: str | None, tone: str, *, at_least: bool = False) -> None:
    with (ui.link(target=target) if target else box()).classes("card tile"):
        text(name)
        with box("item"):
            text(f"{figure:,}{'+' if at_least else ''}", f"figure {tone if figure else 'idle'}")
            text(about, "faint small")


def item(name: str, figure: str, target: str, tone: str = "") -> ui.link:
    """A line that leads somewhere, with a figure at its end."""
    with ui.link(target=target).classes("item") as made:
        if tone:
            box(f"dot {tone}")
        text(name)
        text(figure, "push")
    return made


def meter(shares: Iterable[tuple[str, int]]) -> None:
    """A bar of tones and their amounts."""
    with box("meter"):
        for tone, amount in shares:
            if amount:
                box(tone).style(f"flex: {int(amount)}")


def empty(icon: str, what: str, next_step: str, command: str | None = None) -> ui.element:
    with box("empty") as made:
        ui.icon(f"o_{icon}")
        text(what, tag="h2")
        text(next_step, "faint")
        if command:
            text(command, "code", "code")
    return made


def notice(message: str, tone: str = "bad") -> ui.element:
    with box(f"notice {tone}").props(f"role={'alert' if tone == 'bad' else 'status'}") as made:
        ui.icon(_NOTICE_ICONS[tone])
        prose(message)
    return made


def button(label: str, on_click: Callable[..., Any] | None = None, icon: str = "", look: str = "plain") -> ui.button:
    made = ui.button(label, on_click=on_click, icon=f"o_{icon}" if icon else None, color=None)
    return made.props("flat no-caps no-wrap :ripple=false").classes(look)


def link_button(label: str, target: str, icon: str = "", look: str = "plain") -> ui.button:
    made = button(label, None, icon, look)
    made.props["href"] = target
    return made


def icon_button(icon: str, label: str, on_click: Callable[..., Any] | None = None) -> ui.button:
    made = button("", on_click, icon, "quiet").tooltip(label)
    made.props["aria-label"] = label
    return made


def field(label: str, value: str = "", example: str = "") -> ui.input:
    made = ui.input(label, value=value, placeholder=example or None)
    return made.props("outlined dense hide-bottom-space autocomplete=off spellcheck=false")


def menu(label: str, options: Mapping[str, str], value: str = "", *, typed: bool = False) -> ui.select:
    """A value from the URL that is not among the options is added to them, so that the filter shows as it is."""
    offered = {**options, value: options.get(value, output.safe(value))}
    return ui.select(offered, label=label, value=value, with_input=typed).props("outlined dense options-dense")


def choices(options: Mapping[str, str], value: str) -> ui.toggle:
    made = ui.toggle(dict(options), value=value if value in options else None)
    return made.props("flat no-caps no-wrap toggle-color=none :ripple=false").classes("choices")
