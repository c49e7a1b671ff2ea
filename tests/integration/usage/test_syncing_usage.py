import pytest

from carrierhook._internal.base.errors import CarrierError
from carrierhook._internal.base.times import millis
from carrierhook._internal.history.timelines import History
from carrierhook._internal.usage import job, observer, operations
from carrierhook_cli._internal.simulated import fleet
from carrierhook_cli._internal.simulated.server import Reply


def periods(bodies):
    rows = [row for body in bodies for row in body["deviceResponse"]["usageResponse"] if row]
    return sorted({(row["startDate"][:10], row["endDate"][:16]) for row in rows})


def test_only_the_newest_answer_counts_whatever_the_order(site):
    site.use({1: {"2031-02-10": 9000, "2031-03-02": 500}})
    late = site.ask()
    site.use({1: {"2031-02-10": 4000, "2031-03-02": 400}, 2: {}})
    site.control("usage/manner", {"wrong": "twice", "rows_per_callback": 1})
    site.sync()
    site.pipeline.wait(minutes=5)
    site.deliver(late)
    assert site.used() == [400, 0, None]
    assert site.used("--cycle", "previous") == site.used("--cycle", "2031-02") == [4000, 0, None]
    site.use({1: {"2031-02-10": 3000}})
    site.sync()
    assert site.used("--cycle", "previous") == [3000, 0, None]


def test_no_figure_shows_until_its_unit_has_agreed(site):
    site.use({1: {"2031-03-02": 3_000_000}, 2: {"2031-03-03": 700_000}})
    site.control("usage/manner", {"wrong": "inflated"})
    site.sync()
    shown = site.cli("usage")
    assert " MB" not in shown.out
    assert "2 lines not shown" in shown.err
    for unit in (1024, 1000):
        site.control("usage/manner", {"unit": unit})
        site.sync()
        assert site.used() == [3_000_000, 700_000, None]
    site.control("usage/manner", {"wrong": "inflated"})
    site.sync()
    assert site.used() == [None] * 3


def test_a_report_over_another_period_is_no_total(site):
    site.use({1: {"2031-02-27": 50, "2031-03-02": 500}})
    site.sync()
    site.pipeline.wait(hours=1)
    ids = [{"id": fleet.identifiers(1)["mdn"], "kind": "mdn"}]
    spans = [("03-05", "03-12", 7), ("02-01", "03-11", 8), ("03-01", "03-03", 9), ("03-01", "03-12", -1)]
    rows = [
        {"deviceIds": ids, "dataUsage": size, "startDate": f"2031-{start}", "endDate": f"2031-{end}"}
        for start, end, size in spans
    ]
    site.deliver([{"requestId": "theirs", "deviceResponse": {"usageResponse": rows}}])
    assert (site.used()[0], site.used("--cycle", "previous")[0]) == (500, 50)


def test_each_cycle_day_is_asked_for_and_a_new_cycle_is_no_change(site):
    site.verizon.add_lines([fleet.identifiers(2) | {"cycle_day": 15}])
    assert "changed" not in site.sync_devices()
    site.use({number: {"2031-02-20": 1000, "2031-03-02": 500} for number in (1, 2)})
    site.sync()
    assert site.used() == [500, 1500, None]
    site.pipeline.wait(days=31)
    assert "changed" not in site.sync_devices()
    assert site.used() == [None] * 3


def test_the_schedule_asks_once_for_each_interval_and_reads_a_finished_cycle_again(site):
    site.use({1: {"2031-03-02": 500}})
    assert site.tick() == []
    assert site.cli("usage", "schedule", "1d").code == 0
    with job.jobs_of(site.pipeline.resources).lease(millis(site.pipeline.now), 1000):
        assert site.tick() == []
    site.deliver(first := site.tick())
    assert [start for start, _ in periods(first)] == ["2031-01-01", "2031-02-01", "2031-03-01"]
    site.pipeline.wait(minutes=15)
    assert site.tick() == []
    assert operations.units(site.pipeline.stack) == {fleet.ACCOUNT: 1}
    site.pipeline.wait(days=22, minutes=-10)
    site.deliver(bodies := site.tick())
    assert periods(bodies) == [("2031-03-01", "2031-03-31T23:59"), ("2031-04-01", "2031-04-02T00:00")]
    site.pipeline.wait(days=1)
    assert len(site.tick()) == 1
    site.pipeline.wait(hours=4)
    with pytest.raises(CarrierError, match="no answer"):
        site.tick()
    site.cli("usage", "schedule", "off")
    site.pipeline.wait(days=1)
    assert site.tick() == []


def test_a_failed_scheduled_sync_raises_and_is_tried_again(site):
    site.cli("usage", "schedule", "6h")
    site.verizon.faults.append(("POST", "aggregate", Reply(400, {"errorMessage": "No."})))
    with pytest.raises(CarrierError):
        site.tick()
    assert len(site.tick()) == 3


def test_an_answer_with_no_rows_is_still_an_answer(site):
    asks = operations.sync(site.pipeline.stack).asks
    site.deliver(site.answers())
    pauses = []
    assert all(answer.callbacks for answer in operations.wait(site.pipeline.stack, asks, 300, pauses.append))
    assert len(pauses) < 30


def test_a_missing_listener_is_named_and_not_waited_for(site):
    site.verizon.listeners.registered.clear()
    result = site.cli("usage", "sync", "--wait")
    assert result.code
    assert "DeviceUsage listener" in result.err


def test_waiting_ends_without_every_row_and_on_a_failure(site, monkeypatch):
    monkeypatch.setattr(operations, "_QUIET_SECONDS", 2)
    monkeypatch.setattr(observer, "_MOST_LINES_WITH_STEPS", 2)
    site.use({1: {"2031-03-02": 500}, 2: {}})
    stack, pauses = site.pipeline.stack, []
    asks = operations.sync(stack).asks[-1:]
    assert operations.wait(stack, asks, 3, pauses.append)[0].rows == 0
    site.deliver(site.answers())
    assert operations.wait(stack, asks, 100, pauses.append)[0].rows == 2
    assert len(pauses) == 5
    assert sum("device" in step for step in History.of(stack.resources).steps(asks[0].request_id)) == 1
    site.control("usage/manner", {"wrong": "failed"})
    asks = operations.sync(stack).asks
    site.deliver(site.answers())
    assert "could not be made" in operations.wait(stack, asks, 100, pytest.fail)[0].failure


def test_one_wrong_line_does_not_withdraw_an_agreed_unit(site):
    site.use({1: {"2031-03-02": 500}})
    site.sync()
    assert site.used()[0] == 500
    site.sync()
    site.use({1: {"2031-03-02": 100}})
    assert site.used()[0] == 500


@pytest.mark.parametrize("wrong", ["silent", "failed", "unreadable", "inflated"])
def test_a_first_sync_that_brought_nothing_is_not_used_up(site, wrong):
    site.use({number: {"2031-01-20": 7000, "2031-03-02": 5000} for number in (1, 2)})
    site.control("usage/manner", {"wrong": wrong})
    site.sync()
    site.used()
    site.control("usage/manner", {})
    site.sync()
    assert site.used("--cycle", "2031-01") == [7000, 7000, None]
    assert len(periods(site.ask())) == 2


@pytest.mark.parametrize(
    ("wrong", "days", "said"),
    [
        ("period", {"2031-03-02": 500}, "no row of a report was usable"),
        ("unreadable", {"2031-03-02": 500}, "no row of a report was usable"),
        ("inflated", {"2031-03-02": 500}, "withheld"),
        ("twice", {"2031-03-02": 500}, None),
        ("twice", {}, None),
    ],
)
def test_waiting_fails_only_if_the_answers_are_of_no_use(site, monkeypatch, wrong, days, said):
    site.use({1: days, 2: days})
    site.sync()
    site.used()
    site.pipeline.wait(minutes=1)
    wait = operations.wait
    monkeypatch.setattr(operations, "wait", lambda *given: wait(*given, lambda _: site.deliver(site.answers())))
    monkeypatch.setattr(operations, "_QUIET_SECONDS", 1)
    site.control("usage/manner", {"wrong": wrong})
    result = site.cli("usage", "sync", "--wait")
    assert (bool(result.code), (said or "") in result.err) == (bool(said), True)
    assert ("are in bytes" in result.out) == bool(days and not said)
