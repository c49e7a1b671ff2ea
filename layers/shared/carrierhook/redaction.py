"""Takes credentials out of what is stored, and people out of what is published."""

import re
from collections.abc import Iterable
from typing import Any

from carrierhook.errors import UnreadableError
from carrierhook.text import dump_json, encodable, fold, parse_json
from carrierhook.values import portable

REDACTED = "[redacted]"

_CREDENTIAL_ENDINGS = ("password", "passwd", "pwd", "secret", "token", "authorization", "apikey", "sharedkey")
_GAP = r"(?:\s|\+|%20){0,20}"
# For bodies that are not JSON: name=value, broken or percent-encoded JSON, and XML.
_NAMED_VALUE = re.compile(
    r"(?P<name>(?:username|password|passwd|pwd|secret|token|authorization|api[-_]?key|shared[-_]?key)"
    rf"(?:\\?[\"'\u201d]|%22)?{_GAP}(?:=>|[:=>]|%3A|%3D){_GAP})"
    r"(?:(?P<quote>\")(?:[^\"\\]|\\.)*+|(?P<single>')[^']*+|(?P<encoded>%22)(?:(?!%22).)*+"
    r"|(?:(?:Bearer|Basic)[ +])?(?:(?!%0A|%3B|%2C)[^\s,;&}<])*+)",
    re.IGNORECASE | re.DOTALL,
)
_PERSONAL = re.compile(
    r"primaryplaceofuse.*|.*(customer|contact|first|middle|last|full|owner|subscriber)name"
    r"|(street|postal|billing|shipping|home|mailing|customer|e?mail)?address(line\d?|\d)?"
    r"|customer|contact(info(rmation)?)?|email|street|city|zip(4|code)?|postalcode|phone(type)?"
    r"|lastactivationby|extendedattributes"
)


def is_credential(name: str) -> bool:
    return fold(name).endswith(_CREDENTIAL_ENDINGS)


def hide(text: str, secrets: Iterable[str]) -> str:
    """The text without these exact values, wherever they stand."""
    for secret in secrets:
        text = text.replace(secret, REDACTED)
    return text


def redact_document(document: Any) -> bool:
    """Overwrites, in place, every member that is named like a credential. True if there was one."""
    found = False
    if isinstance(document, dict):
        for key, value in document.items():
            if is_credential(key):
                document[key], found = (REDACTED if value else value), True
            elif isinstance(value, dict | list):
                found |= redact_document(value)
    elif isinstance(document, list):
        for value in document:
            if isinstance(value, dict | list):
                found |= redact_document(value)
    return found


def redact_body(text: str) -> str:
    """A body of any format, less what is named like a credential. JSON that holds none stays as it came."""
    try:
        document = parse_json(text)
    except UnreadableError:
        return _NAMED_VALUE.sub(_blank, text)
    # Writing it again also undoes escapes, behind which `hide` would miss a secret.
    return dump_json(document) if redact_document(document) or "\\" in text else text


def _blank(match: re.Match[str]) -> str:
    return match["name"] + (match["quote"] or match["single"] or match["encoded"] or "") + REDACTED


def for_the_bus(value: Any) -> Any:
    """A copy without people's names and addresses, and without numbers that EventBridge refuses."""
    if isinstance(value, dict):
        return {
            encodable(key): for_the_bus(member)
            for key, member in value.items()
            if not is_credential(key) and not _is_personal(key)
        }
    if isinstance(value, list):
        return [for_the_bus(entry) for entry in value if not _is_personal_pair(entry)]
    if isinstance(value, str):
        return encodable(value)
    return portable(value) if isinstance(value, int | float) else value


def _is_personal(name: str) -> bool:
    return bool(_PERSONAL.fullmatch(fold(name[:100])))


def _is_personal_pair(entry: Any) -> bool:
    """ThingSpace also writes attributes as `{"key": "PrimaryPlaceOfUseCity", "value": ...}`."""
    return isinstance(entry, dict) and any(
        fold(key) == "key" and isinstance(name, str) and _is_personal(name) for key, name in entry.items()
    )
