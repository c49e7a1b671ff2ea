import pytest

from carrierhook._internal.base.times import from_millis, rfc3339
from carrierhook._internal.diagnosis.evidence import Evidence, Part
from carrierhook._internal.diagnosis.verdicts import verdict

NOW = 1_900_000_000_000
CONNECTED = {"record": {"state": "active"}, "line": {"listed": True, "state": "active", "connected": True}}


def ago(days):
    return rfc3339(from_millis(NOW - days * 86_400_000))


def judged(carrier="thingspace", **facts):
    parts = {name: Part(name, "a test", ago(0), "known", known) for name, known in (CONNECTED | facts).items()}
    return verdict(carrier, Evidence("imei:1", parts, NOW))


@pytest.mark.parametrize(
    ("facts", "cause"),
    [
        ({}, "fine"),
        ({"incidents": {"rows": [{"watch": "low"}]}}, "incident"),
        ({"record": {"overdue_at": ago(1)}, "incidents": {"rows": [{"watch": "low"}]}}, "silent"),
        ({"record": {"throttled_at": ago(9), "overdue_at": ago(1)}}, "throttled"),
        ({"record": {"throttled_at": ago(9)}, "usage": {"cycle_start": ago(8)}}, "fine"),
        ({"record": {"throttled_at": ago(32)}}, "fine"),
        ({"record": {"state": "suspended"}}, "fine"),
        ({"line": {"state": "active", "connected": None}}, "unknown"),
        ({"line": {"state": "pending resume", "connected": True}}, "not_active"),
        ({"line": {"state": "deactivated", "connected": False}}, "deactivated"),
        ({"line": {}, "record": {"state": "removed"}}, "removed"),
    ],
)
def test_the_first_cause_that_holds_is_the_verdict(facts, cause):
    found = judged(**facts)
    assert found.cause == cause
    assert found.sentence.index(".") == len(found.sentence) - 1


def test_a_carrier_that_cannot_be_asked_is_unknown():
    assert judged("beacon").cause == "unknown"
