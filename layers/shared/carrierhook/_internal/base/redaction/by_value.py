"""Finds a known secret in the spellings that senders give it."""

import base64
import re
from functools import lru_cache
from urllib.parse import unquote

REDACTED = "[redacted]"
# Part of a shorter secret's base64 could stand in a text by chance.
_SHORTEST_ENCODED = 12


def without(text: str, secret: str) -> str:
    if not secret or len(text) < len(secret):
        return text
    unescaped = unquote(text) if "%" in text else text
    for spelling, is_base64 in _spellings(secret):
        if spelling in unescaped or (unescaped is not text and spelling in text):
            text = _pattern(spelling, is_base64).sub(REDACTED, text)
    return text


@lru_cache(maxsize=64)
def _spellings(secret: str) -> list[tuple[str, bool]]:
    raw = secret.encode("utf-8", "backslashreplace")
    found = {secret: False}
    if len(raw) >= _SHORTEST_ENCODED:
        found |= dict.fromkeys((secret.upper(), secret.lower(), raw.hex(), raw.hex().upper()), False)
        # Base64 has three spellings, by how many bytes stand before: `user:`, for one. The edges depend on those.
        for before in range(3):
            for encode in (base64.b64encode, base64.urlsafe_b64encode):
                found[encode(bytes(before) + raw).decode()[(0, 2, 3)[before] : (before + len(raw)) * 4 // 3]] = True
    return list(found.items())


@lru_cache(maxsize=64)
def _pattern(spelling: str, is_base64: bool) -> re.Pattern[str]:
    letters = "".join(f"(?:{re.escape(letter)}|(?i:%{ord(letter):02x}))" for letter in spelling)
    return re.compile(letters + ("(?:[A-Za-z0-9+/]==?)?" if is_base64 else ""))
