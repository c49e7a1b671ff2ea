"""What a health check says."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

_MOST_NAMED = 3


@dataclass(frozen=True)
class Finding:
    level: Literal["ok", "note", "problem"]
    text: str
    next_step: str | None = None


Findings = Iterator[Finding]


def in_runbook(entry: str) -> str:
    return f"See {entry} in docs/runbook.md."


def first_few(names: list[str]) -> str:
    names = list(dict.fromkeys(names))
    return ", ".join(names[:_MOST_NAMED]) + (f" and {len(names) - _MOST_NAMED} more" if names[_MOST_NAMED:] else "")
