from dataclasses import asdict

import pytest

from carrierhook._internal.aws.state import Entry, Key
from carrierhook._internal.watching.store import WatchStore
from carrierhook._internal.watching.watches import Watch, switched_off
from tests.support.commands import carrierhook
from tests.support.memory_table import MemoryTable

LINE = {"carrier": "thingspace", "identifiers": {"iccid": "8914800000420000001", "mdn": "5555550101"}}


@pytest.mark.parametrize(
    "typed", ["8914800000420000001FF", "ICCID:8914800000420000001", "+1 (555) 555-0101", "\u202a555\u20115550101"]
)
def test_a_watch_knows_a_device_however_it_is_typed(typed):
    watch = Watch("w", 60, devices=[typed])
    assert watch.covers(LINE)
    assert not watch.covers(LINE | {"identifiers": {"mdn": "5555550102"}})


@pytest.mark.parametrize("typed", ["tel:5555550101", "min:5555550101", "05555550101"])
def test_a_watch_that_an_earlier_release_stored_covers_the_same_devices(typed):
    store = WatchStore(MemoryTable().resources.state)
    store.state.put_many([Entry(Key("watching#watches", "earlier"), asdict(Watch("earlier", 60, devices=[typed])))])
    store.put(Watch("new", 60, grace=0, devices=[typed]))
    assert [(watch.covers(LINE), watch.grace) for watch in store.all()] == [(True, None), (False, 0)]


def test_a_device_must_match_each_kind_of_flag():
    watch = Watch("w", 60, accounts=["42-1"], plans=["a", "b"])
    facts = [{"account": "0042-00001", "service_plan": "B"}, {"account": "42-1"}, {"service_plan": "a"}]
    assert [watch.covers(LINE | one) for one in facts] == [True, False, False]


def test_grace_is_a_tenth_between_a_minute_and_an_hour():
    assert [Watch("w", every).grace_seconds for every in (60, 3600, 86_400)] == [60, 360, 3600]
    assert Watch("w", 3600, grace=0).allowance == 3_600_000


@pytest.mark.parametrize(
    ("facts", "reason"),
    [
        ({}, None),
        *(({"line_state": state}, state) for state in ("deactivated", "pre-active", "pending restore")),
        *(({"line_state": state}, None) for state in ("active", "test", "pending serviceplan change")),
        ({"line_state": "active", "listed": {"connectivity": False, "cloud_connector": True}}, "removed"),
        ({"listed": {"connectivity": True, "cloud_connector": False}}, None),
    ],
)
def test_a_line_that_cannot_send_is_excused(facts, reason):
    assert switched_off(LINE | facts) == reason


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("w --every 60 --plan p", "needs a unit"),
        ("w --every 0 --plan p", "from 1s"),
        ("w --every 1h", "say what to watch"),
        ("w/x --every 1h --plan p", "name is"),
        ("w --every 1h --plan=", "1 to 200 characters"),
        ("w --every 1h --plan p --carrier sigfox", "only ThingSpace"),
    ],
)
def test_a_watch_that_could_never_work_is_refused_before_any_call_to_aws(arguments, cause):
    assert cause in carrierhook("watch", "set", *arguments.split()).err
