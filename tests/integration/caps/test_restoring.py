"""A cap restores only a line that it suspended itself, and that nobody has changed since."""

import pytest

from carrierhook._internal.aws.state import Key
from carrierhook._internal.incidents import operations, watches
from carrierhook_cli._internal.simulated import fleet
from carrierhook_cli._internal.simulated.server import Reply

ONE = fleet.identifiers(1)
BOTH = [("suspend", 1), ("restore", 1)]


def test_two_cycles_in_a_row(capped):
    for cycles in (1, 2):
        capped.sync()
        capped.pause(7 * 3600)
        capped.run()
        assert capped.sent[-1] == ("suspend", 1)
        capped.next_cycle()
        capped.run()
        capped.sync()
        assert capped.sent == BOTH * cycles
        capped.report(60 if cycles == 1 else 5, 1)
        capped.run()
    assert (capped.sent, capped.told()) == (BOTH * 2, ["suspend succeeded", "restore succeeded"] * 2)
    assert capped.words() == ["opened", "cycle_ended"] * 2


@pytest.mark.parametrize("trouble", [{"replies": ["lost"]}, {"devices": {ONE["imei"]: "silent"}}])
def test_a_suspension_is_known_as_the_caps_own_though_its_reply_or_callback_is_lost(over, trouble):
    over.verizon.commands.trouble(**trouble)
    for seconds in (0, 120, 600):
        over.pause(seconds)
        over.run()
    over.verizon.commands.trouble()
    over.sync()
    over.next_cycle()
    over.run()
    assert (over.sent, over.told()) == (BOTH, ["suspend succeeded", "restore succeeded"])


def test_a_line_is_restored_though_its_suspension_took_it_out_of_the_watch(site):
    site.cap(where=["state=active"])
    site.report(60, 1)
    site.run()
    site.next_cycle()
    site.run()
    assert (site.sent, site.words()) == (BOTH, ["opened", "left_watch"])


def by_commands(*actions):
    def give(site):
        for action in actions:
            site.command(action, 1)
            site.run()

    return give


def there_and_back(*, calls_back=False, syncs=False):
    def change(site):
        for word, state in (("Restore", "active"), ("Suspend", "suspend")):
            site.in_portal(1, word if calls_back else None, state=state)
            if syncs:
                site.sync()

    return change


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (by_commands("suspend"), "(suspend)"),
        (by_commands("restore", "suspend"), "somebody has given the command"),
        (by_commands("deactivate"), "(deactivate)"),
        (there_and_back(calls_back=True), "line.changed_externally"),
        (there_and_back(syncs=True), "device.changed"),
        (lambda site: site.in_portal(1, state="deactive"), "lists the line as deactivated"),
        (lambda site: site.in_portal(1, servicePlan="IOT-1GB"), "another plan"),
    ],
)
def test_a_line_that_somebody_has_changed_is_not_restored(capped, change, said):
    change(capped)
    before = capped.sent
    capped.next_cycle()
    capped.run()
    assert (capped.sent, capped.told()[-1], said in capped.reasons()) == (before, "restore withheld", True)


def forget_timelines(site):
    site.resources.state.delete_many(Key(*key) for key in list(site.table.items) if key[0].startswith("timeline#"))


def test_a_change_is_remembered_after_the_timeline_has_expired(capped):
    there_and_back(calls_back=True)(capped)
    capped.pause(7 * 3600)
    capped.run()
    forget_timelines(capped)
    capped.next_cycle()
    capped.run()
    assert capped.sent == [("suspend", 1)]


def test_a_waiting_restore_gives_way_to_a_persons_command(capped):
    capped.next_cycle()
    capped.run(turns=1)
    capped.command("suspend", 1)
    capped.run()
    assert (("restore", 1) in capped.sent, capped.told()[-1]) == (False, "restore failed")


def test_a_restored_line_is_left_alone_for_the_cycle_whatever_becomes_of_the_watch(capped):
    capped.in_portal(1, state="active")
    for megabytes in (10, 70):
        capped.report(megabytes, 1)
        capped.run()
    watches.delete(capped.stack, "cap")
    capped.sync()
    forget_timelines(capped)
    capped.cap("usage_mb > 20", name="anew")
    capped.run()
    assert (capped.sent, capped.words().count("opened")) == ([("suspend", 1)], 3)
    capped.next_cycle()
    capped.report(60, 1)
    capped.run()
    capped.pause(901)
    capped.run()
    assert capped.sent == [("suspend", 1)] * 2


def test_a_suspension_whose_outcome_is_unknown_is_reported_and_not_restored(over):
    over.verizon.commands.trouble(replies=["500"])
    over.run(turns=2)
    over.in_portal(1, state="suspend")
    answer = over.verizon.answer
    over.verizon.answer = lambda _: Reply(404)
    over.pause(27 * 3600)
    over.run()
    over.verizon.answer = answer
    over.next_cycle()
    over.run()
    assert (over.sent, over.told(), "will not restore it" in over.reasons()) == ([], ["suspend unknown"], True)


def test_a_restore_that_fails_is_reported_even_if_its_incident_has_expired(capped):
    watches.delete(capped.stack, "cap")
    capped.resources.state.delete_many(Key(*key) for key in list(capped.table.items) if "#incidents#" in key[0])
    capped.verizon.commands.trouble(replies=["refuse"])
    capped.next_cycle()
    capped.run()
    assert (capped.told()[-1], "REQUEST_FAILED" in capped.reasons()) == ("restore failed", True)
    assert [one["state"] for one in operations.listed(capped.stack)] == ["closed"]


def test_a_restore_waits_until_the_line_can_be_looked_up(capped):
    answer, capped.verizon.answer = capped.verizon.answer, lambda _: Reply(503)
    capped.next_cycle()
    capped.run()
    capped.verizon.answer = answer
    capped.pause(901)
    capped.run()
    assert (capped.sent, capped.told()[1:]) == (BOTH, ["restore postponed", "restore succeeded"])
