"""How a device stands with one watch, and what readings, or a change of either, make of that. No I/O."""

from dataclasses import dataclass, field, replace
from typing import Any

from carrierhook._internal.base.times import from_millis, rfc3339
from carrierhook._internal.base.values import present
from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook._internal.fleet.records import DeviceRecord
from carrierhook._internal.incidents.conditions import ConditionWatch
from carrierhook._internal.incidents.incident import CLEARED, CYCLE_ENDED, Incident, incident_id
from carrierhook._internal.incidents.judging import Judged, Progress, Turn, judge
from carrierhook._internal.incidents.line_usage import values_of
from carrierhook._internal.incidents.readings import Reading
from carrierhook._internal.usage.figures import Figure


@dataclass(frozen=True)
class Standing:
    began: int = 0
    """The watch's, which says by which condition the device was judged."""
    progress: Progress = field(default_factory=Progress)
    incident: Incident | None = None
    """The one that is open."""
    unannounced: tuple[Incident, ...] = ()
    """Openings and closings whose message may not have been written yet."""
    until: int | None = None
    """For a watch on usage: the end of the billing cycle in which the condition holds."""

    @classmethod
    def of(cls, stored: dict[str, Any]) -> "Standing":
        incident = Incident.of(stored["incident"]) if "incident" in stored else None
        progress = Progress(tuple(stored["mark"]), stored.get("since"), incident is not None)
        unannounced = tuple(map(Incident.of, stored.get("unannounced", ())))
        return cls(stored["began"], progress, incident, unannounced, stored.get("until"))

    @property
    def stored(self) -> dict[str, Any] | None:
        """None if there is nothing to remember."""
        if self.progress == Progress() and not self.unannounced:
            return None
        return present(
            began=self.began,
            mark=list(self.progress.mark),
            since=self.progress.since,
            incident=self.incident and self.incident.document,
            unannounced=[one.document for one in self.unannounced] or None,
            until=self.until,
        )

    def under(self, watch: ConditionWatch | None, device: DeviceState, now: int) -> "Standing":
        """What is left of it, given the watch and the device as they now are."""
        if watch is None or watch.began != self.began:
            ended = self._ended(now, "watch_changed" if watch else "watch_deleted")
            return replace(ended, began=watch.began if watch else self.began, progress=Progress())
        if self.until is not None and now >= self.until:
            return self._ended(self.until, CYCLE_ENDED)
        reason = watch.why_not_covering(device)
        return self._ended(now, reason) if reason else self

    def after(self, watch: ConditionWatch, device: DeviceState, judged: list[Judged]) -> "Standing":
        news = [(reading, verdict) for reading, verdict in judged if reading.received >= watch.began]
        progress, turns = judge(watch.condition, self.progress, news)
        incident, unannounced = self.incident, list(self.unannounced)
        for turn in turns:
            unannounced.append(
                incident.closed(turn.at, CLEARED, turn.values) if incident else _opened(watch, device, turn)
            )
            incident = None if incident else unannounced[-1]
        return Standing(watch.began, progress, incident, tuple(unannounced))

    def with_usage(self, watch: ConditionWatch, device: DeviceState, figure: Figure, now: int) -> "Standing":
        """A figure is the total so far, so the one that is stored now is judged, whatever order its reports came in."""
        at = max(now, watch.began, self.progress.mark[0] + 1)
        if at >= figure.end:
            return self
        # The sync can bring a new cycle before the old one's end.
        is_new_cycle = self.until is not None and self.until != figure.end and self._began_before(figure)
        before = self._ended(at, CYCLE_ENDED) if is_new_cycle else self
        reading = Reading((at, at, at, 0, ""), at, at, values_of(figure), frozenset())
        after = before.after(
            watch, device, [(reading, watch.condition.verdict(reading.values, device.get("tags", {})))]
        )
        return replace(after, until=None if after.progress.since is None else figure.end)

    def _began_before(self, figure: Figure) -> bool:
        return (self.progress.since or 0) < figure.start

    def _ended(self, now: int, reason: str) -> "Standing":
        """The mark stays, so that a batch which is run again cannot open the same incident anew."""
        closed = (self.incident.closed(now, reason),) if self.incident else ()
        return Standing(self.began, Progress(self.progress.mark), None, self.unannounced + closed)


def standings_of(record: DeviceRecord) -> dict[str, Standing]:
    return {name: Standing.of(stored) for name, stored in record.standings.items()}


def _opened(watch: ConditionWatch, device: DeviceState, turn: Turn) -> Incident:
    return Incident(
        id=incident_id(turn.at, watch.name, watch.began, device["id"], turn.rank),
        watch=watch.name,
        kind=watch.condition.kind,
        condition=str(watch.condition),
        since=rfc3339(from_millis(turn.since)),
        opened_at=rfc3339(from_millis(turn.at)),
        values=turn.values,
        device_id=device["id"],
        device=device["identifiers"],
        carrier=device["carrier"],
    )
