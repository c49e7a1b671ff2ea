"""Reads the body that a Sigfox callback template gives: JSON, a form or plain text."""

import re
from typing import Any
from urllib.parse import parse_qsl

from carrierhook.errors import UnreadableError
from carrierhook.text import parse_json

_NAME = r"[A-Za-z_][\w#.-]{0,100}+"
_PAIR_AT_LINE_START = re.compile(rf"(?:^|[;&])[ \t]{{0,40}}({_NAME})[ \t]{{0,40}}(?:=>|=|:)", re.MULTILINE)
_PAIR_ANYWHERE = re.compile(rf"(?:^|[\s;,&|])({_NAME})[ \t]{{0,40}}(?:=>|=|:)")


def read_body(text: str) -> dict[str, Any]:
    """The body's members. The content decides the format: templates often have the wrong content type."""
    text = text.strip()
    if not text:
        return {}
    if text[0] in "{[":
        return _json(text.removesuffix("="))
    if _is_form(text):
        return _form(text)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    parts = (_PAIR_AT_LINE_START if "\n" in text else _PAIR_ANYWHERE).split(text)
    if len(parts) == 1:
        raise UnreadableError("the body is neither JSON, a form, nor text of the form name: value")
    return first_values(
        [(name, value.strip(" \t\n;,\"'")) for name, value in zip(parts[1::2], parts[2::2], strict=True)]
    )


def first_values(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A repeated name keeps its first value that is not empty."""
    members: dict[str, Any] = {}
    for name, value in pairs:
        if members.get(name, "") == "":
            members[name] = value
    return members


def _is_form(text: str) -> bool:
    if text[:3].upper() == "%7B":
        return True
    starts_as_form = re.match(r"[^\s=:]++=(?!>)", text)
    return bool(starts_as_form) and not re.search(rf"[\s;,]{_NAME}=", text.partition("&")[0])


def _form(text: str) -> dict[str, Any]:
    pairs: list[tuple[str, Any]] = []
    for name, value in parse_qsl(text, keep_blank_values=True):
        if name.lstrip().startswith("{"):  # a JSON template that was sent as a form
            pairs += _json(f"{name}={value}" if value else name).items()
        else:
            pairs.append((name, value))
    return first_values(pairs)


def _json(text: str) -> dict[str, Any]:
    document = parse_json(text)
    if isinstance(document, list) and len(document) == 1:
        document = document[0]
    if not isinstance(document, dict):
        raise UnreadableError("the body is a JSON list; expected one object, or lines on the batch route")
    return document
