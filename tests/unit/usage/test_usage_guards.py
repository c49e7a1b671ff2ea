import json
from datetime import date
from types import SimpleNamespace

import pytest
import requests

from carrierhook._internal.aws.state import State
from carrierhook._internal.base.errors import CarrierError
from carrierhook._internal.base.times import from_millis, millis, parse_time, rfc3339
from carrierhook._internal.carriers.thingspace.usage_calls import ask_for_usage, daily_usage
from carrierhook._internal.events.envelope import Event
from carrierhook._internal.fleet.records import DeviceRecord
from carrierhook._internal.fleet.selector import Selector
from carrierhook._internal.fleet.tenures import FOREVER, Tenure
from carrierhook._internal.usage import observer
from carrierhook._internal.usage.asks import Ask, AskStore, Sample, largest
from carrierhook._internal.usage.cycles import DAY, cycle_at
from carrierhook._internal.usage.daily import bytes_by_history
from carrierhook._internal.usage.figures import Figure, Ledger
from carrierhook._internal.usage.plans import Plan, PlanStore
from carrierhook._internal.usage.report import Line, report, summed
from carrierhook._internal.usage.store import Total, Unit, UsageStore
from carrierhook._internal.usage.units import check_unit
from carrierhook_cli._internal.simulated import fleet
from tests.support.filing import file, said
from tests.support.memory_table import MemoryTable

MARCH = cycle_at(1, millis(parse_time("2031-03-01")))
NOW = MARCH.start + 10 * DAY + DAY // 2
SIM, OTHER_SIM = "iccid:89148000004200000001", "iccid:89148000004200000002"
IDENTIFIERS = {"iccid": SIM.removeprefix("iccid:")}


@pytest.fixture
def store():
    made = UsageStore(State(MemoryTable(), "state"))
    made.note_cycle_ends("1-1", {SIM: MARCH.end})
    return made


def record(*tenures):
    state = {"id": SIM, "carrier": "thingspace", "identifiers": IDENTIFIERS}
    return DeviceRecord(state, [Tenure(*one) for one in tenures or [(SIM, 0, FOREVER)]])


def total(amount, until=NOW, cycle=MARCH):
    return Total(*cycle, until, until, until, amount, until)


def figure(store, *tenures, cycle="current"):
    device = record(*tenures)
    return Ledger(store.state, [device], NOW).figure(device, cycle)


def track(store, event_type, **detail):
    about = {"id": "e", "message_id": "m", "request_id": "r", "received_at": rfc3339(from_millis(NOW))}
    observer.note(SimpleNamespace(state=store.state), [Event("s", event_type, about | detail)], [record()])


def reported(store, amount, start, end):
    data = {"data_usage": amount, "start_date": rfc3339(from_millis(start)), "end_date": rfc3339(from_millis(end))}
    track(store, "usage.reported", device=IDENTIFIERS, data=data)
    return store.totals([SIM]).get(SIM, {}).get(MARCH.month)


def answering(*bodies, status=200):
    """A ThingSpace that gives these replies in turn. The status is that of the first."""
    replies = [requests.Response() for _ in bodies]
    for reply, body in zip(replies, bodies, strict=True):
        reply.status_code, reply._content = 200, json.dumps(body).encode()
    replies[0].status_code = status
    return SimpleNamespace(call=lambda *_, **__: replies.pop(0))


def page(*rows, more=False):
    listed = [{"timestamp": f"2031-{day}T00:00:00Z", "bytesUsed": size, "source": by} for day, size, by in rows]
    return {"hasMoreData": more, "usageHistory": listed}


def days(api):
    return daily_usage(api, SIM, from_millis(MARCH.start), from_millis(NOW))


def test_an_absurd_amount_is_no_total(store):
    assert reported(store, 2**53, MARCH.start, NOW) is None


def test_a_report_reaches_no_further_than_when_it_was_asked_for(store):
    assert reported(store, 5, MARCH.start, MARCH.end).until == NOW


def test_an_answers_rough_dates_give_way_to_those_that_were_asked_for(store):
    AskStore(store.state).add(Ask("r", "1-1", MARCH.start, NOW, NOW, 1))
    assert reported(store, 5, MARCH.start - DAY // 6, NOW - DAY // 2) == total(5)


def test_one_lines_failure_does_not_fail_the_report(store):
    AskStore(store.state).add(Ask("r", "1-1", MARCH.start, NOW, NOW, 2))
    track(store, "request.failed", device=IDENTIFIERS, data={"reason": "No."})
    answer = AskStore(store.state).answer("r")
    assert (answer.callbacks, answer.failure) == (1, None)


def test_a_device_with_two_lines_is_unknown_if_the_unit_of_either_is(store):
    moved = NOW - DAY
    tenures = (OTHER_SIM, 0, moved), ("mdn:2025550102", 0, moved), (SIM, moved, FOREVER), ("mdn:1", moved, FOREVER)
    store.note_totals({OTHER_SIM: [total(5, moved)], SIM: [total(7)]})
    store.note_unit("1-1", Unit(0, 1))
    assert figure(store, *tenures).bytes == 12
    store.note_unit("1-1", Unit(NOW, None))
    assert figure(store, *tenures).bytes is None


def test_a_total_from_after_a_line_left_is_not_the_devices(store):
    store.note_totals({SIM: [total(7)]})
    assert figure(store, (SIM, 0, NOW - DAY)).as_of is None


def test_a_total_from_before_the_cycles_day_changed_is_not_the_current_one(store):
    store.note_totals({SIM: [total(7, cycle=cycle_at(5, NOW))]})
    assert (figure(store).as_of, figure(store, cycle="2031-03").as_of) == (None, NOW)


def test_a_lower_total_in_a_cycle_with_a_new_day_is_use(store):
    store.note_totals({SIM: [total(9, NOW - 8 * DAY), total(7, cycle=cycle_at(5, NOW))]})
    assert store.totals([SIM])[SIM][MARCH.month].used_by == NOW


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        (Figure("", *MARCH, 1, MARCH.end, 100), {"complete": True, "will_overrun": False}),
        (Figure("", *MARCH, None, None, 100), {"complete": False, "will_overrun": None, "unknown_lines": 1}),
        (Figure("", *MARCH, 1, NOW, 100), {"complete": False, "as_of": rfc3339(from_millis(NOW))}),
        (Figure("", *MARCH, 1, MARCH.end), {"allowance_bytes": None, "will_overrun": None}),
        (Figure("", *MARCH, 1, MARCH.start + DAY, 100), {"forecast_bytes": None, "will_overrun": None}),
    ],
)
def test_a_sum_is_no_surer_than_its_least_known_line(other, expected):
    row = summed([Line({}, one, None) for one in (Figure("", *MARCH, 1, MARCH.end, 100), other)])
    assert {name: row[name] for name in expected} == expected


@pytest.mark.parametrize(
    ("histories", "size"),
    [
        ([page(), page()], 1),
        ([page(("03-01", 4_000_000, "raw"), ("03-11", 2_000_000, "raw"))] * 2, 1),
        ([page(("03-01", 5_000_000, "raw")), page(("03-01", 5_120_000, "raw"))], None),
    ],
    ids=["no history", "two units fit", "a tie"],
)
def test_histories_that_cannot_tell_give_no_new_unit(store, histories, size):
    store.note_unit("1-1", Unit(0, 1))
    assert not check_unit(answering(*histories), store, "1-1", [Sample(one, total(5000)) for one in (SIM, OTHER_SIM)])
    assert store.units()["1-1"][-1].size == size


def test_a_history_with_no_row_is_unknown_and_not_zero():
    api = answering(page(), page(("03-02", 0, "raw")))
    assert [bytes_by_history(api, IDENTIFIERS, *MARCH) for _ in range(2)] == [None, 0]


def test_a_day_has_its_highest_source_and_other_periods_are_left_out():
    rows = ("02-28", 1, "raw"), ("03-02", 9, "raw"), ("03-02", 7, "rated"), ("03-12", 1, "raw")
    assert days(answering(page(*rows))) == {date(2031, 3, 2): 9}


def test_status_202_means_that_more_days_follow_and_the_seam_counts_once():
    first, second = ("03-02", 9, "raw"), ("03-03", 1, "raw")
    assert list(days(answering(page(first), page(first, second), status=202)).values()) == [9, 1]


@pytest.mark.parametrize("body", [{}, page(("03-02", -1, "raw")), page(more=True)])
def test_a_history_that_is_not_understood_is_not_an_empty_one(body):
    with pytest.raises(CarrierError, match="daily usage"):
        days(answering(body))


def test_a_request_for_usage_needs_an_id():
    with pytest.raises(CarrierError, match="no request id"):
        ask_for_usage(answering({}), "1-1", *map(from_millis, MARCH))


@pytest.mark.parametrize(
    ("found", "is_unused"),
    [
        (total(0)._replace(used_by=0), True),
        (total(5), None),
        (total(0, NOW - DAY - 1)._replace(used_by=0), None),
    ],
    ids=["nothing", "use that may be earlier", "a report that ends before"],
)
def test_a_line_is_neither_used_nor_unused_if_the_report_cannot_tell(store, found, is_unused):
    store.note_totals({SIM: [found]})
    assert Ledger(store.state, [record()], NOW).is_unused(record(), NOW - DAY) is is_unused


def test_a_report_up_to_a_cycles_last_second_is_complete(store):
    february = cycle_at(1, MARCH.start - 1)
    reported(store, 5, february.start, february.end - 1000)
    assert figure(store, cycle="previous").is_complete


def test_a_row_that_overtakes_the_note_of_its_request_counts_as_its_answer(store):
    reported(store, 5, MARCH.start, NOW)
    assert AskStore(store.state).answer("r").rows == 1


def test_an_idle_line_has_no_say_on_the_unit():
    assert largest([Sample(SIM, total(0))]) == ()


def test_a_stated_allowance_outranks_verizons():
    assert Plan("IOT", carrier_bytes=9, stated_bytes=5).allowance == 5


def test_a_pool_has_the_live_lines_of_one_account_and_cycle():
    resources = MemoryTable().resources
    PlanStore(resources.state).state_allowance("IOT", 100, pooled=True)
    usual = "line.activated", "1-1", MARCH.end
    lines = usual, usual, ("line.deactivated", *usual[1:]), (usual[0], "2-1", MARCH.end), (*usual[:2], MARCH.end + DAY)
    for number, (last, account, end) in enumerate(lines):
        line = fleet.identifiers(number)
        file(resources, said(0, "line.activated", line, service_plan="IOT"))
        file(resources, said(1, last, line))
        UsageStore(resources.state).note_cycle_ends(account, {f"iccid:{line['iccid']}": end})
    pools = report(SimpleNamespace(resources=resources), "current", Selector(), NOW).pools
    assert sorted(pool["allowance_bytes"] for pool in pools.values()) == [100, 100, 200]
