"""A destination: which events it takes, and in which form. It holds no URL and no secret. No I/O."""

import re
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Literal

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.fleet.selector import Selector

Kind = Literal["webhook", "slack", "teams", "email"]
# The publisher reads them all for each batch.
MAX_DESTINATIONS = 200


@dataclass(frozen=True)
class Destination:
    name: str
    id: str
    """Deliveries are bound to this, so one that is made anew under the same name gets none of the old."""
    version: str
    """New with every change. It names the parameter that has the URL, so the URL and `where` change together."""
    kind: Kind
    types: list[str] = field(default_factory=list)
    """As they were given. `patterns` has those that apply."""
    where: list[str] = field(default_factory=list)
    address: str | None = None
    topic: str | None = None
    """These two are for e-mail."""
    set_at: int = 0

    @property
    def is_for_people(self) -> bool:
        return self.kind != "webhook"

    @property
    def patterns(self) -> list[str]:
        return self.types or ["incident.*" if self.is_for_people else "*"]

    @cached_property
    def selector(self) -> Selector:
        return Selector.parse(self.where)

    def takes_type(self, event_type: str) -> bool:
        return any(fnmatchcase(event_type, pattern) for pattern in self.patterns)


def checked_name(text: str) -> str:
    # The text is not quoted, since it may be a URL in the wrong place.
    if not re.fullmatch(r"[a-z0-9][a-z0-9._-]{0,63}", name := text.strip().lower()):
        raise InvalidError("a destination's name is 1 to 64 letters, digits, dots, dashes and underscores")
    return name
