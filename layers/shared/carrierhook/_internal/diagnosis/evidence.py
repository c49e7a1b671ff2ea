"""The parts of the evidence, and the form of a verdict. No I/O."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from carrierhook._internal.base.times import millis, parse_time, spelled

Json = dict[str, Any]


@dataclass(frozen=True)
class Part:
    name: str
    source: str
    at: str
    """When it was read."""
    status: Literal["known", "failed", "not_asked"]
    facts: Json | None = None
    error: str | None = None


class Verdict(NamedTuple):
    cause: str
    sentence: str
    next_step: str


@dataclass(frozen=True)
class Evidence:
    device_id: str
    parts: Mapping[str, Part]
    now: int

    def __getitem__(self, name: str) -> Json:
        """A part's facts. One that is not known has none, so no test of a fact takes it for an answer."""
        return (self.parts[name].facts if name in self.parts else None) or {}

    @property
    def missing(self) -> list[str]:
        return [name for name, part in self.parts.items() if part.status != "known"]

    def age(self, moment: str) -> int:
        """In seconds. It is negative for a time to come."""
        return (self.now - millis(parse_time(moment))) // 1000

    def ago(self, moment: str) -> str:
        return f"{spelled(self.age(moment))} ago"

    @property
    def last_heard(self) -> str:
        if not self["record"]:
            return "the stack's record could not be read"
        seen = self["record"].get("last_seen")
        return f"the stack last heard from it {self.ago(seen)}" if seen else "the stack has never heard from it"

    @property
    def step_to_know(self) -> str:
        if "login" in self.parts and self.parts["login"].status == "not_asked":
            return f"Run `carrierhook configure {self['record'].get('carrier')}`, so that the carrier can be asked."
        return "Try again, and see the errors in the evidence. `carrierhook doctor` checks the carrier's login."

    @property
    def step_to_look(self) -> str:
        return f"`carrierhook device {self.device_id}` shows its timeline."

    def unless_in_doubt(self, good: str) -> Verdict:
        """The last word on a device with no fault at the carrier. It is fine only if every part was read."""
        if incidents := self["incidents"].get("rows"):
            step = "See `carrierhook incidents --open`."
            return Verdict("incident", f"{good}, but the watch {incidents[0]['watch']} has an open incident.", step)
        if self.missing:
            sentence = f"{good}, but not all of the evidence could be read ({', '.join(self.missing)})."
            return Verdict("incomplete", sentence, self.step_to_know)
        return Verdict("fine", f"{good}, and nothing shows a fault.", f"Nothing needs doing. {self.step_to_look}")
