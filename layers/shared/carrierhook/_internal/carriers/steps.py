"""A plan's steps, and carrying them out."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal
from urllib.parse import urlsplit

from carrierhook._internal.base.errors import CarrierError, LoginStoppedError
from carrierhook._internal.base.values import present

Goal = Literal["register", "refresh", "unregister"]
"""`refresh` gives our own listeners the current credential, and creates none."""
KEEP, CREATE, UPDATE, REMOVE = "keep", "create", "update", "remove"
TAKE_OVER, TAKEN, UNAVAILABLE, FAILED = "take over", "taken", "unavailable", "failed"


@dataclass(frozen=True)
class Step:
    where: str
    """The billing account or device type."""
    listener: str
    action: str
    note: str | None = None
    apply: Callable[[], None] | None = None
    optional: bool = False
    """The carrier may not offer this listener, so a refusal to create it is no failure."""

    def shown(self) -> dict[str, Any]:
        return present(where=self.where, listener=self.listener, action=self.action, note=self.note)


def host_of(url: Any) -> str:
    """Only the host is shown: the rest of another system's URL may hold its secret."""
    try:
        return urlsplit(str(url)).hostname or "another system"
    except ValueError:
        return "another system"


def held_by_another(where: str, listener: str, url: Any, apply: Callable[[], None] | None) -> Step:
    return held_by(where, listener, host_of(url), apply)


def held_by(where: str, listener: str, holder: str, apply: Callable[[], None] | None) -> Step:
    if apply:
        return Step(where, listener, TAKE_OVER, f"from {holder}", apply)
    return Step(where, listener, TAKEN, f"by {holder}")


def carry_out(steps: Iterable[Step]) -> list[Step]:
    """Does every step that it can. Gives the steps, with those that did not work marked."""
    done = []
    for step in steps:
        try:
            if step.apply:
                step.apply()
        except LoginStoppedError:
            raise
        except CarrierError as error:
            not_offered = step.optional and step.action == CREATE and error.status in (400, 403, 404)
            step = replace(step, action=UNAVAILABLE if not_offered else FAILED, note=str(error), apply=None)
        done.append(step)
    return done


@dataclass(frozen=True)
class Choice:
    """What a plan covers. The default is every ThingSpace listener and, to register, no Sigfox device type."""

    carrier: str | None = None
    services: tuple[str, ...] = ()
    device_types: tuple[str, ...] = ()
    kinds: tuple[str, ...] = ()
    take_over: bool = False
    position: bool = False
    new_location_keys: bool = False
