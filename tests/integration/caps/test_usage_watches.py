"""Watches on usage: their incidents, and their part of the command line."""

import pytest

from carrierhook._internal.caps.waking import check_caps
from carrierhook._internal.commands import queue
from carrierhook._internal.diagnosis.operations import diagnose
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.incidents import operations, watches
from carrierhook._internal.usage.store import Unit, UsageStore
from carrierhook._internal.watching import operations as silences
from carrierhook._internal.watching.check import Outcome
from carrierhook_cli._internal.simulated import fleet
from tests.support.commands import carrierhook
from tests.support.schemas import validate

SET = ("watch", "set", "cap", "--carrier", "thingspace")
CAP = (*SET, "--when", "usage_percent > 100", "--then", "suspend")


@pytest.mark.parametrize(
    ("when", "values"),
    [
        ("usage_mb > 40", {"usage_mb": 45}),
        ("Usage_Percent >= 90", {"Usage_Percent": 90}),
        ("forecast_percent > 150", {"forecast_percent": pytest.approx(166.6, abs=0.2)}),
    ],
)
def test_a_report_opens_one_incident_that_closes_with_the_cycle_though_no_report_comes(site, when, values):
    site.cap(when, suspends=None)
    site.report(10, 2)
    site.report(45, 1)
    site.report(46, 1)
    site.run()
    (found,) = operations.listed(site.stack)
    assert (found["kind"], found["values"], site.sent, site.queue) == ("usage", values, [], [])
    site.next_cycle()
    site.run()
    assert site.words() == ["opened", "cycle_ended"]
    assert next(operations.listed(site.stack))["closed_at"] == "2030-04-01T00:00:00Z"


def test_a_correction_clears_the_incident(over):
    over.report(20, 1)
    over.run()
    assert (over.words(), over.sent) == (["opened", "cleared"], [])


def test_an_unknown_allowance_opens_nothing_until_it_is_stated(new_site):
    site = new_site(allowance=None)
    site.report(60, 1)
    assert any("allowance of 1 of its lines is unknown" in one for one in site.cap("not usage_percent < 100", None))
    site.run()
    assert site.words() == []
    site.allow(50)
    site.run()
    assert site.words() == ["opened"]


def test_an_unknown_unit_or_a_line_without_a_row_opens_nothing(site):
    store = UsageStore(site.resources.state)
    store.note_unit(fleet.ACCOUNT, Unit(0, None))
    site.cap("usage_mb < 100", suspends=None)
    site.report(60, 1)
    site.run()
    assert site.words() == []
    store.note_unit(fleet.ACCOUNT, Unit(0, 1))
    site.run()
    assert site.words() == ["opened"]


def test_a_new_billing_day_closes_the_old_cycles_incident(over):
    over.cap(suspends=None)
    over.pause(5 * 86_400)
    end = over.cycle.end + 19 * 86_400_000
    UsageStore(over.resources.state).note_cycle_ends(fleet.ACCOUNT, {f"iccid:{fleet.identifiers(1)['iccid']}": end})
    over.run()
    assert over.words() == ["opened", "cycle_ended"]


def test_without_a_cap_the_check_makes_three_reads_and_wakes_nothing(site):
    site.check()
    site.calls.clear()
    check_caps(site.resources, None)
    assert (site.calls, site.queue) == (["query"] * 3, [])


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (("--every", "1h", "--then", "suspend"), "usage alone"),
        (("--when", "level > 1", "--then", "suspend"), "usage alone"),
        (("--inside", "41,-87,5km", "--then", "suspend"), "usage alone"),
        (("--when", "usage_mb > 1 or level > 1", "--then", "suspend"), "no usage report has 'level'"),
        (("--when", "usage_mb > 1", "--clear", "level > 1"), "no usage report has 'level'"),
        (("--when", "usage_percent < 100", "--then", "suspend"), "has used nothing"),
        (("--when", "usage_mb > 1", "--then", "deactivate"), "takes only suspend"),
        (("--when", "usage_mb > 1", "--max-per-day", "5"), "only with --then"),
        (("--when", "usage_mb > 1", "--then", "suspend", "--max-per-day", "0"), "from 1 to 2,000"),
    ],
)
def test_a_cap_that_is_not_plainly_about_usage_is_refused(site, flags, said):
    result = carrierhook(*SET, *flags, "--yes")
    assert (bool(result.code), said in result.err, watches.every(site.stack)) == (True, True, [])


def test_set_shows_what_it_would_suspend_and_stores_nothing_without_a_yes(site):
    site.report(60, 1, 2)
    asked = carrierhook(*CAP)
    assert (bool(asked.code), "up to 2 of these 2 lines now" in asked.err, watches.every(site.stack)) == (
        True,
        True,
        [],
    )
    stored = carrierhook(*CAP, "--yes", "--json").json
    assert (stored["then"], stored["max_per_day"], stored["would_suspend"]) == ("suspend", 20, 2)
    assert "then suspend (up to 20 a day)" in carrierhook("watch", "list").out
    site.run()
    assert sorted(site.sent) == [("suspend", 1), ("suspend", 2)]


def test_a_trial_says_what_it_would_do_and_writes_nothing(site):
    site.report(60, 1, 2, 3)
    site.in_portal(1, "Suspend", state="suspend")
    site.writes_left = 0
    found = carrierhook(*CAP, "--max-per-day", 1, "--dry-run", "--json").json
    reasons = sorted(one["reason"] or "" for one in found["incidents"])
    assert (found["would_suspend"], len(reasons), reasons[0], "limit of 1" in reasons[2]) == (1, 3, "", True)
    site.writes_left = None
    site.cap()
    shown = carrierhook("watch", "test", "cap")
    assert ("only report: the line's state is suspended" in shown.out, "up to 2 of these 2" in shown.err) == (
        True,
        True,
    )


def test_a_watch_on_usage_says_what_it_goes_by(site):
    said = carrierhook(*SET, "--when", "usage_mb > 1", "--dry-run", "--since", "30d").err
    assert all(words in said for words in ("usage schedule", "usage sync", "--since does not apply"))


def test_a_wake_message_is_dropped_by_a_function_that_knows_no_caps(over):
    over.check()
    over.pause(901)
    event = {"Records": [{"messageId": "one", "body": over.queue[0]}]}
    assert queue.handle(event, over.resources, over.connect, over.now) == {"batchItemFailures": []}


def test_the_list_and_the_bus_say_what_a_cap_did(capped):
    assert "suspend succeeded" in carrierhook("incidents").out
    (found,) = carrierhook("incidents", "--json").json
    assert found["action"]["command_id"] == f"cap-{found['incident_id']}-suspend"
    for event in (one for one in capped.events() if one.type.startswith(("incident.", "command."))):
        validate(event.as_delivered())


@pytest.mark.parametrize("ending", [("watch", "delete", "cap"), (*SET, "--when", "usage_percent > 100")])
def test_ending_a_cap_names_its_lines_and_they_are_still_restored(capped, ending):
    assert f"it has suspended 1 line: imei:{fleet.identifiers(1)['imei']}" in carrierhook(*ending).err
    capped.next_cycle()
    capped.run()
    assert capped.sent == [("suspend", 1), ("restore", 1)]


@pytest.mark.parametrize(("sizes", "order"), [((60, 70, 80), [3, 2, 1]), ((60, 60, 60), [1, 2, 3])])
def test_a_cap_takes_lines_in_the_order_that_set_names(site, sizes, order):
    for number, size in enumerate(sizes, 1):
        site.report(size, number)
    said = carrierhook(*CAP, "--max-per-day", 2, "--yes").err
    names = [f"imei:{fleet.identifiers(number)['imei']}" for number in order]
    assert "up to 2 of these 3 lines now" in said
    assert ", ".join(names) in said
    site.run()
    assert sorted(site.sent) == sorted(("suspend", number) for number in order[:2])


def test_a_cap_that_waits_does_not_say_that_it_suspends_now(site):
    site.report(60, 1)
    said = carrierhook(*CAP, "--for", "2h", "--yes").err
    assert "this line once the condition has held for 2" in said
    assert "acts within" not in said


def test_a_run_names_the_caps_that_it_wakes(over, monkeypatch):
    monkeypatch.setattr(silences, "run", lambda _: Outcome(1))
    assert "suspended or restored by: cap" in carrierhook("watch", "run").err


@pytest.mark.parametrize("action", ["restore", "suspend"])
def test_a_line_that_the_cap_has_let_go_is_promised_no_restore(capped, action):
    def next_step():
        (record,) = DeviceStore(capped.resources.state).of([fleet.identifiers(1)])
        return diagnose(capped.stack, record)["next_step"]

    assert "Wait for the next billing cycle" in next_step()
    capped.command(action, 1)
    assert "The cap will not restore it" in next_step()
    assert "it has suspended" not in carrierhook("watch", "delete", "cap").err
