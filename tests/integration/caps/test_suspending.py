"""A cap suspends a line once, and only when nothing speaks against it."""

from dataclasses import asdict, replace

import pytest

from carrierhook._internal.aws.state import Entry, Key
from carrierhook._internal.caps.operations import trial
from carrierhook._internal.caps.store import CapStore
from carrierhook._internal.commands.running import Runner
from carrierhook._internal.incidents import operations, watches
from carrierhook_cli._internal.simulated import fleet
from carrierhook_cli._internal.simulated.server import Reply
from tests.support.tagging import tag

ONE = fleet.identifiers(1)


def failing(site, monkeypatch, path):
    answer = site.verizon.answer
    monkeypatch.setattr(site.verizon, "answer", lambda call: Reply(500) if call.path.endswith(path) else answer(call))
    return lambda: monkeypatch.setattr(site.verizon, "answer", answer)


def move_sim(site):
    site.pause(5)
    site.track(
        site.said(site.minute, "line.changed_externally", {}, {"imei": "359999000000077", "iccid": ONE["iccid"]})
    )


def test_a_wrong_aggregate_suspends_nothing_until_the_daily_history_agrees(over):
    over.use(10, 1)
    over.run()
    assert (over.sent, "daily history does not bear the figure out" in over.reasons()) == ([], True)
    over.use(60, 1)
    over.run()
    assert (over.sent, over.queue) == ([], [])
    over.pause(6 * 3600)
    over.run()
    assert (over.sent, over.told()) == ([("suspend", 1)], ["suspend postponed", "suspend succeeded"])


@pytest.mark.parametrize(("path", "said"), [("usage/actions/list", "history"), ("devices/actions/list", "looked up")])
def test_a_call_that_fails_is_reported_once_and_tried_again(over, monkeypatch, path, said):
    mend = failing(over, monkeypatch, path)
    for _ in range(2):
        over.run()
        over.pause(901)
    assert (over.sent, over.told(), said in over.reasons()) == ([], ["suspend postponed"], True)
    mend()
    over.run()
    assert over.sent == [("suspend", 1)]


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda site: site.in_portal(1, "Suspend"), "state is suspended"),
        (lambda site: site.in_portal(1, state="deactive"), "lists the line as deactivated"),
        (lambda site: site.in_portal(1, servicePlan="IOT-1GB"), "another plan"),
        (lambda site: site.verizon.add_lines([ONE | {"imei": "359999000000077"}]), "another SIM, number or device"),
        (lambda site: site.in_portal(1, "Restore"), "somebody has restored"),
        (lambda site: site.command("restore", 1), "somebody has restored"),
        (lambda site: site.command("plan", 1, to="IOT-1GB"), "postponed: somebody has given the command"),
        (move_sim, "has moved"),
    ],
)
def test_a_line_in_doubt_is_not_suspended(over, change, said):
    change(over)
    over.run()
    assert (("suspend", 1) in over.sent, said in over.reasons()) == (False, True), over.reasons()


def test_a_restore_that_only_the_sync_saw_protects_the_line(site):
    site.cap()
    for state in ("suspend", "active"):
        site.in_portal(1, state=state)
        site.sync()
    site.report(60, 1)
    site.run()
    assert (site.sent, site.told()) == ([], ["suspend withheld"])


def test_a_line_is_not_suspended_for_what_its_sim_used_in_another_device(site):
    site.cap()
    site.verizon.add_lines([ONE | {"imei": "359999000000077"}])
    site.sync()
    site.report(60, 1)
    site.run()
    assert (site.sent, "may be another device's" in site.reasons()) == ([], True)


def test_a_tag_alone_suspends_nothing(site):
    tag(site.resources, f"imei:{ONE['imei']}", off="yes")
    site.cap("usage_mb > 50 or tags.off == 'yes'")
    site.report(1, 1)
    site.run()
    assert (site.sent, "even if it had used nothing" in site.reasons()) == ([], True)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda site: watches.delete(site.stack, "cap"), "watch was deleted"),
        (lambda site: site.cap(suspends=None), "no longer suspends"),
        (lambda site: site.report(10, 1), "incident has closed"),
        (lambda site: site.in_portal(1, "Deactivate"), "state is deactivated"),
        (lambda site: site.command("plan", 1, to="IOT-1GB"), "somebody has given the command"),
        (lambda site: site.pause(3600), "cycle has ended"),
        (move_sim, "has moved"),
    ],
)
def test_a_waiting_command_is_not_sent_once_it_is_no_longer_wanted(over, change, said):
    over.next_cycle()
    over.pause(-5400)
    over.run(turns=1)
    assert (over.sent, len(over.queue)) == ([], 2)
    change(over)
    over.run()
    assert (("suspend", 1) in over.sent, over.told()) == (False, ["suspend failed"])
    assert said in over.reasons()


def test_a_caps_command_is_not_sent_by_a_runner_that_cannot_check_it(over):
    over.run(turns=1)
    (found,) = operations.listed(over.stack)
    Runner(over.resources, over.connect()["thingspace"], over.now, over.pause).turn(
        f"cap-{found['incident_id']}-suspend"
    )
    assert over.sent == []


def test_past_its_limit_a_cap_only_reports_until_it_is_set_again(site):
    site.cap(suspends=2)
    site.report(60, 1, 2, 3)
    for _ in range(2):
        site.run()
        site.pause(25 * 3600)
    assert (len(site.sent), site.told().count("suspend withheld"), "limit of 2" in site.reasons()) == (2, 1, True)
    assert trial(site.stack, watches.named(site.stack, "cap")).would_suspend == 0
    site.cap(suspends=1)
    site.run()
    assert sorted(site.sent) == [("suspend", 1), ("suspend", 2), ("suspend", 3)]


def test_the_limit_holds_for_24_hours_and_counts_an_incident_once(site):
    store = CapStore(site.resources.state)
    asked = [("a", 0), ("a", 1), ("b", 86_399_999), ("b", 86_400_000)]
    assert [store.count("cap", name, 1, at) for name, at in asked] == [True, True, False, True]


def test_two_caps_suspend_a_line_once(over):
    over.cap("usage_mb > 10", name="other")
    over.run()
    assert (over.sent, sorted(over.told())) == ([("suspend", 1)], ["suspend succeeded", "suspend withheld"])


def test_a_watch_that_a_function_has_rewritten_suspends_nothing(over):
    forged = replace(watches.named(over.stack, "cap"), suspends=2000)
    over.resources.state.put_many([Entry(Key("watching#conditions", "cap"), asdict(forged))])
    over.run()
    assert over.sent == []
