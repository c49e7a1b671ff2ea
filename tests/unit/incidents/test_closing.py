"""Incidents that end for another reason than a reading, and silence as an incident."""

import json
from contextlib import suppress
from dataclasses import replace

import pytest

from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.incidents import operations, watches
from carrierhook._internal.incidents import sweep as sweeping
from carrierhook._internal.incidents.store import IncidentStore
from carrierhook._internal.pipeline.parsing import events_of
from carrierhook._internal.watching import notices
from carrierhook._internal.watching.store import WatchStore
from carrierhook._internal.watching.watches import Watch
from tests.support.commands import carrierhook
from tests.support.pipeline import Context
from tests.support.schemas import validate
from tests.support.tagging import tag
from tests.support.watched_site import FREEZER, CrashError

ID = "sigfox:1A2B3C"
SIM, MODEM, NUMBER = {"iccid": "89148000000000000001"}, {"imei": "490154203237518"}, {"mdn": "2025550101"}


@pytest.fixture
def warm(site):
    tag(site.resources, ID, kind="freezer")
    site.watch("t > -15", where=["kind=freezer"])
    site.first = site.send(1, t=0)
    site.events()
    site.minute = 5
    return site


def sweep(site, remaining=600_000):
    sweeping.sweep(site.resources, Context(remaining))


def states(site, **filters):
    return [operations.state_word(one) for one in operations.listed(site.stack, **filters)]


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("watch delete FREEZER", "watch_deleted"),
        ("watch set freezer --where kind=freezer --every 1h", "watch_deleted"),
        ("watch set freezer --where kind=freezer --when t>-14", "watch_changed"),
        ("watch set freezer --carrier thingspace --when=t > -15", "left_watch"),
        ("tag set 1A2B3C kind=fridge", "left_watch"),
    ],
)
def test_a_change_closes_the_incident_at_once_with_its_reason(warm, words, reason):
    first, equals, rest = words.partition("--when=")
    assert carrierhook(*first.split(), *[equals + rest] * bool(equals)).code == 0
    assert (states(warm), states(warm, only_open=True)) == ([reason], [])
    assert warm.story() == [("opened", 1), (reason, 5)]
    assert len(watches.every(warm.stack)) == ("delete" not in words)


def test_a_watch_that_is_set_again_with_the_same_condition_keeps_its_incidents(warm):
    warm.watch(" t > -15 ", carrier="sigfox")
    warm.send(6, t=0)
    assert warm.story() == [("opened", 1)]


def test_a_removed_device_leaves_its_watch(warm):
    warm.track(warm.said(6, "device.removed", {"listing": "sigfox"}))
    assert warm.story() == [("opened", 1), ("removed", 6)]


def test_a_device_that_comes_back_opens_a_new_incident_but_not_its_old_one(warm):
    for kind in ("fridge", "freezer"):
        carrierhook("tag", "set", "1A2B3C", f"kind={kind}")
    warm.track(warm.first)
    warm.send(7, t=0)
    assert warm.story() == [("opened", 1), ("left_watch", 5), ("opened", 7)]


@pytest.mark.parametrize("writes", range(7))
def test_the_sweep_finishes_a_closing_that_was_cut_short(warm, writes):
    tag(warm.resources, ID, kind="fridge")
    warm.writes_left = writes
    with suppress(CrashError):
        sweep(warm)
    warm.writes_left = None
    sweep(warm)
    assert (states(warm), list(IncidentStore.of(warm.resources).open_ids())) == (["left_watch"], [])
    assert warm.story() == [("opened", 1), ("left_watch", 5)]


def test_the_sweep_leaves_a_true_incident_and_is_cheap_where_there_are_many_or_none(warm, monkeypatch):
    monkeypatch.setattr(sweeping, "_FEW", 0)
    sweep(warm)
    tag(warm.resources, ID, kind="fridge")
    sweep(warm)
    warm.minute = 70
    sweep(warm, remaining=0)
    assert states(warm) == ["open"]
    sweep(warm)
    assert states(warm) == ["left_watch"]
    watches.delete(warm.stack, "freezer")
    sweep(warm)
    warm.calls.clear()
    sweep(warm)
    assert sorted(warm.calls) == ["get_item", "query", "query"]


def test_two_records_that_turn_out_one_device_keep_one_incident(site):
    site.watch("t > -15", carrier="thingspace")
    site.send(1, SIM, t=0)
    site.send(2, MODEM, t=0)
    site.track(site.said(3, "line.restored", {}, MODEM | SIM))
    sweep(site)
    site.send(4, SIM, t=-20)
    assert site.story() == [("opened", 1), ("opened", 2), ("merged", 3), ("cleared", 4)]
    assert states(site) == ["cleared", "merged"]


def test_the_closing_for_a_record_that_has_lost_its_number_is_not_about_the_next_holder(site):
    site.watch("t > -15", carrier="thingspace")
    site.send(1, NUMBER, t=0)
    site.track(site.said(2, "line.deactivated", {}, NUMBER))
    site.track(site.said(3, "line.activated", {}, MODEM | NUMBER))
    sweep(site)
    assert site.story() == [("opened", 1), ("left_watch", 1)]
    assert site.events()[-1].detail["device"] == NUMBER


def fall_silent(site, device=FREEZER, earlier_release=False):
    watch = WatchStore(site.resources.state).put(Watch("quiet", 600, 60, devices=list(device.values())))
    site.send(0, device, t=0)
    site.minute = 20.5005
    (record,) = DeviceStore(site.resources.state).all()
    message = notices.overdue(record.state, watch, site.now())
    site.add([as_released(message) if earlier_release else message])
    return site.events()


def as_released(message):
    return replace(message, body=json.dumps({k: v for k, v in json.loads(message.body).items() if k != "silence"}))


def test_silence_is_an_incident_beside_its_released_events_whose_ids_stay(site):
    fall_silent(site)
    assert states(site, only_open=True) == ["open"]
    site.send(30, t=0)
    overdue, opened, resumed, closed = events = site.events()
    assert [one.type for one in events] == ["device.overdue", "incident.opened", "device.resumed", "incident.closed"]
    assert [next(events_of(as_released(one), {})) for one in site.stored.values()] == [overdue, resumed]
    since = overdue.detail["data"]["last_seen"]
    (listed,) = operations.listed(site.stack)
    data = {"incident_id": listed["incident_id"], "watch": "quiet", "kind": "silence", "condition": "silent for 11m"}
    assert opened.detail["data"] == data | {"since": since, "values": {"last_seen": since}}
    assert closed.detail["data"] == opened.detail["data"] | {"reason": "cleared"}
    assert (listed["opened_at"], listed["closed_at"]) == (opened.detail["occurred_at"], closed.detail["occurred_at"])
    for event in events:
        validate(event.as_delivered())


def test_a_silence_keeps_its_incident_when_the_line_gets_another_id(site):
    fall_silent(site, SIM)
    site.track(site.said(25, "line.restored", {}, MODEM | SIM))
    sweep(site)
    assert states(site) == ["open"]
    site.track(site.said(30, "line.suspended", {}, MODEM | SIM))
    assert len({event.detail["data"].get("incident_id") for event in site.events()} - {None}) == 1
    assert states(site) == ["suspended"]


def test_an_opening_that_is_tracked_after_its_closing_opens_nothing(site):
    events = fall_silent(site)
    site.send(30, t=0)
    site.events()
    site.track((next(iter(site.stored.values())), events))
    assert states(site) == ["cleared"]


@pytest.mark.parametrize("swept", [False, True])
def test_a_silence_from_before_the_update_is_listed_acknowledged_and_closed(site, swept):
    assert [event.type for event in fall_silent(site, earlier_release=True)] == ["device.overdue"]
    if swept:
        sweep(site)
    (listed,) = operations.listed(site.stack, only_open=True)
    operations.acknowledge(site.stack, listed["incident_id"])
    assert states(site, only_open=True) == ["acknowledged"]
    site.send(30, t=0)
    assert site.events()[-1].detail["data"]["incident_id"] == listed["incident_id"]
    assert states(site) == ["cleared"]


def test_a_silence_that_an_earlier_release_ended_is_not_listed_as_open_for_ever(site):
    fall_silent(site)
    site.send(30, t=0)
    site.stored = {name: as_released(message) for name, message in site.stored.items()}
    site.events()
    sweep(site)
    assert (states(site), len(site.stored)) == (["cleared"], 2)
