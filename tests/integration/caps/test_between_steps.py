"""What happens between two of a cap's steps, as after a crash or beside another run."""

from dataclasses import replace

import pytest

from carrierhook._internal.aws.state import Key
from carrierhook._internal.caps import holding, suspending
from carrierhook._internal.caps.store import CapStore
from carrierhook._internal.commands import accepting
from carrierhook._internal.commands.orders import read_action, read_order
from carrierhook._internal.commands.running import Runner
from carrierhook._internal.incidents import operations, watches
from carrierhook_cli._internal.simulated import fleet

ONE = fleet.identifiers(1)
BOTH = [("suspend", 1), ("restore", 1)]


def runner(site):
    return Runner(site.resources, site.connect()["thingspace"], site.now, site.pause)


def claim(site):
    """Decides on the newest incident, and dies before the command."""
    newest = next(operations.listed(site.stack))["incident_id"]
    return suspending.consider(runner(site), watches.named(site.stack, "cap"), newest)


def first_does(monkeypatch, owner, name, other, instead=None):
    """At the first call of the function, `other` runs before it."""
    real = getattr(owner, name)

    def once(*arguments):
        monkeypatch.setattr(owner, name, real)
        other()
        return instead or real(*arguments)

    monkeypatch.setattr(owner, name, once)


def send_only(site, hold):
    """Another run gives the command, and its request leaves."""
    holding.advance(runner(site), hold.name)
    site.turn()
    site.hear()


def refused_plan(site):
    site.verizon.commands.trouble(replies=["refuse"])
    site.command("plan", 1, to="IOT-1GB")
    site.turn()


def synced_plan(site):
    site.in_portal(1, servicePlan="IOT-1GB")
    site.sync()


def id_taken(site):
    order = read_order(read_action("sms"), [ONE["mdn"]], {"text": "hello"})
    command_id = next(CapStore(site.resources.state).unfinished()).command_id("suspend")
    planned = accepting.plan(site.resources, site.connect()["thingspace"], order, command_id, site.now())
    accepting.submit(site.resources, planned, "bus", site.now())


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda site: site.pause(6 * 3600), "over 6 hours ago"),
        (refused_plan, "has given the command"),
        (synced_plan, "plan has changed"),
        (id_taken, "somebody else has given"),
    ],
)
def test_a_claimed_line_is_checked_again_before_its_command(over, change, said):
    assert claim(over)
    change(over)
    over.run()
    assert (("suspend", 1) in over.sent, over.told(), said in over.reasons()) == (False, ["suspend withheld"], True)


def by_another_client(site):
    site.pause(5)
    message, (event,) = site.said(site.minute, "line.suspended", {}, ONE)
    site.track((message, [replace(event, detail=event.detail | {"request_id": "not-ours"})]))


def plan_long_ago(site):
    synced_plan(site)
    site.resources.state.delete_many(Key(*key) for key in list(site.table.items) if key[0].startswith("timeline#"))


def new_device(site):
    site.verizon.add_lines([ONE | {"imei": "359999000000077", "state": "suspend"}])
    site.sync()


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda site: site.in_portal(1, "Deactivate"), "has become deactivated"),
        (by_another_client, "(line.suspended)"),
        (plan_long_ago, "plan has changed"),
        (new_device, "has moved"),
    ],
)
def test_our_records_alone_can_keep_a_line_from_being_restored(capped, change, said):
    change(capped)
    capped.next_cycle()
    capped.run()
    assert (capped.sent, said in capped.reasons()) == ([("suspend", 1)], True), capped.reasons()


def test_a_restore_that_was_not_given_in_time_looks_the_line_up_again(capped, monkeypatch):
    capped.next_cycle()
    with monkeypatch.context() as patch:
        patch.setattr(accepting, "submit", lambda *_: None)
        capped.run(turns=1)
    capped.in_portal(1, servicePlan="IOT-1GB")
    capped.pause(6 * 3600)
    capped.run()
    assert (capped.sent, capped.told()[-1]) == ([("suspend", 1)], "restore withheld")


def test_a_new_cycles_incident_waits_for_the_last_cycles_restore(capped):
    capped.next_cycle()
    capped.report(60, 1)
    assert (claim(capped), "has not finished" in capped.reasons()) == (None, True)


def test_an_allowance_that_has_just_been_raised_counts(over):
    over.allow(500)
    assert (claim(over), "present figure" in over.reasons()) == (None, True)


def test_the_limit_holds_when_another_run_fills_it_during_the_confirmation(site, monkeypatch):
    site.cap(suspends=1)
    site.report(60, 1)
    store = CapStore(site.resources.state)
    first_does(monkeypatch, suspending, "bytes_by_history", lambda: store.count("cap", "other", 1, site.millis))
    site.run()
    assert (site.sent, site.told()) == ([], ["suspend withheld"])


def test_a_run_that_is_overtaken_while_it_confirms_reports_nothing(over, monkeypatch):
    first_does(monkeypatch, suspending, "bytes_by_history", over.run)
    assert (claim(over), over.told()) == (None, ["suspend succeeded"])


def test_a_run_does_not_object_to_what_the_caps_own_command_has_done(over, monkeypatch):
    hold = claim(over)
    first_does(monkeypatch, holding, "_objection", lambda: send_only(over, hold))
    holding.advance(runner(over), hold.name)
    over.run()
    assert over.told() == ["suspend succeeded"]


def test_a_line_that_one_run_suspends_while_another_lets_go_is_still_restored(over, monkeypatch):
    hold = claim(over)
    first_does(monkeypatch, holding, "_objection", lambda: None, instead="a passing doubt")
    first_does(monkeypatch, holding, "report", lambda: send_only(over, hold))
    holding.advance(runner(over), hold.name)
    over.run()
    over.next_cycle()
    over.run()
    assert over.sent == BOTH


def test_an_overtaken_run_does_not_put_old_news_in_place_of_new(capped, monkeypatch):
    capped.next_cycle()
    first_does(monkeypatch, holding, "why_not_listed_as", capped.run)
    holding.advance(runner(capped), f"iccid:{ONE['iccid']}")
    assert (capped.sent, capped.reasons()) == (BOTH, "restore succeeded")
