from datetime import date

import pytest

from carrierhook._internal.aws.state import State
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.times import millis, parse_time
from carrierhook._internal.usage.cycles import DAY, cycle_at, cycle_named, line_key
from carrierhook._internal.usage.figures import Figure
from carrierhook._internal.usage.plans import parse_size
from carrierhook._internal.usage.report import Line, cycle_name, grouped
from carrierhook._internal.usage.store import Total, Unit, UsageStore, unit_at
from carrierhook._internal.usage.units import fitting
from tests.support.memory_table import MemoryTable


def at(text):
    return millis(parse_time(text))


def total(start, amount):
    cycle, until = cycle_at(1, at(start)), at(start) + 2 * DAY + 1000
    return Total(*cycle, until, until, until, amount, until)


@pytest.fixture
def store():
    return UsageStore(State(MemoryTable(), "state"))


def test_a_cycle_of_the_31st_survives_february(store):
    for end in ("2031-01-30T23:59:59Z", "2031-02-27T20:00:00-04:00"):
        store.note_cycle_ends("1-1", {"mdn:1": at(end)})
    day = store.billings(["mdn:1"])["mdn:1"].day
    assert cycle_at(day, at("2031-03-01")) == (at("2031-02-28"), at("2031-03-31"))


def test_thirteen_finished_cycles_are_kept(store):
    store.note_totals(
        {"mdn:1": [total(f"{year}-{month:02d}-01", 1) for year in (2030, 2031) for month in range(1, 13)]}
    )
    assert min(store.totals(["mdn:1"])["mdn:1"]) == "2030-11"


def test_a_new_unit_leaves_older_reports_alone(store):
    for unit in (Unit(5, None), Unit(10, 1), Unit(20, 1024)):
        store.note_unit("1-1", unit)
    assert [unit_at(store.units()["1-1"], asked) for asked in (1, 19, 20)] == [1, 1, 1024]


@pytest.mark.parametrize(
    ("amount", "sizes"),
    [(5_000_000, [1]), (4_500_000, [1]), (4883, [1024]), (5000, [1000]), (4200, [1000, 1024]), (15_000_000, [])],
)
def test_a_unit_fits_only_within_the_last_days_growth(amount, sizes):
    assert fitting(total("2031-03-01", amount), {date(2031, 3, 1): 4_000_000, date(2031, 3, 3): 1_000_000}) == sizes


def test_kilobytes_do_not_pass_for_bytes_on_a_lines_first_day():
    assert 1 not in fitting(total("2031-03-01", 600), {date(2031, 3, 3): 1_000_000})


def test_there_is_no_forecast_in_a_cycles_first_days():
    assert [Figure("", 0, 30 * DAY, 100, days * DAY).forecast_bytes for days in (2, 3, 30)] == [None, 1000, 100]


def test_sizes_are_binary_and_need_a_unit():
    assert list(map(parse_size, (" 1.5gb", "1,024 KB", "1MiB"))) == [3 * 2**29, 2**20, 2**20]
    for text in ("50", "0MB", "-1MB", "1,5GB", "nanMB"):
        with pytest.raises(InvalidError):
            parse_size(text)


def test_a_month_that_does_not_exist_is_no_cycle():
    with pytest.raises(InvalidError):
        cycle_name("2031-13")


def test_a_cycle_has_its_first_moment_and_the_name_of_the_month_in_which_it_begins():
    assert cycle_at(15, at("2031-03-15")) == cycle_named(15, "2031-03", 0) == (at("2031-03-15"), at("2031-04-15"))


def test_hardware_names_a_line_only_if_nothing_else_does():
    hardware = {"imei": "990003425730535"}
    assert [line_key(hardware | more) for more in ({}, {"mdn": "2025550101"})] == [
        "imei:990003425730535",
        "mdn:2025550101",
    ]


@pytest.mark.parametrize(
    ("amount", "used", "sizes"),
    [
        (1_004_000, 1_000_000, [1]),
        (1_006_000, 1_000_000, []),
        (30, 31_000, [1024]),
        (30, 31_700, [1024]),
        (1, 1500, []),
    ],
    ids=["close", "not close", "rounded", "rounded down", "too coarse to tell"],
)
def test_a_unit_may_miss_by_half_a_percent_or_by_a_little_rounding(amount, used, sizes):
    assert fitting(total("2031-03-01", amount), {date(2031, 3, 1): used}) == sizes


def test_a_report_below_the_finished_days_fits_no_unit():
    assert fitting(total("2031-03-01", 500_000), {date(2031, 3, 1): 1_000_000}) == []


def test_a_total_that_loses_a_race_is_written_again_beside_the_winners():
    table = MemoryTable()
    store, read = UsageStore(table.resources.state), table.batch_get_item
    store.note_totals({"mdn:1": [total("2031-02-01", 1)]})
    # Only a consistent read shows the winner's write.
    table.batch_get_item = lambda **asked: (
        read(**asked) if asked["RequestItems"]["state"].get("ConsistentRead") else {"Responses": {"state": []}}
    )
    store.note_totals({"mdn:1": [total("2031-03-01", 2)]})
    assert [one.amount for one in store.totals(["mdn:1"])["mdn:1"].values()] == [1, 2]


def test_a_repeated_report_changes_nothing(store):
    first = total("2031-03-01", 5)
    for one in (first, first, first._replace(amount=9)):
        store.note_totals({"mdn:1": [one]})
        assert store.totals(["mdn:1"]) == {"mdn:1": {"2031-03": first}}


def test_groups_come_largest_first_and_a_line_that_changed_hands_is_in_nobodys():
    def line(size, customer, changed_hands=False):
        figure = Figure("", 0, 30 * DAY, size, DAY, changed_hands=changed_hands)
        return Line({"tags": {"customer": customer}}, figure, None)

    rows = grouped([line(1, "Acme"), line(2, ""), line(4, "Acme", changed_hands=True), line(8, "Zed")], "customer")
    assert [(row["value"], row["bytes"]) for row in rows] == [("Zed", 8), (None, 4), (None, 2), ("Acme", 1)]
