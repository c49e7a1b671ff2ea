"""Service plans: the size that Verizon gives, and the allowance that the user has stated."""

import re
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from decimal import Decimal

from carrierhook._internal.aws.state import Key, State
from carrierhook._internal.base.errors import InvalidError

KB, MB, GB = 1024, 1024**2, 1024**3
_UNITS = {"b": 1, "kb": KB, "mb": MB, "gb": GB, "tb": 1024**4}
_SIZE = re.compile(r"(\d{1,3}(?:,\d{3}){1,4}|\d{1,15}|\d{0,15}\.\d{1,9})\s*(b|[kmgt]i?b)", re.ASCII)
_PARTITION = "usage#plans"


@dataclass(frozen=True)
class Plan:
    name: str
    code: str | None = None
    carrier_bytes: int | None = None
    stated_bytes: int | None = None
    pooled: bool = False

    @property
    def allowance(self) -> int | None:
        return self.stated_bytes or self.carrier_bytes


def parse_size(text: str) -> int:
    found = _SIZE.fullmatch(text.strip().lower())
    if not found or not (size := int(Decimal(found[1].replace(",", "")) * _UNITS[found[2].replace("i", "")])):
        raise InvalidError(f"{text!r} is no allowance; give a size above zero with its unit, such as 50MB or 1.5GB")
    return size


def folded(name: str) -> str:
    return " ".join(name.casefold().split())


def by_name(plans: Iterable[Plan]) -> dict[str, Plan]:
    """Verizon names a line's plan by its name in some places, and by its code in others."""
    ordered = sorted(plans, key=lambda plan: plan.stated_bytes is not None)
    return {folded(name): plan for plan in ordered for name in (plan.code, plan.name) if name}


@dataclass(frozen=True)
class PlanStore:
    state: State

    def all(self) -> list[Plan]:
        return [Plan(**document) for _, document in self.state.query(_PARTITION)]

    def note_listed(self, listed: Iterable[Plan]) -> None:
        known = {folded(plan.name): plan for plan in self.all()}
        for plan in listed:
            old = known.get(folded(plan.name))
            if not old or replace(old, stated_bytes=None, pooled=False) != plan:
                self._change(plan.name, name=plan.name, code=plan.code, carrier_bytes=plan.carrier_bytes)

    def state_allowance(self, name: str, size: int, *, pooled: bool) -> Plan:
        return self._change(name, stated_bytes=size, pooled=pooled)

    def unset(self, plan: Plan) -> None:
        """One of which Verizon has said nothing goes altogether."""
        if plan.code or plan.carrier_bytes:
            self._change(plan.name, stated_bytes=None, pooled=False)
        else:
            self.state.delete_many([_key(plan.name)])

    def _change(self, plan: str, /, **members: object) -> Plan:
        return Plan(**self.state.change(_key(plan), lambda old: (old or asdict(Plan(plan))) | members))


def _key(plan: str) -> Key:
    return Key(_PARTITION, folded(plan)[:200])
