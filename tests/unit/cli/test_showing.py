"""Tables in terminals of any width, CSV for spreadsheets, and mistyped words."""

import csv
import json
import tracemalloc

import pytest

from carrierhook._internal.base import choices
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.search.events import Filter
from carrierhook._internal.sheets import csv_export
from carrierhook_cli._internal import output
from tests.support.commands import carrierhook

ID = "5eebbac0724aba8d49caf40e7b3dbca8"
DATA = {"text": "水位 " * 9, "level": 1, "decoded": {"gps": {"fix": True}}}


@pytest.fixture
def shown(monkeypatch, capsys):
    def show(columns, *arguments, **settings):
        monkeypatch.setattr(output, "width", lambda: columns)
        monkeypatch.setenv("COLUMNS", str(columns))
        output.table(*arguments, **settings)
        return capsys.readouterr()

    return show


@pytest.mark.parametrize("columns", [40, 50, 60, 70, 80, 120])
def test_a_table_fits_and_keeps_ids_whole(shown, columns):
    for last in (output.Data(DATA), "a few words " * 2):
        printed = shown(columns, ("id", "type", "last"), [(ID, "sms", last)]).out
        assert ID in printed
        assert max(map(output.cell_len, printed.splitlines())) <= columns


def test_data_is_cut_only_where_there_is_no_room_and_says_so(shown):
    assert shown(120, ("id", "data"), [(ID, output.Data(DATA))]).out.endswith(" gps.fix=true level=1\n")
    assert shown(90, ("id", "data"), [(ID, output.Data(DATA))]).out.endswith("...\n")


def test_spare_columns_come_as_room_allows(shown):
    table = ("id", "plan", "name", "state"), [(ID, "IOT-50MB", "Pump 1", "active")]
    narrow, wide = (shown(columns, *table, spare=("name", "plan")) for columns in (50, 58))
    assert (narrow.out.split()[:3], narrow.err) == (["ID", "NAME", "STATE"], "A wider terminal also shows: plan.\n")
    assert ("IOT-50MB" in wide.out, wide.err) == (True, "")


def test_a_spreadsheet_keeps_digits_whole_and_runs_nothing():
    row = ["89148000004200000001", "0012", "2E30", '1"&A1&"', "+1+1", " =1", -87.5, 12]
    text = "".join(csv_export.lines(["=heading"], [row], keep_digits=True))
    assert list(csv.reader(text.splitlines())) == [
        ["\ufeff'=heading"],
        ['="89148000004200000001"', '="0012"', '="2E30"', '1"&A1&"', "'+1+1", "' =1", "-87.5", "12"],
    ]
    assert list(csv_export.lines(["iccid"], [row[:1]])) == ["iccid\n", "89148000004200000001\n"]


def test_columns_are_gathered_without_keeping_the_rows():
    records = ({"id": number, f"data.{number % 3}": "x" * 5000} for number in range(1000))
    tracemalloc.start()
    headings, rows = csv_export.tabulated(records, ["id"])
    assert (headings, sum(row[1] is not None for row in rows)) == (["id", "data.0", "data.1", "data.2"], 334)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 500_000


@pytest.mark.parametrize("values", [[], [{"a": [1, "\n"]}], [1, {"b": {}}]])
def test_a_streamed_list_is_the_same_json(values, capsys):
    output.json_list(iter(values))
    assert capsys.readouterr().out == json.dumps(values, indent=2) + "\n"


@pytest.mark.parametrize(
    ("typed", "hint"),
    [
        ("usage.throtled", "did you mean usage.throttled?"),
        ("throttled", "did you mean usage.throttled?"),
        ("uplink", "did you mean uplink.* or"),
        ("lines.*", "did you mean line.*?"),
        ("zzz", "they begin with alert, "),
        ("", "they begin with"),
    ],
)
@pytest.mark.parametrize("command", ["events", "messages", "replay", "tail"])
def test_an_unknown_type_is_an_error_in_every_command(command, typed, hint):
    result = carrierhook(command, "--type", typed)
    assert (result.code, hint in result.err) == (1, True), result.err


@pytest.mark.parametrize(
    "words",
    [
        *(f"{command} --since" for command in ("events", "messages", "replay", "refused", "device 1", "readings 1")),
        *("events --until", "devices --silent-for"),
    ],
)
def test_a_time_without_a_unit_is_an_error_in_every_command(words):
    assert "needs a unit" in carrierhook(*words.split(), "60").err


def test_words_are_taken_in_any_case():
    assert Filter(types=[" Line.*, SMS.received"]).types == ["line.*", "sms.received"]
    assert [choices.chosen(word, ["Level", "level", "RSSI"], "field") for word in ("level", "rssi")] == [
        "level",
        "RSSI",
    ]
    with pytest.raises(InvalidError, match="choose from Level, RSSI"):
        choices.chosen("x", ["Level", "RSSI"], "field")


def test_a_hint_wraps_in_a_terminal_but_never_inside_a_command(monkeypatch, capsys):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("COLUMNS", "30")
    output.note("  For why, run `carrierhook events --device sigfox:2C30E1`, or mind the ` mark.")
    assert capsys.readouterr().err.splitlines() == [
        "  For why, run",
        "`carrierhook events --device sigfox:2C30E1`,",
        "or mind the ` mark.",
    ]
