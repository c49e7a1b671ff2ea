"""A command's outcome rests only on what speaks of that command, and it does not give up early."""

from dataclasses import replace

import pytest

from carrierhook._internal.aws.http import NoAnswerError, NotSentError, RefusedError
from carrierhook._internal.base.errors import LoginStoppedError
from carrierhook._internal.base.times import millis, parse_time
from carrierhook._internal.carriers.thingspace.client import ThingSpace
from carrierhook._internal.carriers.thingspace.session import Session
from carrierhook._internal.commands.actions import ACTIONS
from carrierhook._internal.commands.answers import shows_done
from carrierhook._internal.commands.targets import Target
from carrierhook_cli._internal.simulated import fleet
from carrierhook_cli._internal.simulated.thingspace_outbox import Callback
from tests.support.commanding import Commanding, counts

ONE, TWO, NEW = map(fleet.identifiers, (1, 2, 77))
FAILURE = {"status": "Failed", "faultResponse": {"faultcode": "X.REQUEST_FAILED.Plan.NotFound"}}


@pytest.fixture
def desk(pipeline, carriers, monkeypatch):
    monkeypatch.setattr("carrierhook._internal.watching.probes.PROBES", 1)  # the stream has one lane here
    return Commanding.synced(pipeline, carriers)


def give(desk, action, line=ONE, reply=None, name=None, **fields):
    desk.verizon.commands.trouble(replies=[reply] if reply else [])
    desk.request(action, [line["mdn"]], id=name or action, **{"timeout": 5} | fields)
    desk.turn_of(name or action)


def unrelated(desk, members):
    body = {"requestId": "someone-elses", "deviceIds": [{"id": ONE["mdn"], "kind": "mdn"}]} | members
    desk.call_back(Callback("m2m/v1", fleet.ACCOUNT, "CarrierService", body))
    desk.track()


def plan_changed(**members):
    return {"status": "Success", "deviceResponse": {"deviceChangeServicePlanResponse": members}}


def by_id(finished):
    return dict(zip((one["command_id"] for one in finished), counts(finished), strict=True))


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


def test_an_unrelated_failure_does_not_fail_a_command_whose_reply_was_lost(desk):
    give(desk, "deactivate", reply="lost")
    unrelated(desk, FAILURE)
    desk.turn_of("deactivate")
    assert counts(desk.run()) == [(1, 0, 0)]
    assert desk.outcomes("deactivate")[0]["request_id"] == desk.carried_out[0]["id"]


@pytest.mark.parametrize(
    ("action", "fields", "callbacks"),
    [
        ("fields", {"set": "CustomField1=north"}, [{"status": "Success"}]),
        ("sms", {"text": "WAKE"}, [FAILURE]),
        ("plan", {"to": "BIG"}, [{"status": "Queued"}, plan_changed(servicePlan="OTHER")]),
        ("plan", {"to": "BIG"}, [plan_changed(effectiveDate="01/31/2030")]),
    ],
)
def test_a_callback_that_does_not_name_the_change_proves_nothing(desk, action, fields, callbacks):
    desk.verizon.lines[fleet.ACCOUNT][0]["customFields"] = [{"key": "CustomField1", "value": "north"}]
    give(desk, action, reply="500", **fields)
    for members in callbacks:
        unrelated(desk, members)
    assert counts(desk.run()) == [(0, 0, 1)]


def test_a_bare_failure_counts_beside_a_result_that_names_the_change(desk):
    desk.verizon.commands.trouble({ONE["mdn"]: "fail"}, ["lost"])
    desk.request("suspend", [ONE["mdn"], TWO["mdn"]])
    assert counts(desk.run(most_turns=3)) == [(1, 1, 0)]


@pytest.mark.parametrize(("reply", "rivals_outcome"), [(None, (1, 0, 0)), ("lost", (0, 0, 1))])
def test_a_rival_commands_callback_is_not_taken_for_a_lost_reply(desk, reply, rivals_outcome):
    give(desk, "sms", reply="500", text="WAKE")
    give(desk, "sms", reply=reply, name="rival", text="SLEEP")
    assert by_id(desk.run()) == {"sms": (0, 0, 1), "rival": rivals_outcome}


def test_a_rival_is_found_by_the_identifiers_in_the_callback(desk):
    desk.verizon.add_lines([NEW])
    desk.verizon.commands.trouble(replies=["500"])
    for kind in ("mdn", "iccid"):
        desk.request("suspend", [NEW[kind]], id=kind, account=fleet.ACCOUNT, timeout=5)
        desk.turn_of(kind)
    (callback,) = desk.verizon.outbox.take()
    # Filed under the number, where the command that lost its reply looks.
    desk.call_back(callback._replace(body=callback.body | {"deviceIds": [{"id": NEW["mdn"], "kind": "mdn"}]}))
    both = [{"id": NEW[kind], "kind": kind} for kind in ("iccid", "mdn")]
    desk.call_back(callback._replace(body=callback.body | {"deviceIds": both}))
    assert by_id(desk.run()) == {"mdn": (0, 0, 1), "iccid": (1, 0, 0)}


def test_a_lost_change_to_another_plan_is_no_rival(desk):
    give(desk, "plan", reply="500", to="SMALL")
    give(desk, "plan", reply="lost", name="second", to="BIG")
    assert by_id(desk.run()) == {"plan": (0, 0, 1), "second": (1, 0, 0)}
    assert "matched by device" in desk.outcomes("second")[0]["detail"]


@pytest.mark.parametrize(
    ("action", "before", "done"),
    [
        ("suspend", {"state": "active"}, True),
        ("suspend", {"state": "suspended"}, False),
        ("suspend", {"state": "pending suspend"}, False),
        ("suspend", {}, False),
        ("plan", {"plan": "SMALL"}, True),
        ("plan", {"plan": "big"}, False),
        ("plan", {}, False),
    ],
)
def test_a_look_up_proves_a_change_only_against_a_known_earlier_state(action, before, done):
    target = replace(Target(ONE, ["mdn"], fleet.ACCOUNT), **before)
    settings = {"to": "BIG"} if action == "plan" else {}
    assert shows_done(ACTIONS[action], settings, target, fleet.line(1, state="suspend", plan="BIG")) is done


@pytest.mark.parametrize(
    ("given", "done"), [("2030-01-31T14:59:00Z", True), ("2030-02-01T00:00:00Z", False), ("", False)]
)
def test_an_unknown_line_counts_as_activated_only_by_its_date(given, done):
    line = fleet.line(1) | {"lastActivationDate": "2030-01-31T10:00:00-05:00"}
    given_at = millis(parse_time(given)) if given else None
    assert shows_done(ACTIONS["activate"], {}, Target(ONE, ["iccid"], fleet.ACCOUNT), line, given_at) is done


def test_an_unknown_line_that_was_already_so_is_no_success(desk):
    desk.verizon.add_lines([NEW | {"state": "suspend"}])
    give(desk, "suspend", NEW, "500", account=fleet.ACCOUNT)
    assert counts(desk.run()) == [(0, 0, 1)]


@pytest.mark.parametrize("replies", [("500", None), (None, "500")])
def test_a_change_that_another_command_explains_is_no_success(desk, replies):
    for reply in replies:
        give(desk, "suspend", reply=reply, name=str(reply))
    desk.verizon.outbox.take()
    assert by_id(desk.run()) == {"500": (0, 0, 1), "None": (1, 0, 0)}


def test_a_command_that_failed_or_was_undone_explains_nothing(desk):
    give(desk, "suspend", name="earlier")
    give(desk, "restore")
    desk.verizon.outbox.take()
    desk.pipeline.wait(minutes=1)
    assert [desk.turn_of(name) for name in ("earlier", "restore")] == [None, None]
    give(desk, "suspend", reply="lost")
    give(desk, "suspend", name="in vain")
    desk.pipeline.wait(minutes=1)
    assert [desk.turn_of(name) for name in ("in vain", "suspend")] == [None, None]
    assert desk.outcomes("suspend")[0]["outcome"] == "succeeded"


def test_a_change_that_was_reported_while_the_command_waited_is_no_success(desk):
    desk.verizon.commands.trouble(replies=["500"])
    desk.request("plan", [ONE["mdn"]], to="BIG", id="plan")
    desk.verizon.add_lines([ONE | {"plan": "BIG"}])
    unrelated(desk, plan_changed(servicePlan="BIG"))
    for _ in range(2):
        desk.pipeline.wait(minutes=2)
        desk.turn_of("plan")
    assert desk.outcomes("plan")[0]["outcome"] == "pending"


@pytest.mark.parametrize(("minutes", "outcome"), [(355, (1, 0, 0)), (360, (0, 1, 0))])
def test_a_command_is_tried_for_six_hours_while_there_is_no_connection(desk, monkeypatch, minutes, outcome):
    desk.request("suspend", [ONE["mdn"]], id="one")
    with monkeypatch.context() as patch:
        patch.setattr(ThingSpace, "send_once", raising(NotSentError("no connection")))
        assert [desk.turn_of("one") for _ in range(8)] == [10, 20, 40, 80, 160, 300, 300, 300]
    desk.pipeline.wait(minutes=minutes)
    assert (counts(desk.run()), len(desk.carried_out)) == ([outcome], outcome[0])


@pytest.mark.parametrize("error", [LoginStoppedError("wrong password"), RefusedError("wrong key", 401)])
def test_a_refused_login_fails_the_command_at_once(desk, monkeypatch, error):
    desk.request("suspend", [ONE["mdn"]], id="one")
    monkeypatch.setattr(Session, "headers", raising(error))
    assert (desk.turn_of("one"), desk.outcomes("one")[0]["detail"]) == (None, f"not sent: {error}")


def test_a_429_holds_every_command_back_for_a_minute(desk):
    give(desk, "suspend", reply="429")
    give(desk, "suspend", TWO, name="next")
    desk.pipeline.wait(seconds=50)
    desk.turn_of("next")
    assert desk.carried_out == []
    assert by_id(desk.run()) == {"suspend": (0, 1, 0), "next": (1, 0, 0)}


def test_the_last_look_up_outwaits_another_commands_hold(desk):
    give(desk, "suspend")
    desk.verizon.outbox.take()
    give(desk, "suspend", TWO, "429", name="other")
    assert by_id(desk.run())["suspend"] == (1, 0, 0)


@pytest.mark.parametrize(("minutes", "outcome"), [(5, "pending"), (16, "unknown")])
def test_a_last_look_up_without_an_answer_is_tried_again_for_a_while(desk, monkeypatch, minutes, outcome):
    give(desk, "suspend")
    monkeypatch.setattr(ThingSpace, "call", raising(NoAnswerError("timed out")))
    desk.pipeline.wait(minutes=minutes)
    for _ in range(2):
        desk.turn_of("suspend")
        desk.track()
    assert desk.outcomes("suspend")[0]["outcome"] == outcome


@pytest.mark.parametrize(("minutes", "outcome"), [(50, (1, 0, 0)), (61, (0, 0, 1))])
def test_a_command_waits_an_hour_for_a_tracker_that_is_behind(desk, minutes, outcome):
    give(desk, "sms", text="WAKE")
    for callback in desk.verizon.outbox.take():
        desk.call_back(callback)
    desk.pipeline.wait(minutes=minutes)
    desk.turn_of("sms")
    desk.pipeline.calls.clear()
    desk.turn_of("sms")
    assert "PutItem" not in desk.pipeline.calls  # no second round of probes
    assert counts(desk.run()) == [outcome]


def test_a_tracker_that_keeps_up_delays_an_unknown_outcome_by_one_turn(desk):
    give(desk, "sms", reply="500", text="WAKE")
    desk.pipeline.wait(seconds=5)
    assert counts(desk.run(most_turns=2)) == [(0, 0, 1)]
