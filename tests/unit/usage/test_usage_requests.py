from types import SimpleNamespace

import pytest

from carrierhook._internal.base.times import from_millis, millis, parse_time
from carrierhook._internal.usage import job
from carrierhook._internal.usage.asks import Answer, AskStore
from carrierhook._internal.usage.cycles import DAY, cycle_at
from carrierhook._internal.usage.store import UsageStore
from tests.support.memory_table import MemoryTable

NOW = millis(parse_time("2031-03-11"))
END = cycle_at(1, NOW).end
API = SimpleNamespace(accounts=["1-1"])


@pytest.fixture
def resources():
    made = MemoryTable().resources
    made.settings["API_URL"] = "http://127.0.0.1:9/v1"
    UsageStore(made.state).note_cycle_ends("1-1", {"mdn:1": END})
    return made


@pytest.fixture(autouse=True)
def asked(monkeypatch):
    """The account and the named lines of each request."""
    calls = []

    def ask_for_usage(_api, account, _start, _end, lines):
        calls.append((account, *lines))
        return str(len(calls))

    monkeypatch.setattr(job.usage_calls, "ask_for_usage", ask_for_usage)
    monkeypatch.setattr(job.usage_calls, "service_plans", lambda *_: [])
    monkeypatch.setattr(job, "why_unheard", lambda *_: None)
    return calls


def test_only_the_listed_lines_of_our_accounts_are_asked_about_each_for_its_own_cycle(resources, asked):
    UsageStore(resources.state).note_cycle_ends("1-1", {"mdn:2": END + DAY, "mdn:3": END - 100 * DAY})
    UsageStore(resources.state).note_cycle_ends("2-1", {"mdn:4": END})
    job.UsageSync(resources, API, NOW).by_hand()
    assert set(asked) == {("1-1", "mdn:1"), ("1-1", "mdn:2")}


@pytest.mark.parametrize(
    ("answer", "why"), [(Answer(failure="No."), "No."), (Answer(passed_over=1), "no row was usable")]
)
def test_the_schedule_tells_once_of_an_answer_that_was_of_no_use(resources, answer, why):
    assert job.UsageSync(resources, API, NOW).on_schedule(DAY) == []
    AskStore(resources.state).note_answers({(ask.request_id, "a"): answer for ask in job.last_asks(resources)}, NOW)
    later = job.UsageSync(resources, API, NOW + DAY // 6)
    assert [later.on_schedule(DAY) for _ in range(2)] == [[f"the last report for 1-1 failed: {why}"], []]


def scheduled(resources, now):
    """What a tick of the daily schedule asks for. Each request is answered."""
    job.UsageSync(resources, API, now).on_schedule(DAY)
    asks = [ask for ask in job.last_asks(resources) if ask.asked == now]
    AskStore(resources.state).note_answers({(ask.request_id, "a"): Answer(rows=1) for ask in asks}, now)
    return asks


def test_a_finished_cycle_is_read_at_its_end_and_one_and_four_days_later(resources):
    scheduled(resources, NOW)
    read = [
        day for day in range(7) if any(ask.until == END > ask.start for ask in scheduled(resources, END + day * DAY))
    ]
    assert read == [0, 1, 4]


@pytest.mark.parametrize(("late", "reach"), [(600_000, 0), (DAY // 2, DAY // 2)])
def test_a_report_ends_at_its_slot_unless_the_tick_is_late(resources, late, reach):
    assert scheduled(resources, NOW + late)[-1].until == NOW + reach


def test_a_slot_is_worked_once(resources, monkeypatch):
    scheduled(resources, NOW)
    monkeypatch.setattr(job, "why_unheard", lambda *_: pytest.fail("ThingSpace was called again"))
    assert scheduled(resources, NOW + 900_000) == []


def test_the_schedule_does_not_repeat_a_sync_by_hand_whose_answers_are_still_to_come(resources, asked):
    job.UsageSync(resources, API, NOW + 1000).by_hand()
    asked.clear()
    assert job.UsageSync(resources, API, NOW + 2000).on_schedule(DAY) == []
    assert asked == []


def test_a_cycle_is_not_asked_for_at_its_first_moment(resources):
    assert max(ask.start for ask in scheduled(resources, END)) < END


def test_a_tick_checks_the_unit_after_a_sync_by_hand_and_needs_a_login(resources, monkeypatch):
    checks, context = [], SimpleNamespace(get_remaining_time_in_millis=lambda: 1000)
    monkeypatch.setattr(job, "check_unit", lambda api, *_: checks.append(api))
    job.UsageSync(resources, API, NOW).by_hand()
    for api, later in ((None, 1000), (API, 1000), (API, DAY)):
        job.tick(resources, api, context, from_millis(NOW + later))
    assert checks == [API]
