"""Takes credentials out of what is stored, and people out of what is published."""

import re
from collections.abc import Callable, Iterable
from typing import Any

from carrierhook._internal.base.errors import CarrierhookError, UnreadableError
from carrierhook._internal.base.redaction import by_value
from carrierhook._internal.base.redaction.names import ENDINGS, NAME_HOLDERS
from carrierhook._internal.base.text import dump_json, encodable, fold, parse_json
from carrierhook._internal.base.values import portable

REDACTED = by_value.REDACTED

_VALUE_HOLDERS = {"value", "values", "val", "id"}
# What a device sent is its own business, whatever it looks like.
_DEVICE_TEXT = {"message", "smsmessage"}
_PERSONAL = (
    r"primaryplaceofuse.*|.*(customer|contact|first|middle|last|full|owner|subscriber)name"
    r"|(street|postal|billing|shipping|home|mailing|customer|e?mail)?address(line\d?|\d)?"
    r"|customer|contact(info(rmation)?)?|email|street|city|zip(4|code)?|postalcode|phone(type)?"
    r"|lastactivationby|extendedattributes"
)


def is_credential(name: str) -> bool:
    return fold(name).rstrip("0123456789").endswith(ENDINGS)


def hide(text: str, secrets: Iterable[str]) -> str:
    """The text without these values, wherever they stand: plain, in hex, in base64 or percent-encoded."""
    for secret in secrets:
        text = by_value.without(text, secret)
    return text


def redact_document(document: Any) -> bool:
    """Overwrites, in place, every value that is named like a credential. True if there was one."""
    return _redact(document, readings=False)


def _redact(node: Any, *, readings: bool) -> bool:
    found = False
    if isinstance(node, list) and len(node) == 2 and _names_credential(node[0]) and isinstance(node[1], str):
        node[1], found = REDACTED, True
    is_pair = isinstance(node, dict) and _is_credential_pair(node)
    for key, value in node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ():
        name = fold(key) if isinstance(key, str) else ""
        decoded = readings or name.startswith("customdata")
        if name and (is_credential(name) or (is_pair and name in _VALUE_HOLDERS)):
            if not (decoded and _is_number(value)):
                node[key], found = (REDACTED if value else value), True
        elif isinstance(value, dict | list):
            found |= bool(value) and _redact(value, readings=decoded)
        elif isinstance(value, str) and name not in _DEVICE_TEXT and (clean := redact_value(value)) is not value:
            node[key], found = clean, True
    return found


def redact_value(text: str) -> str:
    """A header or a member, less the credentials in it if it is an authorization, a URL, JSON or XML."""
    if len(text) < 12:
        return text
    if text.startswith(("Bearer ", "Basic ", "bearer ", "basic ")):
        return REDACTED if re.fullmatch(r"\w+ +(?=.*[\d=])[\w.~+/=-]{12,}", text) else text
    if text[0] in "{[":
        try:
            document = parse_json(text)
        except CarrierhookError:
            pass
        else:
            return dump_json(document) if redact_document(document) else text
    if text[0] in "{[<" or "://" in text:
        clean = _redact_text(text)
        return text if clean == text else clean
    return text


def redact_pairs(pairs: Iterable[tuple[str, str]], hide: Callable[[str], str]) -> tuple[tuple[str, str], ...]:
    """Parameters or headers, without those that are credentials."""
    named = list(pairs)
    holds_one = any(fold(name) in NAME_HOLDERS and _names_credential(value) for name, value in named)
    return tuple(
        (hide(name), REDACTED if holds_one and fold(name) == "value" else hide(redact_value(hide(value))))
        for name, value in named
        if not is_credential(name) or (fold(name).startswith("customdata#") and _is_number(value))
    )


def redact_body(text: str) -> str:
    """A body of any format, less what is named like a credential. JSON that holds none stays as it came."""
    try:
        document = parse_json(text)
    except UnreadableError:
        return _redact_text(text)
    # Writing it again also undoes escapes, behind which `hide` would miss a secret.
    return dump_json(document) if redact_document(document) or "\\" in text else text


def _redact_text(text: str) -> str:
    lowered = text.lower()
    if not any(hint in lowered for hint in ("pass", "pwd", "secret", "token", "auth", "key", "username", "@")):
        return text
    from carrierhook._internal.base.redaction.by_name import (
        redact_text,  # few callbacks need its patterns, which are slow to compile
    )

    return redact_text(text)


def for_the_bus(value: Any) -> Any:
    """A copy without people's names and addresses, and without numbers that EventBridge refuses."""
    return _copy(value, _is_publishable)


def readings_for_the_bus(value: Any, *, decoded: bool = False) -> Any:
    """As `for_the_bus`, for a Sigfox template's own members, where `contact` or `address` is usually a reading.

    What Sigfox `decoded` from the payload always is one.
    """

    def keeps(name: str, member: Any) -> bool:
        if is_credential(name):
            return decoded and _is_number(member)
        return decoded or not is_personal(name) or _is_number(member) or _is_short_word(name, member)

    return _copy(value, keeps)


def _copy(value: Any, keeps: Callable[[str, Any], bool]) -> Any:
    if isinstance(value, dict):
        return {encodable(key): _copy(member, keeps) for key, member in value.items() if keeps(key, member)}
    if isinstance(value, list):
        return [_copy(entry, keeps) for entry in value if not isinstance(entry, dict) or _keeps_pair(entry, keeps)]
    if isinstance(value, str):
        return encodable(value)
    return portable(value) if isinstance(value, int | float) else value


def _keeps_pair(entry: dict[str, Any], keeps: Callable[[str, Any], bool]) -> bool:
    """ThingSpace also writes attributes as `{"key": "PrimaryPlaceOfUseCity", "value": ...}`."""
    members = {fold(key): value for key, value in entry.items()}
    names = (members.get(holder) for holder in (NAME_HOLDERS if "value" in members else ("key",)))
    return all(keeps(name, members.get("value")) for name in names if isinstance(name, str))


def _is_publishable(name: str, member: Any) -> bool:
    return not is_credential(name) and (isinstance(member, bool) or not is_personal(name))


def is_personal(name: str) -> bool:
    return bool(re.fullmatch(_PERSONAL, fold(name[:100])))


def _names_credential(name: Any) -> bool:
    return isinstance(name, str) and len(name) < 100 and is_credential(name)


def _is_credential_pair(members: dict[str, Any]) -> bool:
    return any(fold(key) in NAME_HOLDERS and _names_credential(name) for key, name in members.items())


def _is_number(value: Any) -> bool:
    is_text = isinstance(value, str) and re.fullmatch(r"-?\d{1,20}(\.\d{1,20})?|true|false", value)
    return bool(is_text) or isinstance(value, int | float)


def _is_short_word(name: str, value: Any) -> bool:
    """A payload has twelve bytes, so such a word can be part of one."""
    is_word = isinstance(value, str) and re.fullmatch(r"\w{1,12}|[0-9a-fA-F]{1,24}", value)
    return bool(is_word) and not fold(name).endswith("name")
