"""Words from a list, as people type them. A mistyped one is an error, never an empty answer."""

from collections.abc import Iterable
from difflib import get_close_matches

from carrierhook._internal.base.errors import InvalidError

_MOST_LISTED = 12


def chosen(word: str, known: Iterable[str], what: str) -> str:
    """The known spelling of a word that was typed in any letter case."""
    names = list(known)
    found = [name for name in names if name == word] or [name for name in names if name.lower() == word.strip().lower()]
    if not found:
        raise unknown(word, names, what)
    return found[0]


def unknown(word: str, known: Iterable[str], what: str, otherwise: str = "") -> InvalidError:
    """Suggests what is close. Failing that, lists the choices or says `otherwise`."""
    names, typed = {name.lower(): name for name in known}, word.strip().lower()
    containing = [name for name in names if len(typed) > 2 and typed in name]
    close = sorted(containing, key=len) or get_close_matches(typed, names, 1, 0.8) or get_close_matches(typed, names)
    listed = ", ".join(list(names.values())[:_MOST_LISTED]) + (", ..." if len(names) > _MOST_LISTED else "")
    if close:
        otherwise = f"did you mean {' or '.join(names[name] for name in close[:3])}?"
    return InvalidError(f"there is no {what} {word!r}; {otherwise or f'choose from {listed}'}")
