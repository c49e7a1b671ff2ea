"""`devices` and `device` select by tags and show them, and an export can be imported again."""

import csv
import io

import pytest

from carrierhook._internal.fleet import operations as fleet
from carrierhook._internal.fleet.selector import Selector
from carrierhook_cli._internal import output, views
from tests.support.filing import file, ids, said
from tests.support.tagged_fleet import GATE_ID, NEW_IMEI, PUMP_ID, TANK_ID
from tests.support.tagging import tag


@pytest.fixture(autouse=True)
def _customers(table):
    tag(table.resources, PUMP_ID, customer="Acme")
    tag(table.resources, TANK_ID, customer="Acme", site="Lyon")


def test_every_form_of_the_list_has_the_selected_devices(cli):
    assert ids(cli("devices", "--where", "customer=ACME", "--json").json) == [PUMP_ID, TANK_ID]
    assert cli("devices", "--where", "customer!=acme", "--json").json[0]["tags"] == {}
    assert cli("devices", "--where", "site=lyon", "--csv").out.splitlines()[1].endswith(",Acme,Lyon")
    for where, total in (("customer=acme", 2), ("state=active", 1), ("carrier!=sigfox", 2)):
        assert sum(row["devices"] for row in cli("devices", "--where", where, "--count", "--json").json) == total
    first = cli("devices", "--where", "customer=acme", "--limit", "1")
    second = cli("devices", "--where", "customer=acme", "--after", first.err.split("--after ")[1].split("`")[0])
    assert [page.out.splitlines()[1].split()[0] for page in (first, second)] == [PUMP_ID, TANK_ID]


@pytest.mark.parametrize("flags", [(), ("--json",), ("--csv",), ("--count", "--json"), ("--state", "active")])
def test_an_empty_list_says_which_value_may_be_mistyped(cli, flags):
    assert "did you mean Acme?" in cli("devices", "--where", "customer=Acne", *flags).err


def test_an_exclusion_that_leaves_nobody_out_gets_a_warning_where_that_is_cheap(cli, monkeypatch):
    assert "plan!=Z leaves no device out" in cli("devices", "--where", "plan!=Z", "--json").err
    monkeypatch.setattr(fleet, "SMALL", 0)
    warned = cli("devices", "--where", "plan!=Z", "--where", "customer!=Acne", "--json").err
    assert ("customer!=Acne leaves no device out" in warned, "plan" in warned) == (True, False)


@pytest.mark.parametrize(
    ("where", "looks_through"),
    [
        (["customer=acme", "customer=birch"], False),
        (["state=active"], False),
        (["state=active", "state=suspended"], True),
        (["customer=acme", "site=lyon"], True),
        (["customer=acme", "customer!=birch"], True),
    ],
)
def test_only_what_no_index_answers_is_looked_through(cli, monkeypatch, where, looks_through):
    monkeypatch.setattr(fleet, "SMALL", 0)
    flags = [word for text in where for word in ("--where", text)]
    assert ("Looking through" in cli("devices", "--limit", "5", *flags).err) is looks_through


def test_a_flag_and_a_condition_that_disagree_count_no_device(stack):
    assert not fleet.total(stack, fleet.Wanted(state="active", where=Selector.parse(["state=suspended"])))


def test_a_device_shows_its_tags_as_text(cli, table):
    tag(table.resources, f"imei:{NEW_IMEI}", note="\x1b[2J[bold]")
    shown = cli("device", NEW_IMEI)
    assert "note=\\x1b[2J[bold]" in shown.out
    assert "not been heard yet" in shown.err
    assert [cli("device", one, "--json").json["tags"] for one in (PUMP_ID, GATE_ID)] == [{"customer": "Acme"}, {}]


def test_groups_and_custom_fields_are_shown_and_exported(stack, capsys):
    record = fleet.find(stack, GATE_ID)
    record.state.update(groups=["North", "Gates"], custom_fields={"custom_field_2": "East"})
    views.show_device(record, [])
    shown = " ".join(capsys.readouterr().out.split())
    assert "groups North, Gates custom_fields custom_field_2=East" in shown
    headings, rows = fleet.csv_table(stack, [record.state])
    exported = dict(zip(headings, next(rows), strict=True))
    assert (exported["group"], exported["custom_field_2"]) == ("North; Gates", "East")


@pytest.mark.parametrize(("width", "shown"), [(160, True), (50, False)])
def test_the_table_has_the_tags_where_there_is_room(cli, monkeypatch, width, shown):
    monkeypatch.setattr(output, "width", lambda: width)
    assert ("customer=Acme site=Lyon" in cli("devices").out) is shown


AWKWARD = {"id": "7", "tag_id": "007", "imei": "own", "device_name": "=1+1", "quoted": "'=x", "lines": "a\nb"}
AWKWARD |= {"iccid_2": "-5", "error": "#N/A"}


@pytest.mark.parametrize("flag", ["--csv", "--excel"])
def test_an_export_is_imported_again_without_a_change(cli, table, sheet, flag):
    tag(table.resources, GATE_ID, name="Gate", **AWKWARD)
    exported = cli("devices", flag).out
    headings = next(csv.reader(io.StringIO(exported.lstrip("\ufeff"))))
    assert headings[: len(fleet.CSV_COLUMNS)] == list(fleet.CSV_COLUMNS)
    assert len(set(headings)) == len(headings)
    assert "'=1+1" in exported
    result = cli("tag", "import", sheet(exported), "--json")
    assert (result.json["devices"], result.json["changes"]) == (3, [])
    assert "Left out (carrierhook's own): carrier, account, imei," in result.err


@pytest.mark.parametrize("flag", ["--csv", "--excel"])
def test_an_export_brings_back_tags_that_were_removed_and_carries_edits(cli, table, sheet, tagged, flag):
    plain = {key: value for key, value in AWKWARD.items() if key not in ("quoted", "lines")}
    tag(table.resources, GATE_ID, **plain)
    exported = cli("devices", flag).out.replace("Pump 1", "Well")
    tag(table.resources, GATE_ID, **dict.fromkeys(plain))
    cli("tag", "import", sheet(exported), "--yes")
    assert (tagged()[GATE_ID], tagged()[PUMP_ID]) == (plain, {"customer": "Acme", "name": "Well"})


def test_an_old_export_does_not_tag_a_numbers_next_holder(cli, table, sheet, refused):
    file(table.resources, said(2, "line.deactivated", {"mdn": "2025550199"}))
    tag(table.resources, "mdn:2025550199", customer="Birch")
    exported = cli("devices", "--csv").out
    file(table.resources, said(3, "line.activated", {"imei": NEW_IMEI, "mdn": "2025550199"}))
    assert f"now belongs to imei:{NEW_IMEI}" in refused("tag", "import", sheet(exported), "--yes")
