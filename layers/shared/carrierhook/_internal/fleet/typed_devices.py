"""What the text that a person or an application gives for a device may stand for. No I/O.

It may be an identifier, a name and the end of an ICCID, all at once. `stores.finder` tries each against the fleet.
"""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

from carrierhook._internal.base.identifiers import sigfox_id
from carrierhook._internal.base.text import encodable, fold
from carrierhook._internal.events import registry
from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook._internal.fleet.observations import KINDS, keys_of, tracked

BY_NAME, BY_ENDING = "name", "ending"
SPREADSHEET_DIGITS = 15
SCIENTIFIC = re.compile(r"(\d)(?:[.,](\d+))?[eE](?:\+(\d{1,3})|(0?[12]\d))")
# An IMSI starts with its country, and an IMEI with the body that issued it. No body has these numbers.
IMSI = re.compile(r"(?:2\d\d|31\d|302|334|4[0-367]\d|6[0-5]\d|7[0-4]\d|901)\d{12}")
_SHAPES = {kind: shape for carrier in registry.all_facts() for kind, shape in carrier.identifier_kinds.items()}
_SHAPE_OF = {kind: re.compile(shape, re.ASCII | re.IGNORECASE) for kind, (shape, _) in _SHAPES.items()}
_PUNCTUATION = re.compile(r"[\s().,\u2010-\u2015\u2212\u2019'-]")
_PHONE = r"(?:\+?1[ .-]?)?\(?[2-9]\d\d\)?[ .-]?\d{3}[ .-]?\d{4}"
_AFTER_NUMBER = re.compile(rf"\d{{1,5}}[\s.,)-]+({_PHONE}|\d{{15}}|89\d{{17,18}}[Ff]?)")
_BEFORE_NUMBER = re.compile(rf"({_PHONE}|\d{{15}})[\s,-]+\d{{1,5}}")
_LONGEST_TEXT = 500
_MOST_SHOWN = 5
# Unicode does not take these apart into a letter and an accent, and keyboards lack the rest.
_PLAIN_LETTERS = str.maketrans(
    {"ø": "o", "ł": "l", "đ": "d", "ħ": "h", "\u0131": "i", "æ": "ae", "œ": "oe"}
    | dict.fromkeys("\u2010\u2012\u2013\u2014\u2015\u2212", "-")
    | dict.fromkeys("\u2018\u2019\u02bc", "'")
    | dict.fromkeys("\u201c\u201d", '"')
    | dict.fromkeys(map(chr, (*range(0x300, 0x370), *range(0xFE00, 0xFE10))), "")
)


def plain(written: str) -> str:
    """The text less what spreadsheets and word processors put around it."""
    text = written[:_LONGEST_TEXT]
    if not text.isascii():
        text = _visible(unicodedata.normalize("NFKC", text))
    return encodable(re.sub(r"^[\s='\"`\u2018\u201c]+|(?<![\s'\"`\u2019\u201d])[\s'\"`\u2019\u201d]+$", "", text[:200]))


def split_kind(written: str) -> tuple[str, str]:
    """The kind of a `kind:value`, or else an empty one, and the plain text after it."""
    text = plain(written)
    prefix, colon, rest = text.partition(":")
    return (fold(prefix), plain(rest)) if colon and fold(prefix) in KINDS else ("", text)


def compact(text: str, kind: str = "") -> str:
    """A plain identifier without its punctuation, padding or US country code. Other text stays as it is."""
    if number := SCIENTIFIC.fullmatch(text):
        digits = number[1] + (number[2] or "")
        return digits if len(digits) == int(number[3] or number[4]) + 1 <= SPREADSHEET_DIGITS else text
    bare = re.sub(r"(?<=\d{10})[.,]0+$|(?<=,\d{3})\.0+$|(?<=\.\d{3}),0+$", "", text)
    bare = _PUNCTUATION.sub("", bare).removeprefix("+").upper()
    if re.fullmatch(r"89\d{16,20}FF?", bare):
        return bare.rstrip("F")  # a SIM pads its ICCID with F
    if kind in ("", "mdn", "msisdn", "min") and re.fullmatch(r"1[2-9]\d{9}", bare):
        return bare[1:]
    return bare if re.fullmatch(r"[0-9]+|[0-9A-F]{14}", bare) or (kind and can_be(kind, bare)) else text


def beside_stray_number(text: str) -> str | None:
    """The identifier in a plain text such as `2 2025550103`, whose digits run together would be another identifier."""
    found = _AFTER_NUMBER.fullmatch(text) or _BEFORE_NUMBER.fullmatch(text)
    if not found or (whole := compact(text)) == compact(found[1]) or can_be("iccid", whole):
        return None
    return found[1]


def can_be(kind: str, value: str) -> bool:
    """Whether a device can have this value as an identifier of this kind."""
    if kind not in _SHAPE_OF or not _SHAPE_OF[kind].fullmatch(value):
        return False
    return bool(tracked({kind: value})) and not (kind == "imei" and IMSI.fullmatch(value))


def why_not(kind: str, value: str) -> str:
    """Says why the value is no identifier of this kind."""
    if kind == "imei" and IMSI.fullmatch(value):
        return f"{value} is no IMEI: it starts like an IMSI, which names a SIM"
    if _SHAPE_OF[kind].fullmatch(value) and not tracked({kind: value}):
        return f"{value} is no {kind.upper()}, but a placeholder"
    return f"{value if value.isalnum() else repr(value)} is no {kind.upper()}, which has {_SHAPES[kind][1]}"


@lru_cache(maxsize=256)
def identifier_keys(text: str) -> frozenset[str]:
    """Each `kind:value` that the text may stand for. A carrier may have sent a value of any shape under any kind."""
    kind, value = split_kind(text)
    keys = _keys((kind,) if kind else KINDS, value)
    prefix, colon, rest = value.partition(":")
    if colon and not kind:  # a kind that only the carrier knows
        keys.update(keys_of(tracked({prefix.lower(): rest.strip()})))
    # A stored identifier may itself hold what `plain` takes off.
    prefix, _, rest = encodable(text.strip()).partition(":")
    return frozenset(keys.union(keys_of(tracked({kind: rest}))) if prefix == kind else keys)


def likely_keys(text: str) -> frozenset[str]:
    """Those of `identifier_keys` that have the shape of their kind. A name has none, so a long list takes few reads."""
    kind, value = split_kind(text)
    if kind:
        return identifier_keys(text)
    spellings = {compact(value), _PUNCTUATION.sub("", value).removeprefix("+")}
    spellings |= {sigfox_id(value), *(one.zfill(15) for one in spellings if len(one) == 13)}
    return frozenset(_keys([kind for kind in KINDS if any(map(_SHAPE_OF[kind].fullmatch, spellings))], value))


def closest(text: str, keys: Iterable[str]) -> list[str]:
    """Of the keys that exist, those that the text means. Within one kind, what was typed outranks other spellings."""
    kind, value = split_kind(text)
    by_kind: dict[str, list[str]] = {}
    for key in sorted(keys):
        by_kind.setdefault(key.partition(":")[0], []).append(key)
    meant = []
    for own, held in by_kind.items():
        typed = (f"{own}:{one}" for one in (value, value.upper(), compact(value, kind)))
        meant += next(([key] for key in typed if key in held), held)
    return meant


def iccid_ending(text: str) -> str | None:
    """The digits, if the text may be the end of an ICCID."""
    kind, value = split_kind(text)
    digits = re.fullmatch(r"\**([0-9]{4,22})[Ff]{0,2}", _PUNCTUATION.sub("", value))
    return digits[1] if digits and kind in ("", "iccid") else None


def folded_name(name: str) -> str:
    """One spelling for a name, whatever its case, accents and spacing. `Well 1 12` is not `Well 11 2`."""
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(_letters(name).split()))


def name_key(name: str) -> str:
    """The folded name with no spaces at all. The key of a name is the keys of its characters, one after another."""
    return "".join(_letters(name).split())


def possible_names(text: str) -> frozenset[str]:
    """The folded names that the text may be. A quote at its end may or may not be part of the name."""
    return frozenset(map(folded_name, (encodable(text[:_LONGEST_TEXT]), plain(text)))) - {""}


def how_it_names(text: str, device: DeviceState) -> str | None:
    """The kind of the identifier that the text is of a device's record as it is now, or BY_NAME, or BY_ENDING."""
    identifiers: Mapping[str, str] = device["identifiers"]
    for keys in (likely_keys, identifier_keys):
        if own := keys(text).intersection(f"{kind}:{value}" for kind, value in identifiers.items()):
            return next(kind for kind, value in identifiers.items() if f"{kind}:{value}" in own)
        if folded_name(device.get("name", "")) in possible_names(text):
            return BY_NAME
    ending = iccid_ending(text)
    return BY_ENDING if ending and identifiers.get("iccid", "").rstrip("Ff").endswith(ending) else None


def id_and_name(device: DeviceState) -> str:
    return f"{device['id']} ({device['name']!r})" if "name" in device else device["id"]


def may_become_known(text: str) -> bool:
    """Whether the text is one identifier that a device could have, though none has it today."""
    if "," in text or beside_stray_number(split_kind(text)[1]):
        return False
    return any(can_be(*key.split(":", 1)) for key in identifier_keys(text))


def several(text: str, devices: Sequence[DeviceState]) -> str:
    """The refusal of a text that fits more than one device."""
    shown = list(map(id_and_name, devices[:_MOST_SHOWN]))
    *first, last = shown + ["another"] * (len(devices) > _MOST_SHOWN)
    return f"{text!r} names several devices; choose {' or '.join(filter(None, (', '.join(first), last)))}"


def _keys(kinds: Iterable[str], value: str) -> set[str]:
    return {key for kind in kinds for one in _spellings(kind, value) if one for key in keys_of(tracked({kind: one}))}


def _spellings(kind: str, value: str) -> set[str]:
    """The ways in which a carrier may have written this value."""
    short = compact(value, kind)
    found = {value, value.upper(), short}
    if kind == "sigfox":
        found.add(sigfox_id(short))
    elif not (short.isascii() and short.isdigit()):
        pass
    elif kind == "iccid":
        found.update(short + padding for padding in ("F", "f", "FF", "ff") if len(short) >= 18)
    elif kind == "imei" and 13 <= len(short) <= 16:
        found.add(short.zfill(15))  # a number has lost its leading zeros
        # Fourteen digits name the hardware. A check digit follows them, or two digits for the software's version.
        found.add(short[:14])
        found.update(short[:14] + digit for digit in "0123456789" if len(short) in (14, 16))
    elif kind == "mdn" and len(short) == 10:
        found.update((f"1{short}", f"+1{short}"))
    elif kind == "msisdn" and len(short) < 15:
        found.add(f"+1{short}" if len(short) == 10 else f"+{short}")
    return found


def _letters(text: str) -> str:
    if text.isascii():
        return text.lower()
    return _visible(unicodedata.normalize("NFKD", text.casefold())).casefold().translate(_PLAIN_LETTERS)


def _visible(text: str) -> str:
    """Without direction marks and their like, and with the digits of every script as 0 to 9."""
    return "".join(str(unicodedata.decimal(char, char)) for char in text if unicodedata.category(char) != "Cf")
