"""Other writers, failed batches and wrong clocks, at the worst moment."""

import pytest

from carrierhook._internal.incidents import operations, sweep
from carrierhook._internal.incidents.store import IncidentStore
from tests.support.watched_site import CrashError

SIM, MODEM, OTHER = {"iccid": "89148000000000000001"}, {"imei": "490154203237518"}, {"imei": "356938035643809"}


def crash_at(site, call):
    def crash(name, _asked):
        if name == call:
            site.before_call = lambda *_: None
            raise CrashError

    site.before_call = crash
    return pytest.raises(CrashError)


def test_a_good_reading_in_a_batch_that_failed_still_ends_the_wait(site):
    site.watch("t > -15", minutes=30)
    site.send(0, t=0)
    with crash_at(site, "put_item"):
        site.send(10, t=-20)
    site.send(30, t=0)
    assert site.story() == []


def test_clearing_a_mark_keeps_the_news_of_a_tracker_that_died(site):
    site.watch("t > -15")
    cold = site.reading(2, t=-20)

    def meanwhile(name, _asked):
        if name == "add":
            with crash_at(site, "add"):
                site.track(cold)

    site.before_call = meanwhile
    site.send(1, t=0)
    site.track(cold)
    assert site.story() == [("opened", 1), ("cleared", 2)]


def test_standings_are_judged_on_cards_that_are_up_to_date(site):
    site.watch("t > -15")
    calls = []
    site.before_call = lambda _, asked: calls.append(str(asked))
    site.send(1, t=0)
    judging = calls[next(place for place, call in enumerate(calls) if "watching#conditions" in call) :]
    assert "'ConsistentRead': False" not in "".join(judging)


def test_the_reading_of_a_sims_next_device_does_not_make_the_former_ones_late(site):
    site.watch("t > -15", carrier="thingspace")
    site.track(site.said(1, "line.restored", {}, MODEM | SIM), site.said(2, "line.restored", {}, OTHER | SIM))
    site.track(site.reading(4, SIM, t=-20), site.reading(3, MODEM, arrives=5, t=0))
    assert site.story() == [("opened", 3)]


def test_only_a_closed_incident_expires_and_a_pointer_left_behind_lists_nothing(site):
    def kept(shelf):
        return {key: item for key, item in site.table.items.items() if key[0].startswith(shelf)}

    site.watch("t > -15")
    site.send(1, t=0)
    pointers = kept("watching#open")
    assert ["expires" in item for item in kept("watching#incidents").values()] == [False]
    site.send(2, t=-20)
    assert ["expires" in item for item in kept("watching#incidents").values()] == [True]
    site.table.items |= pointers
    assert pointers and list(operations.listed(site.stack, only_open=True)) == []


def test_a_sweep_leaves_an_incident_that_has_closed_meanwhile_as_it_is(site):
    site.watch("t > -15")
    site.send(1, t=0)
    as_read = list(IncidentStore.of(site.resources).newest_first())
    site.send(2, t=-20)
    sweep.review(site.resources, as_read)
    assert [one["reason"] for one in operations.listed(site.stack)] == ["cleared"]


def test_a_new_condition_closes_the_incident_even_by_a_clock_that_is_behind(site):
    site.watch("t > -15")
    site.send(1, t=0)
    site.minute = 0
    site.watch("t > 5")
    assert site.story() == [("opened", 1), ("watch_changed", 1)]
