"""What a ThingSpace message's id is made from.

Ids are stored, and a resend must meet its first copy across an upgrade. So this module's idea of a credential
never changes, however much `redaction` learns.
"""

import re
from typing import Any

from carrierhook._internal.base.ids import content_id
from carrierhook._internal.base.text import fold
from carrierhook._internal.events.message import Hide

DIFFERS_BETWEEN_COPIES = {"username", "password", "callbackcount"}
COUNT_IN_TEXT = r"(?i)(callbackCount\W{1,8})(\d{1,3})\b"
_BLANK = "[redacted]"
_ENDINGS = ("password", "passwd", "pwd", "secret", "token", "authorization", "apikey", "sharedkey")
_GAP = r"(?:\s|\+|%20){0,20}"
_NAMED_VALUE = (
    r"(?is)((?:username|password|passwd|pwd|secret|token|authorization|api[-_]?key|shared[-_]?key)"
    rf"(?:\\?[\"'\u201d]|%22)?{_GAP}(?:=>|[:=>]|%3A|%3D){_GAP})"
    r"(?:(\")(?:[^\"\\]|\\.)*+|(')[^']*+|(%22)(?:(?!%22).)*+|(?:(?:Bearer|Basic)[ +])?(?:(?!%0A|%3B|%2C)[^\s,;&}<])*+)"
)


def id_of_document(route: str, document: Any) -> str:
    if isinstance(document, dict):
        document = {key: value for key, value in document.items() if fold(key) not in DIFFERS_BETWEEN_COPIES}
    return content_id(route.lower(), _without_credentials(document))


def id_of_text(route: str, text: str, hide: Hide) -> str:
    """For a body that is not JSON."""
    return content_id(route.lower(), as_first_attempt(hide(re.sub(_NAMED_VALUE, rf"\1\2\3\4{_BLANK}", text))))


def as_first_attempt(text: str) -> str:
    return re.sub(COUNT_IN_TEXT, r"\g<1>1", text)


def _without_credentials(node: Any) -> Any:
    if not node:
        return node
    if isinstance(node, dict):
        return {
            key: value and _BLANK if fold(key).endswith(_ENDINGS) else _without_credentials(value)
            for key, value in node.items()
        }
    return list(map(_without_credentials, node)) if isinstance(node, list) else node
