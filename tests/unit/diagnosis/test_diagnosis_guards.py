import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from carrierhook._internal.base.errors import CarrierError
from carrierhook._internal.carriers.inquiries import Inquiry
from carrierhook._internal.carriers.thingspace.inquiries import _OneLogin
from carrierhook._internal.carriers.thingspace.session import Session
from carrierhook._internal.diagnosis import operations, own_knowledge
from carrierhook._internal.diagnosis.evidence import Evidence, Part
from carrierhook._internal.diagnosis.verdicts import differences
from carrierhook._internal.fleet.records import DeviceRecord
from carrierhook_cli._internal.simulated import fleet


def known(**facts):
    return Evidence("imei:1", {name: Part(name, "a test", "", "known", one) for name, one in facts.items()}, 0)


@pytest.mark.parametrize(
    ("ours", "theirs", "count"),
    [
        ({"state": "active"}, {"listed": False}, 1),
        ({"service_plan": "iot"}, {"service_plan": "IOT"}, 0),
        ({"state": "unknown"}, {"state": "active", "account": "1-1"}, 0),
        ({"state": "active"}, {"state": None}, 0),
    ],
)
def test_only_what_both_sides_know_can_differ(ours, theirs, count):
    assert len(differences(known(record=ours, line=theirs))) == count


def test_a_record_that_was_not_read_is_not_taken_for_silence():
    assert "could not be read" in known().last_heard
    assert "never heard" in known(record={"state": "active"}).last_heard


def test_a_removed_sigfox_device_does_not_keep_its_last_state():
    state = {"id": "sigfox:1A", "carrier": "sigfox", "sigfox_state": "ok", "listed": {"sigfox": False}}
    assert own_knowledge.record_facts(DeviceRecord(state, []))["state"] == "removed"


def test_logins_that_cannot_be_read_are_a_failed_part_that_quotes_nothing(desk, monkeypatch):
    def connect(_resources):
        raise ValueError("the-password")

    desk.hear("line.activated", fleet.identifiers(1))
    monkeypatch.setattr(operations, "connect", connect)
    found = desk.diagnose("2025550101")
    assert (found.failed, found.parts["login"]["error"].split()[0]) == ({"login"}, "ValueError")
    assert "configure" not in found.next_step


@pytest.mark.parametrize(("method", "arguments"), [("headers", ()), ("renew", ("session",))])
def test_other_calls_are_locked_out_while_one_gets_its_tokens(monkeypatch, method, arguments):
    session, seen = _OneLogin(None, None, None, None), []

    def look(*_):
        with ThreadPoolExecutor(1) as pool:
            seen.append(pool.submit(session._lock.acquire, blocking=False).result())

    monkeypatch.setattr(Session, method, look)
    getattr(session, method)(*arguments)
    assert seen == [False]


def test_a_call_that_hangs_cannot_keep_the_command_from_exiting():
    (part,) = operations._ask([Inquiry("line", "a test", lambda: {"daemon": threading.current_thread().daemon})], 60)
    assert part.facts == {"daemon": True}


def test_a_hold_for_another_suspension_promises_no_restore(desk, monkeypatch):
    hold = SimpleNamespace(stage="restoring", command_id=lambda _: "ours")
    monkeypatch.setattr(own_knowledge.CapStore, "of_line", lambda *_: [hold])
    record = DeviceRecord({"identifiers": {}}, [])
    assert own_knowledge._let_go(desk.resources, record, "ours") is None
    assert "let go" in own_knowledge._let_go(desk.resources, record, "earlier")


def test_a_failed_renewal_fails_every_call_and_is_not_tried_again(monkeypatch):
    tried, session = [], _OneLogin(None, None, None, None)

    def renew(_session, token):
        tried.append(token)
        raise CarrierError("No.")

    monkeypatch.setattr(Session, "renew", renew)
    for token in ("session", "session", "bearer"):
        with pytest.raises(CarrierError, match="No"):
            session.renew(token)
    assert tried == ["session"]


def test_a_sigfox_device_has_no_commands_or_usage_to_read():
    record = DeviceRecord({"carrier": "sigfox"}, [])
    assert [inquiry.name for inquiry in own_knowledge.inquiries(None, record, 0)] == ["incidents"]
