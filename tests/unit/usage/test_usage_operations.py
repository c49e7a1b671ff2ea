from types import SimpleNamespace

import pytest

from carrierhook._internal.base.errors import CarrierError, InvalidError
from carrierhook._internal.base.times import millis, parse_time
from carrierhook._internal.carriers.thingspace.usage_calls import service_plans
from carrierhook._internal.fleet.records import DeviceRecord
from carrierhook._internal.fleet.tenures import FOREVER, Tenure
from carrierhook._internal.usage import operations
from carrierhook._internal.usage.asks import Answer, Ask, AskStore
from carrierhook._internal.usage.cycles import DAY, cycle_at
from carrierhook._internal.usage.store import UsageStore
from carrierhook_cli._internal.simulated import fleet
from tests.support.filing import file, said
from tests.support.memory_table import MemoryTable

NOW = millis(parse_time("2031-03-11T12:00:00Z"))
MARCH = cycle_at(1, NOW)
SIM, OTHER_SIM = "iccid:89148000004200000001", "iccid:89148000004200000002"


def listing(document):
    return SimpleNamespace(accounts=["1-1"], read=lambda *_: document)


@pytest.fixture
def logins(monkeypatch):
    made = {"thingspace": listing([{"name": "IOT-50MB", "code": "M50"}])}
    monkeypatch.setattr(operations, "connect", lambda _: made)
    return made


@pytest.fixture
def stack(logins):
    return SimpleNamespace(resources=MemoryTable().resources)


@pytest.fixture
def days(stack, monkeypatch):
    """For a device with these tenures, the line and the times whose history is read."""
    monkeypatch.setattr(operations, "_now", lambda: NOW)
    monkeypatch.setattr(operations, "days_of", lambda _api, *asked: asked)

    def read(*tenures, cycle="current", carrier="thingspace"):
        state = {"id": "imei:1", "carrier": carrier, "identifiers": {}}
        monkeypatch.setattr(operations.fleet, "find", lambda *_: DeviceRecord(state, [Tenure(*one) for one in tenures]))
        return operations.days(stack, "imei:1", cycle).days

    return read


def test_a_devices_days_are_those_on_which_it_had_its_last_line(days):
    moved = NOW - 2 * DAY
    assert days((SIM, 0, moved)) == (SIM, MARCH.start, moved)
    assert days((SIM, moved, FOREVER), (OTHER_SIM, 0, moved)) == (SIM, moved - DAY // 2, NOW + 1000)
    assert days((SIM, moved, FOREVER), (OTHER_SIM, 0, moved), cycle="previous")[::2] == (OTHER_SIM, MARCH.start)


@pytest.mark.parametrize(
    ("until", "asked", "why"),
    [
        (FOREVER, {"carrier": "sigfox"}, "not a Verizon line"),
        (FOREVER, {"cycle": "2031-04"}, "has not begun"),
        (MARCH.start, {}, "had no line"),
    ],
)
def test_days_that_cannot_exist_are_refused(days, until, asked, why):
    with pytest.raises(InvalidError, match=why):
        days((SIM, 0, until), **asked)


def test_waiting_goes_on_while_a_request_has_no_answer_or_rows_still_come(stack):
    asks, pauses = [Ask("r", "1-1", *MARCH, NOW, 99)], []
    operations.wait(stack, asks, 40, pauses.append)
    assert len(pauses) == 40

    def deliver(_):
        pauses.append(1)
        AskStore(stack.resources.state).note_answers({("r", str(len(pauses))): Answer(rows=3)}, NOW)

    assert operations.wait(stack, asks, 40, deliver)[0].rows == 99


def test_a_first_sync_waits_until_the_lines_have_records(stack):
    line, pauses = fleet.identifiers(1), []
    UsageStore(stack.resources.state).note_cycle_ends("1-1", {f"iccid:{line['iccid']}": MARCH.end})
    operations.wait_for_lines(stack, lambda _: pauses.append(file(stack.resources, said(0, "line.activated", line))))
    assert len(pauses) == 1


def test_without_a_login_a_schedule_can_only_be_turned_off(stack, logins):
    logins.clear()
    with pytest.raises(InvalidError, match="configure thingspace"):
        operations.schedule(stack, "1d")
    assert operations.schedule(stack) == operations.schedule(stack, "OFF") == "off"
    assert "not configured" in operations.plans(stack)[1][0]


@pytest.mark.parametrize("name", [" ", "x" * 201], ids=["blank", "long"])
def test_a_plan_needs_a_name(stack, name):
    with pytest.raises(InvalidError, match="name or code"):
        operations.set_plan(stack, name, "5MB", pooled=False)


def test_a_plans_code_means_the_plan_and_another_name_gets_a_warning(stack):
    plan, warnings = operations.set_plan(stack, "m50", "5MB", pooled=False)
    assert (plan.name, warnings) == ("IOT-50MB", [])
    assert "plan unset" in operations.set_plan(stack, "IOT-50BM", "5MB", pooled=False)[1][-1]


@pytest.mark.parametrize("document", [{}, ["IOT"]])
def test_plans_that_are_not_understood_leave_the_known_ones_with_a_warning(stack, logins, document):
    known, _ = operations.plans(stack)
    logins["thingspace"] = listing(document)
    with pytest.raises(CarrierError, match="not a list of objects"):
        service_plans(logins["thingspace"], "1-1")
    plans, (warning,) = operations.plans(stack)
    assert (plans, "could not be read" in warning) == (known, True)


def test_a_listed_plan_needs_a_name_or_a_code_and_has_a_size_only_above_zero():
    rows = [{"name": "A", "sizeKb": "5"}, {"code": "B", "sizeKb": 0}, {"name": "C", "sizeKb": -1}, {"sizeKb": 1}]
    for document in (rows, {"servicePlans": rows}):
        assert service_plans(listing(document), "1-1") == [("A", None, 5), ("B", "B", None), ("C", None, None)]


def test_a_lines_days_are_those_of_its_own_cycle(stack, days):
    UsageStore(stack.resources.state).note_cycle_ends("1-1", {SIM: MARCH.end + 4 * DAY})
    assert days((SIM, 0, FOREVER))[1] == MARCH.start + 4 * DAY


def test_before_any_sync_the_logins_are_not_read_to_check_a_unit(stack, monkeypatch):
    monkeypatch.setattr(operations, "connect", lambda _: pytest.fail("the logins were read"))
    assert operations.check_units(stack) == []
