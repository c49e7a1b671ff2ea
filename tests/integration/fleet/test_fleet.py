import itertools
import os

import pytest

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.fleet.pages import Fleet, Selection
from carrierhook._internal.history.activity import Activity
from carrierhook._internal.history.message_log import Line, MessageLog
from tests.support.backend import aws_error
from tests.support.filing import check_lists, file, hour, ids, said

A, B, X, M = {"imei": "A"}, {"imei": "B"}, {"iccid": "8914800000004711"}, {"mdn": "2025550101"}


def uplink(hours, number):
    return said(hours, "uplink.received", {"sigfox": f"{number:03d}"}, payload="00")


def named(hours, device, name):
    return said(hours, "device.discovered", device, listing="connectivity", name=name, state="active")


@pytest.fixture
def fleet(pipeline):
    return Fleet(pipeline.resources.state)


def entries(pipeline):
    keys = ((item["pk"]["S"], item["sk"]["S"]) for item in pipeline.items("STATE_TABLE"))
    return [key for key in keys if key[0].startswith("fleet#") and not key[0].startswith(("fleet#counts", "fleet#mig"))]


def test_pages_give_every_device_once_and_read_about_what_they_show(pipeline, fleet):
    file(pipeline.resources, *(uplink(1, number) for number in range(90)))
    read = []

    def count(operation, parameters, proceed):
        reply = proceed()
        read.extend([*reply.get("Items", ()), *itertools.chain(*reply.get("Responses", {}).values())])
        return reply

    pipeline.aws.interceptors.append(count)
    first = fleet.page(Selection(carrier="Sigfox"), limit=5)
    assert len(read) <= 45
    read.clear()
    assert (fleet.counts().total, fleet.total(Selection(carrier="thingspace"))) == (90, 0)
    assert len(read) <= 10
    second = fleet.page(limit=85, after=first.after)
    assert (ids(first.devices + second.devices), second.after) == ([f"sigfox:{n:03d}" for n in range(90)], None)
    with pytest.raises(InvalidError, match="not the cursor"):
        fleet.page(after="page 2")


def test_silence_is_exact_although_its_list_lags(pipeline, fleet):
    file(pipeline.resources, uplink(1, 1), uplink(2, 2), uplink(0, 3), said(3, "line.activated", A))
    places = entries(pipeline)
    file(pipeline.resources, uplink(9, 1))
    assert entries(pipeline) == places
    assert ids(fleet.every(Selection(silent_since=hour(9)))) == ["imei:A", "sigfox:003", "sigfox:002"]
    file(pipeline.resources, uplink(50, 3))
    assert ids(fleet.every(Selection("sigfox", silent_since=hour(10)))) == ["sigfox:001", "sigfox:002"]
    assert len(entries(pipeline)) == len(places)


def test_a_device_moves_between_lists_and_counts(pipeline, fleet):
    file(pipeline.resources, said(1, "line.activated", A | M), said(2, "usage.throttled", M, throttling_percentage=50))
    assert (fleet.counts().throttled, ids(fleet.every(Selection(throttled=True)))) == (1, ["imei:A"])
    file(pipeline.resources, said(3, "line.deactivated", M))
    assert (fleet.counts().throttled, fleet.counts().by_state) == (0, {("thingspace", "deactivated"): 1})
    assert list(fleet.every(Selection(state="active"))) == list(fleet.every(Selection(throttled=True))) == []
    assert len(entries(pipeline)) == 3


def test_throttling_lapses_a_billing_cycle_after_it_was_reported(pipeline, fleet):
    _, (late,) = throttle = said(0, "usage.throttled", A, throttling_percentage=50)
    late.detail["received_at"] = said(24 * 40, "", A)[1][0].detail["received_at"]
    file(pipeline.resources, throttle, named(24 * 41, A, "Pump"))
    assert [device["throttled"].keys() for device in fleet.every()] == [{"throttling_percentage", "at"}]
    file(pipeline.resources, said(24 * 72, "sms.received", A))
    assert fleet.counts().throttled == 0


STORY = [said(1, "line.suspended", M), said(2, "line.activated", A | X | M), said(3, "line.suspended", B | X)]


@pytest.mark.exhaustive
@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_lists_follow_devices_that_merge_and_part(pipeline, order):
    for index in order:
        file(pipeline.resources, STORY[index])
    devices = check_lists(pipeline.resources.state)
    assert [(device["identifiers"], device["line_state"]) for device in devices] == [
        (A, "active"),
        (B | X | M, "suspended"),
    ]


@pytest.mark.parametrize("operation", ["BatchWriteItem", "TransactWriteItems"])
@pytest.mark.parametrize("written", [False, True], ids=["refused", "reply lost"])
def test_a_batch_that_broke_off_is_counted_once(pipeline, operation, written):
    file(pipeline.resources, STORY[0])

    def fail_at_the_lists(name, parameters, proceed):
        if name != operation or "fleet#" not in str(parameters):
            return proceed()
        if written:
            proceed()
        raise aws_error()

    pipeline.aws.interceptors.append(fail_at_the_lists)
    with pytest.raises(Exception, match="injected"):
        file(pipeline.resources, STORY[1], uplink(1, 1))
    pipeline.aws.interceptors.remove(fail_at_the_lists)
    file(pipeline.resources, STORY[1], uplink(1, 1))
    assert ids(check_lists(pipeline.resources.state)) == ["imei:A", "sigfox:001"]


@pytest.mark.parametrize(
    ("ours", "theirs", "state"),
    [
        (said(5, "line.suspended", A), said(6, "line.deactivated", A), "deactivated"),
        (said(5, "line.suspended", A), said(6, "line.restored", M), "active"),
        (said(6, "line.suspended", M), said(5, "line.deactivated", X), "suspended"),
        (said(6, "line.restored", M), said(5, "line.suspended", A), "active"),
    ],
    ids=["one card", "home and number", "number and SIM", "no change of state here"],
)
def test_two_trackers_at_once_leave_the_lists_right(pipeline, ours, theirs, state):
    file(pipeline.resources, STORY[1])

    def let_the_other_go_first(operation, _parameters, proceed):
        if operation in ("PutItem", "TransactWriteItems") and waiting:
            file(pipeline.resources, waiting.pop())
        return proceed()

    waiting = [theirs]
    pipeline.aws.interceptors.append(let_the_other_go_first)
    file(pipeline.resources, ours)
    assert (waiting, [device["line_state"] for device in check_lists(pipeline.resources.state)]) == ([], [state])
    assert len(entries(pipeline)) == 4


@pytest.mark.skipif("DYNAMODB_LOCAL_URL" not in os.environ, reason="moto runs no PartiQL writes")
def test_cards_are_written_in_bulk_and_a_lost_race_is_noticed(pipeline, fleet):
    file(pipeline.resources, *(uplink(1, number) for number in range(30)))

    def let_the_other_go_first(operation, _parameters, proceed):
        if operation == "BatchExecuteStatement" and waiting:
            file(pipeline.resources, waiting.pop())
        return proceed()

    waiting = [said(2, "location.fixed", {"sigfox": "007"}, latitude=1, longitude=2)]
    pipeline.aws.interceptors.append(let_the_other_go_first)
    pipeline.calls.clear()
    long = {"reading": "x" * 1500}
    file(pipeline.resources, *(said(3, "uplink.received", {"sigfox": f"{n:03d}"}, decoded=long) for n in range(20)))
    assert (pipeline.calls.count("BatchExecuteStatement"), pipeline.calls.count("PutItem")) == (1, 2)
    devices = check_lists(pipeline.resources.state)
    assert ("position" in devices[7], sum("last_reading" in device for device in devices)) == (True, 20)


def test_search_goes_by_the_start_of_a_name_or_the_end_of_an_iccid(pipeline, fleet):
    others = [named(1, {"imei": f"0{number}"}, f"Tank {number}") for number in range(1, 6)]
    file(pipeline.resources, named(1, A | X, "Pump"), named(1, B, "TANK"), *others)
    file(pipeline.resources, named(2, A | X, "Well"))

    def found(text, limit=50):
        return ids(record.state for record in fleet.search(text, limit))

    assert (found(" tank", limit=2), found("tank  3")) == (["imei:B", "imei:01"], ["imei:03"])
    assert (found("4711F"), found("711"), found("pump"), found("we"), found("")) == (["imei:A"], [], [], ["imei:A"], [])


def log(pipeline, *lines):
    state = pipeline.resources.state
    state.put_many(MessageLog(state, 1800).entries(lines))
    return Activity(state)


def test_activity_counts_each_callback_once_by_its_latest_reading(pipeline):
    start = hour(0) // 3_600_000 * 3_600_000
    mended = Line(start + 5, "a", 0, "sigfox/uplink", ["callback.unreadable"])
    log(pipeline, mended, Line(start + 6, "b", 0, "sync/sigfox", []))
    later = Line(start + 7_200_000, "c", 0, "thingspace/location/Location", ["callback.unreadable"])
    activity = log(pipeline, mended._replace(replayed=1, types=["uplink.received"]), later)
    assert [
        (*one.callbacks.values(), one.unreadable, one.exact) for one in activity.hours(start + 9, later.received)
    ] == [
        (1, 0, 0, True),
        (0, 0, 0, True),
        (0, 1, 1, True),
    ]


def test_activity_estimates_what_is_too_much_to_read(pipeline, monkeypatch):
    monkeypatch.setattr("carrierhook._internal.history.activity._MOST_ITEMS", 2)
    lines = [Line(3_600_000 * 500_000 + minute * 60_000, f"m{minute}", 0, "sigfox/uplink", []) for minute in range(180)]
    hours = log(pipeline, *lines).hours(lines[0].received, lines[-1].received)
    assert not any(one.exact for one in hours)
    assert 90 <= sum(one.callbacks["sigfox"] for one in hours) <= 360


def test_a_page_that_may_read_only_so_much_ends_early_and_the_next_goes_on(pipeline, fleet):
    file(pipeline.resources, *(said(1, "uplink.received", {"sigfox": f"{number:02d}"}) for number in range(10, 21)))
    pages, after = [], None
    while after or not pages:
        devices, after = fleet.page(limit=5, after=after, keep=lambda one: one["id"][-1] in "019", most_read=4)
        pages.append(ids(devices))
    assert pages == [["sigfox:10", "sigfox:11"], [], ["sigfox:19", "sigfox:20"]]
