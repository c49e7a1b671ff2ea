import pytest

from carrierhook._internal.base.times import from_millis, rfc3339
from carrierhook._internal.diagnosis.evidence import Evidence, Part
from carrierhook._internal.diagnosis.verdicts import verdict

NOW = 1_900_000_000_000
CONNECTED = {"record": {"state": "active"}, "line": {"listed": True, "state": "active", "connected": True}}


def ago(days):
    return rfc3339(from_millis(NOW - int(days * 86_400_000)))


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


@pytest.mark.parametrize(
    ("action", "changes", "cause"),
    [
        ("restore", [], "suspended"),
        ("suspend", [(1, "Success")], "suspended"),
        ("suspend", [(1, "Failed")], "capped"),
        ("suspend", [(2 - 1 / 512, "Success")], "capped"),  # our own, by Verizon's clock
    ],
)
def test_a_cap_is_blamed_while_its_suspension_is_the_last_change(action, changes, cause):
    ours = {"command_id": "one", "action": action, "outcome": "succeeded", "by_cap": True}
    found = judged(
        line={"state": "suspended"},
        commands={"rows": [ours | {"at": ago(2), "finished_at": ago(2)}]},
        changes={"rows": [{"at": ago(days), "change": "Suspend", "status": status} for days, status in changes]},
    )
    assert found.cause == cause


HEARD = {"state": "ok", "last_message": ago(2), "link_quality": "good", "token_renews": False, "token_state": "ok"}


@pytest.mark.parametrize(
    ("facts", "cause"),
    [
        ({}, "fine"),
        ({"device": HEARD | {"token_state": "off_contract"}}, "token_ended"),
        ({"device": HEARD | {"token_state": "invalid"}}, "token_ended"),
        ({"device": HEARD | {"token_state": "not_applicable", "token_ends_at": ago(1)}}, "fine"),
        ({"device": {}, "record": {"state": "removed"}}, "removed"),
        ({"record": {"last_seen": ago(2), "overdue_at": ago(1)}}, "silent"),
        ({"messages": {"usual_gap_seconds": 60, "longest_gap_seconds": 3 * 86_400}}, "fine"),
        ({"messages": {"usual_gap_seconds": 86_400, "missing": 1, "read": 3}}, "fine"),
    ],
)
def test_the_first_cause_that_holds_for_a_sigfox_device_is_the_verdict(facts, cause):
    usual = {"record": {"last_seen": ago(2)}, "device": HEARD, "messages": {"usual_gap_seconds": 86_400}}
    assert judged("sigfox", **usual | facts).cause == cause


def test_a_device_is_not_called_silent_by_habits_that_could_not_be_read():
    assert judged("sigfox", record={"last_seen": ago(2)}, device=HEARD, messages={}).cause != "silent"
