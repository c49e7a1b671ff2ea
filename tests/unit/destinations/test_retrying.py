"""Every event arrives or is kept, whatever the endpoint does and wherever the function dies."""

import itertools
import json
from contextlib import suppress
from datetime import timedelta
from itertools import pairwise

import pytest

from carrierhook._internal.base import times
from carrierhook._internal.base.errors import UnavailableError
from carrierhook._internal.destinations import first_attempts, operations, wake_ups
from carrierhook._internal.destinations.backlog import Parked
from carrierhook._internal.destinations.deliveries import Delivery
from carrierhook._internal.destinations.outcomes import Outcome
from carrierhook._internal.destinations.upkeep import Health
from tests.support.backend import aws_error
from tests.support.commands import carrierhook
from tests.support.delivering import NEW, WAKE_UPS, Crash, uplink
from tests.support.endpoint import listening
from tests.support.template import TEMPLATE


def ids(events):
    return {event.detail["id"] for event in events}


def arrived(endpoint):
    return {one.headers["webhook-id"] for one in endpoint.accepted}


def state(world):
    (listed,) = operations.listed(world.stack)
    return listed["state"], listed["waiting"], listed["given_up"]


@pytest.fixture(autouse=True)
def acme(world, endpoint):
    world.set("acme", endpoint.url())


@pytest.mark.parametrize("status", [500, 400])
def test_an_event_is_tried_for_a_day_with_growing_waits_and_then_kept_for_retry(world, endpoint, capsys, status):
    endpoint.answers(status)
    events = world.publish(uplink())
    world.run(hours=23.9)
    assert state(world)[1:] == (1, 0)
    assert "DeliveriesGivenUp" not in capsys.readouterr().out
    world.run(hours=6)
    assert (state(world)[1:], world.queues.messages) == ((0, 1), {})
    assert "DeliveriesGivenUp" in capsys.readouterr().out
    *attempts, last = world.log("acme")
    assert [(one["attempt"], one["status"]) for one in attempts] == [
        (n + 1, status) for n in range(len(endpoint.requests))
    ]
    waits = [(b - a).total_seconds() for a, b in pairwise(times.parse_time(one["at"]) for one in attempts)]
    assert (waits[:9] == sorted(waits[:9]), waits[0] < 10, sum(waits) >= 86_400) == (True, True, True)
    assert last["result"] == "given up"
    endpoint.answers(200)
    assert carrierhook("destination", "retry", "acme", "--json").json == {"given_up": 1, "waiting": 0}
    world.run(seconds=1)
    assert (arrived(endpoint), state(world)) == (ids(events), ("ok", 0, 0))


def test_a_dead_endpoint_gets_only_probes_and_then_everything(world, endpoint):
    endpoint.answers(503)
    events = world.publish(uplink())
    for _ in range(10):
        world.run(minutes=1)
        events += world.publish(*[uplink()] * 15)
    world.run(minutes=1)
    assert (len(endpoint.requests) < 20, state(world), len(world.queues.messages)) == (True, ("failing", 151, 0), 1)
    endpoint.answers(204)
    world.run(minutes=20)
    assert (arrived(endpoint), len(endpoint.accepted), world.queues.messages) == (ids(events), 151, {})


def test_what_waited_behind_the_probes_is_given_up_only_after_its_own_day(world, endpoint):
    endpoint.answers(503)
    world.publish(uplink())
    world.run(seconds=1)
    world.publish(*[uplink()] * 40)
    world.run(seconds=1)
    world.now += timedelta(hours=12)
    world.publish(*[uplink()] * 30)
    world.run(seconds=1)
    assert state(world) == ("failing", 71, 0)
    world.now += timedelta(hours=12.1)
    world.run(seconds=1)
    assert state(world) in (("failing", 30, 41), ("failing", 31, 40))  # one may have been a probe since


def test_time_in_which_the_stack_was_down_does_not_count_as_tries(world, endpoint):
    endpoint.answers(400)
    world.publish(uplink())
    world.run(seconds=1)
    world.now += timedelta(days=2)
    world.run(seconds=1)
    assert state(world)[1:] == (1, 0)


@pytest.mark.parametrize("status", [400, 500])
def test_events_that_always_fail_do_not_hold_up_the_others(world, endpoint, status):
    endpoint.answer = lambda request, _: status if b"BAD" in request.body else 200
    world.publish(*[uplink("BAD")] * 30)
    world.run(seconds=1)
    world.now += timedelta(seconds=10)
    good = world.publish(uplink())
    world.run(seconds=1)
    assert arrived(endpoint) == ids(good)


def test_retry_after_holds_back_every_event(world, endpoint):
    endpoint.answers(429, {"Retry-After": "1800"})
    events = world.publish(*[uplink()] * 100)
    world.run(seconds=1)
    asked = len(endpoint.requests)
    endpoint.answers(200)
    world.run(minutes=29)
    assert asked == len(endpoint.requests) <= 16
    world.run(minutes=2)
    assert arrived(endpoint) == ids(events)


def test_410_stops_the_attempts_and_loses_nothing(world, endpoint):
    endpoint.answers(410)
    events = world.publish(uplink())
    world.run(minutes=1)
    endpoint.answers(200)
    events += world.publish(uplink())
    world.run(hours=1)
    assert (len(endpoint.requests), state(world)) == (1, ("disabled", 0, 2))
    carrierhook("destination", "retry", "acme")
    world.run(seconds=1)
    assert arrived(endpoint) == ids(events)


def test_what_is_given_up_again_while_retry_runs_stays_kept(world, endpoint, monkeypatch):
    endpoint.answers(410)
    world.publish(uplink())
    world.run(minutes=1)
    monkeypatch.setattr(operations, "wake", lambda *arguments: (wake_ups.wake(*arguments), world.run(seconds=0)))
    carrierhook("destination", "retry", "acme")
    assert (len(endpoint.requests), state(world)) == (2, ("disabled", 0, 1))


@pytest.mark.parametrize("mend", ["retry", "set"])
def test_a_mended_destination_does_not_sit_out_the_wait(world, endpoint, mend):
    endpoint.answers(503, {"Retry-After": "3600"})
    first = world.publish(uplink())
    world.run(seconds=1)
    second = world.publish(uplink())
    world.run(minutes=1)
    endpoint.answers(200)
    carrierhook("destination", mend, "acme", *(["--webhook", endpoint.url("new")] if mend == "set" else []))
    world.run(seconds=1)
    assert arrived(endpoint) == ids(second + first if mend == "retry" else second)


def test_an_endpoint_that_hangs_is_waited_for_once_and_delays_no_other(world, endpoint, monkeypatch):
    monkeypatch.setattr(first_attempts, "FIRST_ATTEMPT_SECONDS", 1.5)
    with listening() as hanging:
        hanging.answer = lambda *_: hanging.released.wait(30) and None
        world.set("aaa", hanging.url())
        events = world.publish(uplink())
        world.invoke(NEW)
        events += world.publish(uplink())
        world.invoke(NEW)
        assert (arrived(endpoint), world.backlog("aaa").counts()) == (ids(events), (2, 0))
        assert [one["cause"] for one in world.log("aaa")] == ["no answer within 1.5 s"]


def test_a_slow_endpoint_leaves_the_first_attempts_until_it_is_quick_again(world, endpoint):
    backlog = world.backlog("acme")
    slow = Health(backlog.destination.version).after([Outcome(True, 200, seconds=2)], 0)
    backlog.change_upkeep(lambda old: type(old)(slow))
    world.publish(uplink())
    world.invoke(NEW)
    assert (endpoint.requests, state(world)) == ([], ("slow", 1, 0))
    world.run(seconds=1)
    assert (len(endpoint.accepted), state(world)) == (1, ("ok", 0, 0))


def test_what_a_first_attempt_has_no_time_for_goes_in_a_turn(world, endpoint, monkeypatch):
    monkeypatch.setattr(first_attempts, "BEGIN_WITHIN_SECONDS", -1)
    events = world.publish(uplink(), uplink())
    world.invoke(NEW)
    assert endpoint.requests == []
    world.run(seconds=1)
    assert arrived(endpoint) == ids(events)


@pytest.mark.parametrize("error", [Crash(), aws_error()], ids=["dies", "fault"])
def test_no_crash_at_any_call_loses_an_event_or_its_wake_up(world, endpoint, error):
    endpoint.answer = lambda request, _: 200 if sum(one.body == request.body for one in endpoint.requests) > 2 else 500
    for fatal in itertools.count():
        calls = itertools.count()

        def before_call(_name, fatal=fatal, calls=calls):
            # A function that has died cannot tidy up either.
            if (call := next(calls)) == fatal or (call > fatal and isinstance(error, Crash)):
                raise error

        events = world.publish(uplink())
        world.aws.before_call = before_call
        with suppress(Crash, UnavailableError):
            world.run(minutes=5)
        world.aws.before_call = lambda _: None
        world.run(hours=1)
        assert (ids(events) <= arrived(endpoint), state(world), world.queues.messages) == (True, ("ok", 0, 0), {}), (
            fatal
        )
        if next(calls) <= fatal:
            break
    assert fatal > 20


def test_a_fault_for_one_destination_sends_no_other_a_copy(world, endpoint):
    world.set("ops", endpoint.url("ops"), "slack", types=["uplink.*"])
    world.publish(uplink())

    def no_wake_ups(name):
        if name == "send_message":
            raise aws_error()

    world.aws.before_call = no_wake_ups
    with pytest.raises(UnavailableError):
        world.invoke(NEW)
    world.aws.before_call = lambda _: None
    world.run(minutes=5)
    assert (len(endpoint.at("hook")), len(endpoint.at("ops"))) == (1, 1)


def park(world):
    backlog, now = world.backlog("acme"), times.millis(world.now)
    backlog.park([Parked(now, Delivery({"detail": {"id": "1"}}))])
    wake_ups.ensure_wake_up(backlog, now)


def test_what_is_parked_as_the_keeper_steps_down_keeps_it(world):
    def at_the_last_moment():
        world.aws.before_swap = lambda: None
        park(world)

    def work(health):
        world.aws.before_swap = at_the_last_moment
        return health, 0

    assert wake_ups.take_turn(world.backlog("acme"), f"{times.millis(world.now):015}#a", work) == 0
    assert world.queues.messages == {}


def test_turns_do_not_overlap_and_only_the_newest_wake_up_stays(world):
    backlog, rests = world.backlog("acme"), []

    def work(health):
        rests.extend(wake_ups.take_turn(backlog, token, pytest.fail) for token in ("1", "2", "3"))
        return health, 0

    wake_ups.take_turn(backlog, "2", work)
    assert rests == [None, 5, 5]


@pytest.mark.parametrize("reason", ["lost", "old"])
def test_a_keeper_that_is_lost_or_old_is_replaced(world, reason):
    park(world)
    (record,) = world.queues.receive(WAKE_UPS)
    world.queues.messages.clear()
    world.now += timedelta(days=2 if reason == "old" else 0)
    wake_ups.take_turn(world.backlog("acme"), json.loads(record["body"])["token"], lambda health: (health, 0))
    world.now += timedelta(minutes=6 if reason == "lost" else 0)
    park(world)
    assert len(world.queues.messages) == 1


def test_the_template_bounds_what_endpoints_can_hold_and_outlasts_no_turn():
    resources = {name: one.get("Properties") for name, one in TEMPLATE["Resources"].items()}
    timeout = resources["DeliverFunction"]["Timeout"]
    assert timeout < wake_ups.TURN_LIFETIME_MILLIS / 1000 < resources["WakeUpQueue"]["VisibilityTimeout"]
    for mapping in ("DeliveryMapping", "WakeUpMapping"):
        assert resources[mapping]["ScalingConfig"]["MaximumConcurrency"]["Fn::If"][2] == 2
