"""What a heading says about its column, and which row of a sheet has the headings."""

import re
import unicodedata
from collections.abc import Sequence
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from carrierhook._internal.commands.naming import looks_like_identifier, plain
from carrierhook._internal.sheets.cells import Grid, Row, position, same_heading


class Role(Enum):
    IDENTIFIER = auto()
    """`ICCID`, `Wireless number`: an identifier of the row's device."""
    DEVICE = auto()
    """`Device ID`, `Line`: the device, by an identifier of any kind or by its name."""
    DEVICE_NAME = auto()
    NAME = auto()
    """`Name`, `Unit`: perhaps the device's name, and perhaps a person's."""
    NUMBER = auto()
    """`ID`, `Serial`: perhaps an identifier, and perhaps a number of the user's own."""
    PHONE = auto()
    """`Phone`, `Mobile`: it does not say whose."""
    QUALIFIED = auto()
    """`Old ICCID`, `Gateway IMEI`: an identifier, but perhaps of something else."""
    PERSON = auto()
    VALUE = auto()
    """`Plan`, `Zip`: a value for a command."""
    OTHER = auto()


class Meaning(NamedTuple):
    role: Role
    kind: str = ""
    """An identifier's kind, or the name of a value."""


_PERSON = re.compile(
    r"\b(contact|owner|tech|technician|driver|manager|user|customer|client|employee|staff|person|personal|installer|"
    r"engineer|operator|admin|supervisor|tenant|resident|patient|emergency|support|office|home|work|fax|billing|"
    r"notify|notification|alert|forward|forwarding|callback|caller|sender|recipient|assignee|assigned|rep|poc|by)s?\b"
)
_KINDS = {
    **dict.fromkeys(("iccid", "ccid", "icc", "iccd"), "iccid"),
    **dict.fromkeys(("mdn", "mtn", "wireless"), "mdn"),
    **{kind: kind for kind in ("imei", "imsi", "meid", "esn", "eid", "msisdn")},
    "imeisv": "imei",
}
_FILLER = re.compile(
    r"the|of|or|and|device|modem|module|line|sim|esim|uicc|card|id|identifier|number|num|no|nr|serial|list|current|"
    r"primary|verizon|vzw|thingspace|sigfox|hex|dec|text|digit|required|optional|[45]g|lte|1|\d\d"
)
_PHONE = re.compile(r"(tele|cell)?phone|tel|mobile|cell|cellular|directory")
_WHOLE = {
    Meaning(Role.IDENTIFIER, "mdn"): r"mobile(directory|device)(number|no)|(device|sim|line|modem)(phone|mobile)\w*",
    Meaning(Role.DEVICE_NAME): r"(device|line|modem|sim|sensor|tracker|asset|unit)(name|label|nickname)|nickname",
    Meaning(Role.DEVICE): r"(sigfox)?(device|modem|line)(id|identifier|list|number|no)?|identifier|sigfox(id)?",
    Meaning(Role.NAME): r"name|label|unit|asset",
    Meaning(Role.NUMBER): r"id|number|min|serial(number|no)?|(device|unit|asset)(id|number|no|serial(number)?)",
    Meaning(Role.VALUE, "plan"): r"(service|rate|price|data)?plan(name|code)?",
    Meaning(Role.VALUE, "to"): r"(new|target|to|next|requested)(service|rate|price|data)?plan(name|code)?|(change)?to",
    Meaning(Role.VALUE, "zip"): r"(mdn|service)?(zip|postal|post)(code)?[45]?",
    Meaning(Role.VALUE, "sku"): r"(device|verizon|vzw)?sku(number|no|id)?",
    Meaning(Role.VALUE, "account"): r"(billing|verizon|vzw)?(account|acct)(name|number|no|id)?",
}
_LABEL = re.compile(r":$|^#|\b(account|report|export|generated|printed|order|invoice|ticket)", re.I)
_NO_IDENTIFIER = re.compile(r"\d{4}[-./]\d\d?[-./]\d\d?\b.*|\d\d?[-./]\d\d?[-./]\d{4}\b.*|\d{6,10}-\d{5}")
_MOST_TITLES = 100


@lru_cache(maxsize=4096)
def meaning_of(heading: str) -> Meaning:
    """A heading counts as an identifier's only if every word of it is known, since `Spare ICCID` is not the device."""
    words = words_of(heading)
    # Some notes in brackets are no part of the name. Others are, as in `Phone (owner)`.
    bare = "".join(words_of(re.sub(r"\((required|optional|\d+ digits?)\)", "", heading, flags=re.I)))
    for meaning, pattern in _WHOLE.items():
        if re.fullmatch(f"(?:{pattern})s?", bare):
            return meaning
    if _PERSON.search(" ".join(words)):
        return Meaning(Role.PERSON)
    words = [word if word in _KINDS else word.removesuffix("s") for word in words]
    kinds = {_KINDS[word] for word in words if word in _KINDS}
    is_phone, is_sim = any(map(_PHONE.fullmatch, words)), bool({"sim", "esim", "uicc"} & set(words))
    if not (kinds or is_phone or is_sim):
        return Meaning(Role.OTHER)
    if not all(word in _KINDS or _FILLER.fullmatch(word) or _PHONE.fullmatch(word) for word in words):
        return Meaning(Role.QUALIFIED)
    if kinds:
        return Meaning(Role.IDENTIFIER, kinds.pop() if len(kinds) == 1 else "")
    return Meaning(Role.PHONE) if is_phone else Meaning(Role.IDENTIFIER, "sim")


def words_of(heading: str) -> list[str]:
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", plain(heading))).casefold()
    text = re.sub(r"(device|sim|modem)?(iccid|imei|mdn|msisdn|imsi|meid)(number|id)?(?!sv?\b)", r" \1 \2 \3 ", text)
    text = re.sub(r"(sim|wireless|phone|mobile)(number|card|id)", r"\1 \2", text)
    return re.findall(r"[45]g\b|[^\W\d_]+|\d+", text)


def is_long_number(cell: str) -> bool:
    """True for an identifier, and for what may be a mistyped one."""
    text = plain(cell)
    if looks_like_identifier(text):
        return True
    digits = sum(map(str.isdigit, text))
    return digits >= 7 and sum(map(str.isalpha, text)) <= 2 and not _NO_IDENTIFIER.fullmatch(text)


def find_headings(grid: Grid, asked: Sequence[str] = ()) -> Row | None:
    """The row of headings, which comes before any row that could be a device's. `asked` are headings that it has."""
    named = [one for one in asked if position(one) is None]
    found: Row | None = None
    for index, row in enumerate(grid.rows[:_MOST_TITLES]):
        if any(map(is_long_number, row.filled)):
            if found or not _is_labelled(row):
                break
        elif named and all(any(same_heading(cell, one) for cell in row.cells) for one in named):
            if row.filled[1:] or not _has_wider_headings_below(grid, index):
                return row
        elif (found and _is_under_lone_title(grid, index, found)) or (
            _could_be_headings(grid, index) and (found is None or _outranks(row, found))
        ):
            found = row
    return found


def _is_under_lone_title(grid: Grid, index: int, earlier: Row) -> bool:
    """`Assets` may head a list of names, but not right above `Device` and a row that fits that heading."""
    row, below = grid.rows[index], grid.rows[index + 1 : index + 2]
    if earlier is not grid.rows[index - 1] or [meaning_of(cell).role for cell in earlier.filled] != [Role.NAME]:
        return False
    return any(meaning_of(cell).role is Role.DEVICE for cell in row.filled) and any(
        (row.filled[1:] and one.filled[1:]) or any(map(is_long_number, one.filled)) for one in below
    )


def _is_labelled(row: Row) -> bool:
    """A title such as `Prepared by, 202-555-0199`."""
    first = row.filled[0]
    return bool(row.filled[1:]) and bool(_LABEL.search(first) or meaning_of(first).role is Role.PERSON)


def _has_wider_headings_below(grid: Grid, index: int) -> bool:
    below = grid.rows[index + 1 : index + 2]
    return any(row.filled[1:] and not any(map(is_long_number, row.filled)) for row in below)


def _could_be_headings(grid: Grid, index: int) -> bool:
    row, rows = grid.rows[index], grid.rows
    roles = {meaning_of(cell).role for cell in row.filled} - {Role.OTHER}
    if roles & {Role.IDENTIFIER, Role.DEVICE_NAME} or roles == {Role.PHONE}:
        return True
    if not roles or (re.match("#.", row.filled[0]) and "phone" not in row.text.casefold()):
        return False
    if any(is_long_number(cell) for below in rows[index + 1 : index + 2] for cell in below.filled) and (
        row.filled[1:] or roles & {Role.QUALIFIED, Role.PERSON}
    ):
        return True
    # A word such as `Unit` may as well be a name in a list of names, whose earlier rows must not become titles.
    above = rows[index - 1]
    starts_table = index == 0 or above.number < row.number - 1 or len(above.filled) < len(row.filled)
    return starts_table and bool(row.filled[1:] or roles & {Role.DEVICE, Role.NAME, Role.NUMBER})


def _outranks(row: Row, earlier: Row) -> bool:
    """Whether the earlier row was only a title. Among equals the first wins, so that no device is taken for a title."""

    def rank(one: Row) -> tuple[bool, int]:
        return any(meaning_of(cell).role is Role.IDENTIFIER for cell in one.filled), len(one.filled)

    if not rank(row)[0] and meaning_of(earlier.filled[0]).role in (Role.NAME, Role.DEVICE_NAME):
        return False
    if not earlier.filled[1:] and not row.filled[1:]:
        return rank(row) > rank(earlier)
    return len(row.filled) > len(earlier.filled) or (rank(row) > rank(earlier) and _is_title(earlier))


def _is_title(row: Row) -> bool:
    return sum(meaning_of(cell).role is not Role.OTHER for cell in row.filled) == 1 and (
        _is_labelled(row) or meaning_of(row.filled[0]).role is Role.VALUE
    )
