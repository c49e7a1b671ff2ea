"""The scheduled check's part in caps. It calls no carrier, and makes three small reads while there is no cap."""

from carrierhook._internal.base import times
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.ids import content_id
from carrierhook._internal.caps.store import CapStore
from carrierhook._internal.caps.suspending import due_incidents
from carrierhook._internal.commands.queue import wake_caps
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.fleet.pages import Fleet, Selection
from carrierhook._internal.incidents import line_usage
from carrierhook._internal.incidents.conditions import USAGE
from carrierhook._internal.incidents.settling import Case, settle
from carrierhook._internal.incidents.store import ConditionStore
from carrierhook._internal.receiving.resources import Context, Resources

_AT_ONCE = 200
_RESERVE_MILLIS = 30_000


def check_caps(resources: Resources, context: Context, *, by_hand: bool = False) -> None:
    try:
        _judge_anew(resources, context, by_hand=by_hand)
    finally:
        now, watches = times.millis(times.now()), ConditionStore(resources.state).suspending().values()
        is_due = any(hold.due <= now for hold in CapStore(resources.state).unfinished())
        if is_due or any(due_incidents(resources, watch, now) for watch in watches):
            wake_caps(resources, now)


def _judge_anew(resources: Resources, context: Context, *, by_hand: bool) -> None:
    """The tracker judges each report. This is for what changes without one: a watch, an allowance or the unit."""
    state, store = resources.state, CapStore(resources.state)
    if not (watches := [one for one in ConditionStore(state).all().values() if one.condition.kind == USAGE]):
        return
    digest = content_id([(one.name, one.began, one.scope.set_at) for one in watches], line_usage.basis(resources))
    if digest == store.judged() and not by_hand:
        return
    for lines in chunks(Fleet(state).every(Selection(carrier="thingspace")), _AT_ONCE):
        if context.get_remaining_time_in_millis() < _RESERVE_MILLIS:
            return
        covered = (line["id"] for line in lines if any(not watch.why_not_covering(line) for watch in watches))
        settle(resources, [Case(record, has_usage=True) for record in DeviceStore(state).get(covered).values()])
    store.note_judged(digest)
