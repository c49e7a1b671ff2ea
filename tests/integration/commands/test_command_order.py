"""Commands that change one line reach ThingSpace in the order in which they were given."""

from dataclasses import replace
from datetime import timedelta

import pytest

from carrierhook._internal.aws.http import NotSentError
from carrierhook._internal.aws.state import Entry, Key, time_key
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.times import millis
from carrierhook._internal.carriers.thingspace.client import ThingSpace
from carrierhook._internal.commands import accepting, progress
from carrierhook._internal.commands.line_index import UNSENT
from carrierhook._internal.commands.ordering import Ordering
from carrierhook._internal.commands.orders import read_action, read_order
from carrierhook._internal.commands.progress import Command, split
from carrierhook._internal.commands.store import CommandStore
from carrierhook._internal.commands.targets import Target
from carrierhook_cli._internal.simulated import fleet
from tests.support.commanding import Commanding, counts

ONE, TWO, THREE, NEW = map(fleet.identifiers, (1, 2, 3, 77))


@pytest.fixture
def desk(pipeline, carriers):
    return Commanding.synced(pipeline, carriers)


def plan(desk, to, *devices, **more):
    desk.request("plan", list(devices or [ONE["mdn"]]), to=to, id=to, **more)


def plans_sent(desk):
    return [request["body"]["servicePlan"] for request in desk.carried_out]


def plan_from_the_cli(desk, to, clock_error):
    resources, now = desk.pipeline.resources, desk.pipeline.now + timedelta(seconds=clock_error)
    order = read_order(read_action("plan"), [ONE["imei"]], {"to": to})
    accepting.submit(
        resources, accepting.plan(resources, desk.carriers.connect()["thingspace"], order, to, now), "cli", now
    )


def failing_turn(desk, monkeypatch, command_id, owner, method, error):
    def fail(*_):
        raise error

    with monkeypatch.context() as patch:
        patch.setattr(owner, method, fail)
        return desk.turn_of(command_id)


def test_a_command_waits_for_an_earlier_one_on_its_line_and_for_no_other(desk, monkeypatch):
    plan(desk, "A")
    failing_turn(desk, monkeypatch, "A", ThingSpace, "send_once", NotSentError("no connection"))
    plan(desk, "B", ONE["imei"])
    plan(desk, "C", TWO["imei"])
    desk.turn_of("B")
    desk.turn_of("C")
    assert desk.outcomes("B")[0]["detail"] == "waiting for the command A, which was given first"
    assert (counts(desk.run()), plans_sent(desk)) == ([(1, 0, 0)] * 3, ["C", "A", "B"])
    assert list(desk.pipeline.resources.state.query(UNSENT)) == []


def test_commands_of_one_millisecond_keep_their_order(desk):
    for to in "ABC":
        plan(desk, to)
    for to in "CBABC":
        desk.turn_of(to)
    assert plans_sent(desk) == list("ABC")


def test_only_the_parts_that_share_a_line_wait(desk, monkeypatch):
    monkeypatch.setattr(progress, "MOST_DEVICES", 1)
    desk.request("suspend", [THREE["mdn"], ONE["mdn"]], id="first")
    desk.request("restore", [ONE["iccid"], TWO["iccid"]], id="second")
    desk.turn_of("second")
    desk.run()
    sent = [(request["action"], *request["devices"]) for request in desk.carried_out]
    assert (sent[0], sent[-1]) == (("restore", TWO["iccid"]), ("restore", ONE["iccid"]))


def test_unknown_lines_that_are_named_by_different_kinds_may_be_one(desk):
    desk.verizon.add_lines([NEW])
    plan(desk, "A", NEW["mdn"], account=fleet.ACCOUNT)
    plan(desk, "B", NEW["iccid"], account=fleet.ACCOUNT)
    for to in "BAB":
        desk.turn_of(to)
    assert plans_sent(desk) == ["A", "B"]


def test_a_command_waits_while_the_earlier_is_in_flight_but_not_for_a_dead_sender(desk, monkeypatch):
    plan(desk, "A")
    plan(desk, "B")
    with pytest.raises(MemoryError):
        failing_turn(desk, monkeypatch, "A", ThingSpace, "send_once", MemoryError())
    desk.turn_of("B")
    assert plans_sent(desk) == []
    desk.pipeline.wait(minutes=6)
    desk.turn_of("B")
    assert plans_sent(desk) == ["B"]


def test_a_command_that_was_never_stored_holds_its_line_for_only_a_minute(desk, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(Exception, match="could not be stored"):
        patch.setattr(CommandStore, "save", lambda *_: False)
        plan_from_the_cli(desk, "A", 0)
    plan(desk, "B")
    desk.turn_of("B")
    assert plans_sent(desk) == []
    desk.pipeline.wait(seconds=61)
    desk.turn_of("B")
    assert plans_sent(desk) == ["B"]


def test_events_count_from_when_they_were_put_on_the_bus(desk):
    plan(desk, "B")
    plan(desk, "A", seconds_ago=5)
    assert (counts(desk.run()), plans_sent(desk)) == ([(1, 0, 0)] * 2, ["A", "B"])


@pytest.mark.parametrize("clock_error", [-120, 120])
def test_the_bus_and_the_cli_keep_their_order_though_a_clock_is_wrong(desk, clock_error):
    plan(desk, "A")
    plan_from_the_cli(desk, "B", clock_error)
    plan(desk, "C")
    for to in "CBABC":
        desk.turn_of(to)
    assert plans_sent(desk) == ["A", "B", "C"]


def test_a_command_that_is_stored_late_is_not_sent_after_a_later_one(desk):
    plan(desk, "C")
    desk.turn_of("C")
    desk.request("suspend", [ONE["iccid"]], id="A", seconds_ago=30)
    plan(desk, "B", ONE["iccid"], TWO["iccid"], seconds_ago=20)
    finished = {one["command_id"]: (one["succeeded"], one["failed"]) for one in desk.run()}
    assert finished == {"A": (0, 1), "B": (1, 1), "C": (1, 0)}
    assert desk.outcomes("A")[0]["detail"] == "not sent: the command C was given later, and has already been sent"
    assert [request["devices"] for request in desk.carried_out] == [[ONE["mdn"]], [TWO["iccid"]]]
    assert [one["devices"] for one in desk.told("command.sent")] == [1, 1]


def test_an_earlier_command_that_is_stored_while_the_later_starts_to_send_goes_first(desk, monkeypatch):
    """The later one has found its way clear and stored `sending` when the earlier takes its first turn."""
    save_part, meanwhile = CommandStore.save_part, [lambda: (plan(desk, "A", seconds_ago=5), desk.turn_of("A"))]

    def interrupted(store, command, part):
        saved = save_part(store, command, part)
        if meanwhile and part.stage == "sending":
            meanwhile.pop()()
        return saved

    monkeypatch.setattr(CommandStore, "save_part", interrupted)
    plan(desk, "B")
    desk.turn_of("B")
    assert (counts(desk.run()), plans_sent(desk)) == ([(1, 0, 0)] * 2, ["A", "B"])


def test_an_event_leaves_time_for_the_one_before_it_to_be_taken_on(desk, monkeypatch):
    plan(desk, "B")
    monkeypatch.setattr(desk, "_pause", lambda _: plan(desk, "A", seconds_ago=1))
    desk.turn_of("B")
    assert desk.outcomes("B")[0]["detail"] == "waiting for the command A, which was given first"


def test_a_fault_before_the_request_leaves_keeps_the_part_queued(desk, monkeypatch):
    plan(desk, "A")
    with pytest.raises(OSError, match="table"):
        failing_turn(desk, monkeypatch, "A", Ordering, "overtaken", OSError("no table"))
    assert (counts(desk.run()), plans_sent(desk)) == ([(1, 0, 0)], ["A"])


def test_a_command_that_the_release_before_stored_keeps_its_place(desk):
    state, now = desk.pipeline.resources.state, millis(desk.pipeline.now)
    target = {"device": ONE, "sent_as": ["imei"], "account": fleet.ACCOUNT, "state": "active", "plan": "IOT-50MB"}
    command = {"id": "A", "token": "t0", "action": "plan", "settings": {"to": "A", "timeout": 60}, "message": {}}
    command |= {"fingerprint": "", "origin": "cli", "created_at": now - 5, "devices": 1, "parts": 1, "warnings": []}
    state.put_many(
        [
            Entry(Key("command#A", "command"), command),
            Entry(Key("command#A", "t0#0000"), {"number": 0, "targets": [target], "attempts": 2}),
            Entry(Key("commands", time_key(now - 5, "t0")), "A"),
        ]
    )
    plan(desk, "B")
    for to in "BAB":
        desk.turn_of(to)
    assert plans_sent(desk) == ["A", "B"]
    assert set(state.get(Key("command#A", "t0#0000")).document["targets"][0]) == set(target)
    assert [one.id for one in accepting.store_of(desk.pipeline.resources).recent()] == ["B", "A"]


def test_each_device_is_sent_and_looked_up_with_the_values_of_its_own_row(desk):
    store, now = accepting.store_of(desk.pipeline.resources), millis(desk.pipeline.now)
    rows = zip((ONE, TWO, THREE), "ABA", strict=True)
    parts = split([Target(line, ["mdn"], fleet.ACCOUNT, "active", "OLD", {"to": to}) for line, to in rows])
    command = Command("rows", "t0", "plan", {"timeout": 600}, {}, "", "cli", now, 3, len(parts), [])
    store.prepare(command, parts)
    store.save(command)
    desk.verizon.commands.trouble(replies=["lost", "lost"])
    desk.turn_of("rows")
    desk.call_back(desk.verizon.outbox.take()[-1])
    desk.track()
    desk.pipeline.wait(minutes=2)
    assert desk.turn_of("rows") is None
    assert [request["devices"] for request in desk.carried_out] == [[ONE["mdn"], THREE["mdn"]], [TWO["mdn"]]]
    assert (plans_sent(desk), counts(desk.told("command.finished"))) == (["A", "B"], [(3, 0, 0)])
    assert ["matched by device" in row["detail"] for row in desk.outcomes("rows")] == [False, False, True]


def test_rows_that_need_too_many_requests_are_refused():
    target = Target(ONE, ["mdn"], fleet.ACCOUNT)
    with pytest.raises(InvalidError, match="need 2,001 requests"):
        split([replace(target, fields={"zip": f"{number:05d}"}) for number in range(2001)])
