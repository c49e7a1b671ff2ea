"""Finds the text in a workbook that is struck through, which is how people take a row off a list."""

import re
from html import unescape
from typing import Any
from zipfile import ZipFile

_STRIKE = re.compile(rb"""<(?:\w+:)?strike\b(?!\s+val=["'](?:0|false))""")
_STRING_END = re.compile(rb"</(?:\w+:)?(?:si|is)>")
_STRING_START = re.compile(rb"<(?:\w+:)?(?:si|is)>")
_TEXT = re.compile(rb"<(?:\w+:)?t(?: [^<>]*)?>([^<]*)<")
_RULE_STYLE = re.compile(rb"""<(?:\w+:)?cfRule\b[^<>]*\bdxfId=["'](\d{1,9})""")


def struck_texts(xml: bytes) -> set[str]:
    """The strings with a struck part. Such a part has a font of its own, which openpyxl drops when it streams."""
    if b"strike" not in xml:
        return set()
    strings = (_STRING_START.split(piece)[-1] for piece in _STRING_END.split(xml) if _STRIKE.search(piece))
    return {unescape(b"".join(_TEXT.findall(one)).decode(errors="replace")).strip() for one in strings} - {""}


def struck_shared_texts(archive: ZipFile) -> set[str]:
    parts = (name for name in archive.namelist() if name.lower().endswith("sharedstrings.xml"))
    return {text for name in parts for text in struck_texts(archive.read(name))}


def rule_styles(xml: bytes) -> set[int]:
    """The styles that rules of conditional formatting apply."""
    return set(map(int, _RULE_STYLE.findall(xml))) if b"cfRule" in xml else set()


def striking_rule_styles(book: Any) -> set[int]:
    # openpyxl has no public name for these styles.
    return {index for index, one in enumerate(book._differential_styles.styles) if one.font and one.font.strike}
