"""Keeps known PACs, the credentials with which devices are registered, out of what Sigfox says."""

import re
from collections.abc import Iterable

from carrierhook._internal.base.redaction import REDACTED

# A text may have been cut in the middle of a PAC, so a piece of this length is hidden too.
_PIECE = 6


class PacHider:
    def __init__(self, pacs: Iterable[str]) -> None:
        self._pieces = {pac[start : start + _PIECE] for pac in pacs for start in range(len(pac) - _PIECE + 1)}

    def __call__(self, text: str) -> str:
        """Finds the PACs in any letter case, and however their digits are grouped."""
        places = [place for place, char in enumerate(text) if char.isascii() and char.isalnum()]
        compact = "".join(text[place] for place in places).upper()
        chars = list(text.replace("\0", " "))
        for start in range(len(places) - _PIECE + 1):
            if compact[start : start + _PIECE] in self._pieces:
                first, end = places[start], places[start + _PIECE - 1] + 1
                chars[first:end] = "\0" * (end - first)
        return re.sub("\0+", REDACTED, "".join(chars))
