from types import SimpleNamespace

import pytest

from carrierhook._internal.base.times import millis, parse_time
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
