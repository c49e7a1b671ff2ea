"""The lines that caps have acted on, and how many each watch has suspended. Every change is conditional."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from carrierhook._internal.aws.dynamodb import expiry
from carrierhook._internal.aws.state import Entry, Key, State
from carrierhook._internal.base.identifiers import Device
from carrierhook._internal.fleet.observations import keys_of
from carrierhook._internal.incidents.incident import Incident

_HOLDS, _COUNTS, _JUDGED = "caps#holds", "caps#counts", Key("caps#judged", "last")
_DAY_MILLIS = 86_400_000
# Through the next cycle, in which a cap must tell its own restore from a person's.
_KEPT_DAYS = 35


@dataclass(frozen=True)
class Hold:
    """A cap's claim on one line for one cycle. It is stored before the command, and outlives the watch."""

    incident: Incident
    device_id: str
    device: Device
    account: str
    plan: str | None
    cycle_start: int
    cycle_end: int
    began: int
    """Times are in milliseconds."""
    stage: Literal["suspending", "suspended", "restoring", "over"] = "suspending"
    due: int = 0
    """When it next needs a look."""
    suspended_at: int = 0
    restored_at: int = 0
    """When a cap last set about restoring this line. It and `request_ids` pass to the line's next hold."""
    request_ids: list[str] = field(default_factory=list)
    """ThingSpace's ids of the caps' own requests, in lower case."""
    failed: bool = False
    """True if the line is known not to have been suspended."""

    @property
    def name(self) -> str:
        return name_of(self.device)

    def command_id(self, action: str) -> str:
        return f"cap-{self.incident.id}-{action}"


def name_of(device: Device) -> str:
    """Verizon suspends a line, and that goes with its SIM."""
    return f"iccid:{device['iccid']}" if "iccid" in device else keys_of(device)[0]


@dataclass(frozen=True)
class CapStore:
    state: State

    def unfinished(self) -> Iterator[Hold]:
        return (_hold(document) for _, document in self.state.query(_HOLDS) if document["stage"] != "over")

    def get(self, name: str) -> tuple[Hold | None, int]:
        """With its revision."""
        document, revision = self.state.get(Key(_HOLDS, name))
        return (_hold(document) if document else None), revision

    def of_line(self, device: Device) -> list[Hold]:
        """Its SIM may have been unknown when it got a hold."""
        return [
            _hold(one.document) for one in self.state.get_many(Key(_HOLDS, key) for key in keys_of(device)).values()
        ]

    def swap(self, hold: Hold, revision: int) -> bool:
        expires = expiry(max(hold.cycle_end, hold.restored_at), _KEPT_DAYS) if hold.stage == "over" else None
        document = asdict(hold) | {"incident": hold.incident.document}
        return self.state.swap(Key(_HOLDS, hold.name), document, revision, expires)

    def counted(self, watch: str, now: int) -> dict[str, int]:
        """The incidents that the watch has set about suspending for in the last 24 hours."""
        return _recent(self.state.get(Key(_COUNTS, watch)).document, now)

    def count(self, watch: str, incident_id: str, most: int, now: int) -> bool:
        """False if the watch has had its share. An incident counts once, however often it is asked for."""

        def with_it(document: dict[str, int] | None) -> dict[str, int]:
            recent = _recent(document, now)
            return recent if len(recent) >= most else {incident_id: now} | recent

        return incident_id in self.state.change(Key(_COUNTS, watch), with_it)

    def judged(self) -> str | None:
        """A digest of the watches, allowances and unit by which all lines were last judged."""
        digest: str | None = self.state.get(_JUDGED).document
        return digest

    def note_judged(self, digest: str) -> None:
        self.state.put_many([Entry(_JUDGED, digest)])


def _recent(counted: dict[str, int] | None, now: int) -> dict[str, int]:
    return {incident: at for incident, at in (counted or {}).items() if at > now - _DAY_MILLIS}


def _hold(document: dict[str, Any]) -> Hold:
    members: dict[str, Any] = document | {"incident": Incident.of(document["incident"])}
    return Hold(**members)
