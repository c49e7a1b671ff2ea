"""The end of one of a line's histories. ThingSpace gives them oldest first, 500 rows at a time."""

from dataclasses import dataclass, field
from typing import Any

from carrierhook._internal.base.errors import CarrierError
from carrierhook._internal.base.text import dump_json
from carrierhook._internal.base.times import from_millis, millis, rfc3339, time_or_none
from carrierhook._internal.base.values import Fields, flag_or_none
from carrierhook._internal.carriers.thingspace.client import Row, ThingSpace

_MOST_CALLS = 40
_SHORTEST_HALVED_SECONDS = 60


def read_page(api: ThingSpace, path: str, body: Row, member: str) -> tuple[list[Row], bool]:
    """The rows under `member`, and whether more follow. Verizon's SDK has some of these replies in an array."""
    reply = api.call("POST", path, body, harmless=True)
    document = api.session.http.document(reply)
    rows, more = list[Row](), reply.status_code in (202, 206)
    for page in document if isinstance(document, list) and document else [document]:
        fields = Fields(page if isinstance(page, dict) else {})
        said, listed = fields.take("hasMoreData"), fields.get(member)
        follows = flag_or_none(said)
        if listed is None and follows is False and not fields.rest():
            listed = []
        is_list = isinstance(listed, list) and all(isinstance(row, dict) for row in listed)
        if not is_list or (said is not None and follows is None):
            raise CarrierError(f"ThingSpace's reply to POST {path} is not understood: it is no page of {member}")
        rows, more = rows + [row for row in listed if row], more or bool(follows)
    return rows, more


@dataclass
class History:
    api: ThingSpace
    path: str
    member: str
    device_id: Row
    _found: dict[str, tuple[int, Row]] = field(default_factory=dict)
    _calls: int = 0

    def last(self, wanted: int, since: int, until: int) -> list[tuple[int, Row]]:
        """The last rows between two times, oldest first, each with its time. Times are in milliseconds."""
        self._read_back(wanted, since // 1000, -(-until // 1000))
        return sorted(self._found.values(), key=lambda one: one[0])[-wanted:]

    def _read_back(self, wanted: int, earliest: int, latest: int) -> None:
        """Paging through a chatty line's month takes hundreds of calls, so the later half of the rest goes first."""
        reached = self._read(earliest, latest)
        if reached is None:
            return
        if latest - reached < _SHORTEST_HALVED_SECONDS:
            self._read_back(wanted, reached, latest)
            return
        middle = (reached + latest) // 2
        self._read_back(wanted, middle, latest)
        if sum(at >= middle * 1000 for at, _ in self._found.values()) < wanted:
            self._read_back(wanted, reached, middle + 1)  # nothing says whether the ends are included

    def _read(self, earliest: int, latest: int) -> int | None:
        """Reads one page. If more follow, gives the second to go on from."""
        self._calls += 1
        if self._calls > _MOST_CALLS:
            raise CarrierError(f"the end of ThingSpace's {self.member} was not reached in {_MOST_CALLS} calls")
        span = {name: rfc3339(from_millis(at * 1000)) for name, at in (("earliest", earliest), ("latest", latest))}
        rows, more = read_page(self.api, self.path, {"deviceId": self.device_id, **span}, self.member)
        dated = [(self._time(Fields(row).get("occurredAt")), row) for row in rows]
        self._found |= {dump_json(row): (at, row) for at, row in dated}  # a row at a seam comes twice
        reached = max((at for at, _ in dated), default=0) // 1000
        if more and not earliest < reached <= latest:
            raise CarrierError(f"ThingSpace says that its {self.member} goes on, but gives no time to go on from")
        return reached if more else None

    def _time(self, value: Any) -> int:
        if (at := time_or_none(value)) is None:
            raise CarrierError(f"ThingSpace's {self.member} is not understood: a row has no readable time")
        return millis(at)
