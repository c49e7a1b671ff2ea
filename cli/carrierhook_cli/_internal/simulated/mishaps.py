"""How a simulated carrier gets the calls of a diagnosis wrong."""

from dataclasses import dataclass, field, replace

from carrierhook_cli._internal.simulated.server import Reply


@dataclass(frozen=True)
class Mishaps:
    """Calls go by the names of the parts of a diagnosis, such as `sessions`."""

    failing: dict[str, int] = field(default_factory=dict)
    """The HTTP status to answer with."""
    slow: dict[str, float] = field(default_factory=dict)
    """The seconds to wait."""
    wrong: dict[str, object] = field(default_factory=dict)
    """The body to answer with, under HTTP 200."""
    page_size: int = 500
    wrapped: bool = False
    """These two are for ThingSpace's histories. Its SDK has one of them in an array."""

    def spoil(self, name: str, reply: Reply) -> Reply:
        if name in self.failing:
            reply = Reply(int(self.failing[name]), {"message": "The request could not be served."})
        elif name in self.wrong:
            reply = Reply(200, self.wrong[name])
        return replace(reply, delay=float(self.slow[name])) if name in self.slow else reply
