"""A sound stack gives the judge of incidents nothing to see, so these show it made-up histories."""

from types import SimpleNamespace

import pytest

from carrierhook._internal.base.times import from_millis, rfc3339
from tests.chaos.clock import EPOCH
from tests.chaos.incidents import DOUBLED, FALSE, LEFT_OPEN, MISSED, OVERTAKEN, UNLISTED, Incidents
from tests.chaos.traffic import Traffic

LEVELS = {0: 5, 300: 5, 600: 5, 900: 5, 1200: 4000}
RIGHT = ("a", 0, 600, 1200)


def spelled(at):
    return at if at is None else rfc3339(from_millis(1000 * (EPOCH + at)))


def event(name, event_type, at, **data):
    detail = {"id": name, "message_id": name, "device": {"sigfox": "E000"}, "data": data}
    return {"detail-type": event_type, "detail": detail | {"occurred_at": spelled(at), "received_at": spelled(at)}}


@pytest.mark.parametrize(
    ("reported", "held_up", "is_listed", "verdicts"),
    [
        ([RIGHT], None, True, set()),
        ([], None, True, {MISSED}),
        ([RIGHT], None, False, {UNLISTED}),
        ([RIGHT, ("b", 0, 600, 1200)], None, True, {DOUBLED}),
        ([("a", 0, 600, None)], None, True, {MISSED, FALSE, LEFT_OPEN}),
        ([("a", 300, 900, 1200)], None, True, {MISSED, FALSE}),
        ([("a", 300, 900, 1200)], 0, True, {OVERTAKEN}),
        ([("a", 300, 600, 1200)], 0, True, {OVERTAKEN, FALSE}),
    ],
)
def test_only_an_overtaken_reading_excuses_an_incident_that_differs(reported, held_up, is_listed, verdicts):
    judge = Incidents(Traffic(10, 1), 10, 1)
    published = [event(str(at), "uplink.received", at, decoded={"level": level}) for at, level in LEVELS.items()]
    judge.handled = {str(at): at + 400 * (at == held_up) for at in LEVELS}
    for name, since, opened, closed in reported:
        data = {"incident_id": name, "watch": "low", "since": spelled(since)}
        published.append(event(f"{name} opened", "incident.opened", opened, **data))
        published += [event(f"{name} closed", "incident.closed", closed, reason="cleared", **data)] if closed else []
    listed = [SimpleNamespace(id=name, closed_at=spelled(closed)) for name, *_, closed in reported if is_listed]
    broken, allowed = judge.count(published, listed)
    assert {name for name, cases in (broken | allowed).items() if cases} == verdicts
