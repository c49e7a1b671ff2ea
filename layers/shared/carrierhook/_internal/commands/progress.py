"""A command as it is stored, and its parts. A part is the devices that go in one request."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.times import from_millis, rfc3339
from carrierhook._internal.base.values import present
from carrierhook._internal.commands.actions import ACTIONS
from carrierhook._internal.commands.bodies import MOST_DEVICES
from carrierhook._internal.commands.targets import Target

SUCCEEDED, FAILED, UNKNOWN, PENDING = "succeeded", "failed", "unknown", "pending"
# Longer than the function can run, so a part that is still `sending` has lost its sender.
SENDER_LIFETIME_MILLIS = 330_000
# A suspension that has waited so long may no longer be wanted.
STALE_HOURS = 6
# Each turn reads every part, and the command's item lists the id of every request.
_MOST_PARTS = 2000


@dataclass
class Part:
    number: int
    targets: list[Target]
    stage: Literal["queued", "sending", "accepted", "unconfirmed", "refused"] = "queued"
    """`sending` is stored before the request leaves. `unconfirmed` means that no reply said what became of it."""
    sender: str = ""
    sent_at: int = 0
    attempts: int = 0
    """How often ThingSpace could not be reached, so that nothing left."""
    request_id: str | None = None
    note: str = ""
    """Why it waits, was refused or is unconfirmed."""
    outcomes: dict[str, list[str]] = field(default_factory=dict)
    """An outcome and its detail, by the target's position."""
    not_ours: list[str] = field(default_factory=list)
    """Request ids that were found not to be this part's lost one."""
    revision: int = field(default=0, compare=False)

    @property
    def account(self) -> str:
        return self.targets[0].account

    def outcome(self, index: int) -> list[str]:
        return self.outcomes.get(str(index), [PENDING, ""])

    def pending(self) -> list[int]:
        return [index for index in range(len(self.targets)) if self.outcome(index)[0] == PENDING]

    def settle(self, index: int, outcome: str, detail: str) -> None:
        """A device's first result stands, so the counts in `command.finished` are the same whoever works them out."""
        if self.outcome(index)[0] == PENDING:
            self.outcomes[str(index)] = [outcome, detail]

    def settle_all(self, outcome: str, detail: str) -> None:
        for index in self.pending():
            self.settle(index, outcome, detail)

    def refuse(self, reason: str) -> None:
        self.stage, self.note = "refused", reason
        self.settle_all(FAILED, reason)

    def rows(self) -> Iterator[dict[str, Any]]:
        for index, target in enumerate(self.targets):
            outcome, detail = self.outcome(index)
            detail = detail or (self.note if outcome == PENDING else "")
            yield present(device=target.device, outcome=outcome, detail=detail or None, request_id=self.request_id)


def split(targets: list[Target]) -> list[Part]:
    """A request has one account, and one plan, ZIP code and SKU for all of its devices."""
    alike: dict[tuple[str, str], list[Target]] = {}
    for target in targets:
        alike.setdefault((target.account, repr(sorted(target.fields.items()))), []).append(target)
    groups = [group for same in alike.values() for group in chunks(same, MOST_DEVICES)]
    if len(groups) > _MOST_PARTS:
        raise InvalidError(
            f"these devices have so many different accounts, plans, ZIP codes or SKUs that they need {len(groups):,} "
            f"requests, and one command sends at most {_MOST_PARTS:,}; divide them among several commands"
        )
    return [Part(number, group) for number, group in enumerate(groups)]


@dataclass
class Command:
    id: str
    token: str
    """Names its parts, so that two who submit the same id at once cannot overwrite each other's."""
    action: str
    settings: dict[str, Any]
    message: dict[str, str]
    """What goes to the device: `text` or `hex`. It is dropped once it has been sent."""
    fingerprint: str
    origin: str
    created_at: int
    devices: int
    parts: int
    warnings: list[str]
    unheard: bool = False
    """True if the listener pointed elsewhere, so that only look-ups may tell the outcome."""
    status: Literal["queued", "sending", "waiting", "finished"] = "queued"
    counts: dict[str, int] = field(default_factory=dict)
    request_ids: list[str] = field(default_factory=list)
    looked_up_at: int = 0
    finished_at: int | None = None
    revision: int = field(default=0, compare=False)

    @property
    def changes_lines(self) -> bool:
        return ACTIONS[self.action].listener[1] == "CarrierService"

    def settings_for(self, part: Part) -> dict[str, Any]:
        return self.settings | part.targets[0].fields

    def tally(self, parts: list[Part]) -> None:
        counts = Counter(outcome for part in parts for outcome, _ in part.outcomes.values())
        self.counts = {outcome: counts[outcome] for outcome in (SUCCEEDED, FAILED, UNKNOWN)}
        self.request_ids = [part.request_id for part in parts if part.request_id]

    def summary(self) -> dict[str, Any]:
        counts = dict.fromkeys((SUCCEEDED, FAILED, UNKNOWN), 0) | self.counts
        return present(
            command_id=self.id,
            action=self.action,
            title=ACTIONS[self.action].title_for(self.devices),
            origin=self.origin,
            status=self.status,
            devices=self.devices,
            **counts,
            pending=self.devices - sum(counts.values()),
            created_at=rfc3339(from_millis(self.created_at), always_millis=True),
            finished_at=rfc3339(from_millis(self.finished_at)) if self.finished_at else None,
            fields=self.settings,
            warnings=self.warnings,
            request_ids=self.request_ids,
        )
