"""What a tag may be: its key, its value, and how many a device has. No I/O."""

import re
import unicodedata
from collections.abc import Iterable, Mapping

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.text import encodable
from carrierhook._internal.fleet.pac_shapes import HIDDEN, has_pac, masked

Tags = dict[str, str]
FACT = "tag."
"""A tag is a fact on a card, named with this and its key. So it stays with its device as any other fact does."""
MAX_TAGS, MAX_KEY_LENGTH, MAX_VALUE_LENGTH = 50, 64, 256
# Tags are in every event, and on a card that is written with every message and billed by the kilobyte.
MAX_BYTES = 4000
MAX_KEYS_IN_A_FLEET = 200
CUSTOM_FIELDS = tuple(f"custom_field_{number}" for number in range(1, 6))
BUILT_IN = ("carrier", "state", "plan", "account", "profile", "device_type", "group", *CUSTOM_FIELDS)
"""The selector's keys for what the stack knows. No tag has one, so that a selector has one meaning."""
_BUILT_IN_SPELLED = {key.replace("_", ""): key for key in BUILT_IN}
# Two small letters come first, so that `kWh` and `IoT` stay whole.
_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")
_CREDENTIAL = re.compile(
    r"(^|_)((sigfox|device|initial|new)?pacs?(code|key|id|no|number)?\d*|p_a_c|porting_auth[a-z]*|puk\d?"
    r"|[a-z]*pass_?(word|wd|phrase|code|key)s?\d?|pwd|(wifi|admin|root|user)pwd?|psk|secrets?|credentials?"
    r"|(wi_?fi|wlan|apn|admin|root|user|login|vpn|ssh|ftp|mqtt)_(pw|pass)"
    r"|(api|app|app_?s|nwk|nwk_?s|network|private|secret|access|auth[a-z]*|session|encryption|shared|master|root|aes"
    r"|wi_?fi|wlan|wpa\d?|ssh|licen[cs]e)_?key)(_|$)"
)
# These short words are credentials only at a key's end, unlike in `pin_count`, `opc_server` and `token_end`.
_ENDS_AS_CREDENTIAL = re.compile(
    r"(^|_)((sim)?pins?(code)?|(sim|e)?ki|op_?c|kic|adm\d|nak|(api|access|auth)?token|(access|unlock|door|alarm)_?code)"
    r"\d?(_(code|no|nr|number|key|value|hex|\d))*$"
)
_NO_CREDENTIAL = re.compile(
    r"(^|_)((gpio|io|input|output|analog|digital|adc|pwm|relay|sensor|led|data|reset|wake|tx|rx|connector|map)_pins?"
    r"|(of|num)_pins|pid_ki)(_(no|nr|number|\d))?\d?$"
)
_HARDWARE_NUMBER = re.compile(
    r"(^|_)((dev|app|join)?eui(64)?|serial(no|number)?|s_?n|mac|uu?id|imei(sv)?|(chip|cpu|rom)_?id|hash|checksum)(_|$)"
)
_FURTHER_PAIR = re.compile(r"[,;\s]([^\W\d][\w-]*) ?!?=")


def snake_case(text: str) -> str:
    """`height_cm` for `Height (cm)` and `heightCm`. Latin letters lose their accents, and other scripts stay."""
    bare = re.sub(r"(?<=[A-Za-z])[\u0300-\u036f]+|['\u2019]", "", unicodedata.normalize("NFKD", encodable(text)))
    letters = unicodedata.normalize("NFC", _HUMP.sub(" ", bare).casefold())
    kinds = ((char, unicodedata.category(char)) for char in letters)
    return "_".join("".join(char if kind[0] in "LNM" else " " for char, kind in kinds if kind != "Cf").split())


def key_of(text: str) -> str:
    """The key that a heading or typed word stands for. It may be empty, built in, or too long."""
    key = snake_case(text[: 10 * MAX_KEY_LENGTH])
    return _BUILT_IN_SPELLED.get(key.replace("_", ""), key)


def is_credential(key: str) -> bool:
    return bool(_CREDENTIAL.search(key) or (_ENDS_AS_CREDENTIAL.search(key) and not _NO_CREDENTIAL.search(key)))


def is_hardware_number(key: str) -> bool:
    """Whether the key says that its value is no PAC, though it may have 16 hex digits."""
    return bool(_HARDWARE_NUMBER.search(key))


def has_further_pairs(value: str) -> bool:
    """As `Birch,site=Metz` has."""
    return bool(_FURTHER_PAIR.search(value))


def without_credentials(typed: str) -> str:
    """For quoting in an error. It hides PACs, and all that follows a credential's key, as in `pin:1234`."""
    typed = typed[: 10 * MAX_VALUE_LENGTH]
    keys = r"([^:=,;]+)(?:[:=]+|[,;]|$)" if re.search("[:=]", typed) else r"(\S+)\s*"
    for found in re.finditer(keys, typed):
        if typed[found.end() :] and is_credential(key_of(found[1])):
            return masked(typed[: found.end()]) + HIDDEN
    return masked(typed)


def checked_key(text: str) -> str:
    if not (key := key_of(text)):
        raise InvalidError(f"{text[:MAX_KEY_LENGTH]!r} cannot be a tag's key, which needs a letter or a digit")
    if has_pac(text):
        raise InvalidError("a tag's key has 16 hex digits, as a PAC has, and tags are sent with every event")
    if len(key) > MAX_KEY_LENGTH:
        raise InvalidError(f"a tag's key has up to {MAX_KEY_LENGTH} characters, and {key[:20]}... has more")
    if key in BUILT_IN:
        raise InvalidError(f"`--where {key}=` means what the stack knows, so no tag has that key; try own_{key}")
    if is_credential(key):
        shown = key_of(without_credentials(text).removesuffix(HIDDEN))
        raise InvalidError(f"{shown} looks like a credential, and tags are sent with every event; it is not stored")
    return key


def checked_value(key: str, text: str) -> str:
    value = unicodedata.normalize("NFC", encodable(text.strip()))
    if not value:
        raise InvalidError(f"the tag {key} has no value; `carrierhook tag remove` takes a tag away")
    if len(value) > MAX_VALUE_LENGTH:
        raise InvalidError(f"a tag's value has up to {MAX_VALUE_LENGTH} characters, and {key} has {len(value):,}")
    return value


def from_pairs(pairs: Iterable[str]) -> Tags:
    """Reads `KEY=VALUE` words."""
    tags: Tags = {}
    for pair in pairs:
        typed, equals, text = pair.partition("=")
        if not equals or typed.endswith("!"):
            shown = without_credentials(typed)[:60]
            raise InvalidError(f"write a tag as KEY=VALUE, and quote one with spaces; {shown!r} is not so")
        value = checked_value(key := checked_key(typed), text)
        if tags.setdefault(key, value) != value:
            raise InvalidError(f"the tag {key} is given twice, and holds one value")
    return tags


def check_room(device_id: str, tags: Mapping[str, str]) -> None:
    if len(tags) > MAX_TAGS:
        raise InvalidError(f"a device has up to {MAX_TAGS} tags, and {device_id} would have {len(tags)}")
    if (size := sum(len(f"{key}{value}".encode()) for key, value in tags.items())) > MAX_BYTES:
        raise InvalidError(f"a device's tags take up to {MAX_BYTES:,} bytes, and {device_id}'s would take {size:,}")


def folded(value: str) -> str:
    """The spelling in which values are compared: without regard to letter case or spacing."""
    return " ".join(unicodedata.normalize("NFKC", encodable(value)).casefold().split())
