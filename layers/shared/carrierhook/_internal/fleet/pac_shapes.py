"""Finds what may be a PAC, the credential of a Sigfox device, by its shape alone."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from carrierhook._internal.base.errors import InvalidError

HIDDEN = "(hidden)"
# In groups it needs a letter, or a time with its date would be one.
_PAC = re.compile(
    r"(?:(?<![0-9a-z])|(?<=pac))(?:0x)?(?:[0-9a-f]{16}|(?=[-: 0-9]{0,22}[a-f])"
    r"(?:(?:[0-9a-f]{4}[-_ ]){3}[0-9a-f]{4}|(?:[0-9a-f]{2}[-: ]){7}[0-9a-f]{2}))(?![0-9a-z])",
    re.I,
)
_PAC_LENGTH = 16


def has_pac(text: str) -> bool:
    return len(text) >= _PAC_LENGTH and bool(_PAC.search(text))


def masked(text: str) -> str:
    return _PAC.sub(HIDDEN, text)


@contextmanager
def showing_no_pac() -> Iterator[None]:
    """A PAC may stand where an identifier, a key or a heading should, and an error would quote it."""
    try:
        yield
    except InvalidError as error:
        raise InvalidError(masked(str(error))) from None
