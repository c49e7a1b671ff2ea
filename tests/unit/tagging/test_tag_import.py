"""`tag import` takes asset sheets as people save them, and writes nothing where a row is in doubt."""

import io
import sys
from datetime import datetime

import pytest
from openpyxl.styles import Font

from carrierhook._internal.base.errors import UnavailableError
from carrierhook._internal.fleet import operations as fleet
from carrierhook._internal.tagging import changes, importing
from carrierhook_cli._internal.main import run
from tests.support.filing import file, said
from tests.support.sheets import as_csv, as_drawn, as_workbook
from tests.support.tagged_fleet import GATE, GATE_ID, NEW_ICCID, NEW_IMEI, PUMP, PUMP_ID, TANK_ID
from tests.support.tagging import tag

PAC = "1A2B3C4D5E6F7081"
MIXED = [
    ["Device", "Device name", "Customer", "Height (cm)"],
    [PUMP["imei"], "North", "Café Acme", "240"],
    ["(202) 555-0102", "", "Birch", ""],
    ["2c30e2", "Tank", "", "007"],
    ["2C30F9", "", "Birch", "1.5"],
]
APART = [
    ["Name", "IMEI", "ICCID", "MDN", "Sigfox ID", "Customer", "Height (cm)"],
    ["North", PUMP["imei"], PUMP["iccid"], "", "", "Café Acme", "240"],
    ["", "", "", GATE["mdn"], "", "Birch", ""],
    ["Tank", "", "", "", "002C30E2", "", "007"],
    ["", "", "n/a", "", "2c30f9", "Birch", "1.5"],
]
EXPECTED = {
    PUMP_ID: {"name": "North", "customer": "Café Acme", "height_cm": "240"},
    GATE_ID: {"customer": "Birch"},
    TANK_ID: {"name": "Tank", "height_cm": "007"},
    "sigfox:2C30F9": {"customer": "Birch", "height_cm": "1.5"},
}
FORMS = {
    "csv": as_csv,
    "titled": lambda rows: as_csv([["Assets"], [], *rows, [], ["Total: 4"]], ";", line_end="\r\n"),
    "windows": lambda rows: as_csv(rows).encode("cp1252"),
    "unicode text": lambda rows: as_csv(rows, "\t").encode("utf-16"),
    "markdown": lambda rows: as_drawn(rows, "markdown"),
    "workbook": lambda rows: as_workbook([["Assets"], *rows]),
}


@pytest.fixture
def imported(cli, sheet):
    def load(content, *flags):
        result = cli("tag", "import", sheet(content), "--yes", *flags)
        assert result.code == 0, result.err
        return result

    return load


@pytest.mark.parametrize("rows", [MIXED, APART], ids=["mixed", "apart"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_sheet_gives_the_same_tags(imported, tagged, rows, form):
    result = imported(FORMS[form](rows))
    assert tagged() == EXPECTED
    assert ("read as Windows-1252" in result.err) == (form == "windows")


@pytest.mark.parametrize(
    ("content", "flags", "expected"),
    [
        ("Sigfox ID,Site,Notes\nC7,Lyon", (), {"sigfox:C7": {"site": "Lyon"}}),
        ("Device ID,Name\n2C30E2,Tank", (), {TANK_ID: {"name": "Tank"}}),
        ("Name,Site\npump 1,Lyon", (), {PUMP_ID: {"site": "Lyon"}}),
        ("Code,Site\n2C30E2,Lyon", ("--column", "Code"), {TANK_ID: {"site": "Lyon"}}),
        ("Sigfox ID,Site\nC7,Lyon", ("--column", "A"), {"sigfox:C7": {"site": "Lyon"}}),
        (f"id,Site\n{TANK_ID},Lyon", (), {TANK_ID: {"site": "Lyon"}}),
        ("MDN,Device ID\n2025550101,A1001", (), {PUMP_ID: {"device_id": "A1001"}}),
        ("MDN,Device,X\n2025550101,,1\n,2C30E2,2", (), {PUMP_ID: {"x": "1"}, TANK_ID: {"x": "2"}}),
        ("MDN,Sigfox,Phone\n2025550101,no,2025550102", (), {PUMP_ID: {"sigfox": "no", "phone": "2025550102"}}),
        ("IMEI,Region\n9999000000005,NA", (), {"imei:009999000000005": {"region": "NA"}}),
        ("MDN,A,B\n2025550101,1,\n202-555-0101,1,2", (), {PUMP_ID: {"a": "1", "b": "2"}}),
        (",MDN,A,B\n0,2025550101,1,2", ("--ignore-column", "1", "--ignore-column", "B"), {PUMP_ID: {"a": "1"}}),
        ("MDN,場所\n2025550101,東京".encode("shift_jis"), ("--encoding", "shift_jis"), {PUMP_ID: {"場所": "東京"}}),
        ("MDN,Serial\n2025550101,1234567890123456", (), {PUMP_ID: {"serial": "1234567890123456"}}),
    ],
)
def test_the_columns_that_do_not_name_the_device_are_its_tags(imported, tagged, content, flags, expected):
    imported(content, *flags)
    assert tagged() == expected


def test_a_workbooks_numbers_and_dates_are_text(imported, tagged):
    imported(as_workbook([["IMEI", "Height", "Since"], [int(PUMP["imei"]), 240.0, datetime(2030, 1, 31)]]))  # noqa: DTZ001
    assert tagged() == {PUMP_ID: {"height": "240", "since": "2030-01-31"}}


def test_the_plan_accounts_for_every_column_and_row(cli, sheet, table, tagged):
    tag(table.resources, PUMP_ID, site="Metz", own_state="TX", kept="yes")
    path = sheet(f"Assets\nIMEI,site,State,Kept,Notes\n{NEW_IMEI},Agen,,,x\n{PUMP['imei']},Lyon,TX,,\nTotal: 2\n")
    before = tagged()
    assert cli("tag", "import", path, "--dry-run", "--ignore-column", "notes").out.splitlines()[1:] == [
        "  Devices: IMEI",
        "  Tags: site, State -> own_state",
        "  State is imported as own_state, because `--where state=` means what the stack knows.",
        "  Left out (empty): Kept",
        "  Left out (as asked): Notes",
        "  Passed over row 1 (above the headings): Assets",
        "  Passed over row 5 (a footer): Total: 2",
        "2 devices: add 1 tag, change 1 tag.",
        f"  {PUMP_ID}  site: Metz -> Lyon",
        f"  imei:{NEW_IMEI}  site: (none) -> Agen",
        f"Not heard yet: 1 device (imei:{NEW_IMEI}). A first event will have the tags.",
    ]
    assert "pass --yes" in cli("tag", "import", path).err
    assert tagged() == before
    done = cli("tag", "import", path, "--yes", "--json").json
    assert (done["rows"], done["not_heard"], done["tag_columns"][1]) == (2, 1, {"column": "State", "key": "own_state"})
    assert tagged()[PUMP_ID] == {"site": "Lyon", "own_state": "TX", "kept": "yes"}
    assert "nothing to change" in cli("tag", "import", path).out


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("3.59999E+14,,,,Lyon", "its digits are lost"),
        ("35999900000009,,,,Lyon", "is no IMEI"),
        (",,,,Lyon", "there is no identifier"),
        (",,2025550101,,Metz", "also in row 2, with another site"),
        (f"{GATE['imei']},{PUMP['iccid']},,,Lyon", "which is another device"),
        (f"{GATE['imei']},{NEW_ICCID},,,Lyon", f"has the ICCID {GATE['iccid']}, not {NEW_ICCID}"),
        (f"{NEW_IMEI},,{GATE['mdn']},,Lyon", f"has the IMEI {GATE['imei']}"),
        (f"{GATE['imei']},,,2C30F9,Lyon", "a Sigfox and a ThingSpace device"),
        ("359999000000008,,2025550199,,Lyon", "mdn:2025550199 is also in row 3"),
        (",,2025550199,,Lyon", "mdn:2025550199 is also in row 3"),
        (f"{GATE['imei']},,,,#N/A", "a spreadsheet's error"),
        (f"{GATE['imei']},,,,{'x' * 257}", "up to 256 characters"),
        (f"{GATE['imei']},,,,Lyon, France", "more cells than there are headings"),
        (f"{GATE['imei']},,,,~~Lyon~~", "struck through"),
    ],
)
def test_one_row_in_doubt_stops_the_import_and_is_named(refused, sheet, row, cause):
    content = f"IMEI,ICCID,MDN,Sigfox ID,Site\n{PUMP['imei']},,,,Lyon\n359999000000007,,2025550199,,Lyon\n{row}\n"
    said_to_user = refused("tag", "import", sheet(content), "--yes")
    assert "row 4: " in said_to_user
    assert cause in said_to_user


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("MDN,Site,SITE \n2025550101,a,b", "'Site' and 'SITE' both give the tag site"),
        ("MDN,Name,Device name\n2025550101,a,b", "both give the tag name"),
        ("MDN,,Site\n2025550101,a,b", "row 2: column 2 has a value and no heading"),
        ("MDN,?\n2025550101,a", "change the heading of column 2"),
        ("MDN,IMEI\n2025550101,359999000000001", "no column that could give a tag"),
        ("Device,Site\n2C30E2,Lyon\n2C30F9,Metz,SIM\n2C30FA,Agen", "row 3: it has more cells"),
        ("Device,Site\nTotal: 0,", "lists no device"),
        ("Phone,Site\n2025550101,Lyon", "choose it with --column Phone"),
        ("Sigfox ID,Device,Site\n2C30F9,2C30FA,a\n,2C30E2,b", "row 2: one device cannot have both"),
        ("MDN,Site\n", "lists no device"),
        ("2025550101,Lyon\n", "needs a row of headings"),
        ("Device,Site\n22227,Lyon", "is the end of an ICCID"),
        ("Device name,Site\nA1001,Lyon", "no device has the identifier or name 'A1001'"),
        ("Id,Name\nA1001,Pump 1", "--column Id or --column Name"),
        ("Device,Site\n" + "nobody,Lyon\n" * 7, "And 2 more rows: 7, 8"),
        ("MDN," + ",".join(f"k{n}" for n in range(51)) + "\n2025550101" + ",v" * 51, "row 2: a device has up to 50"),
        (as_workbook([["MDN", "Serial"], [2025550101, 12345678901234567]]), "row 2: a spreadsheet has turned"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_sheet_in_doubt_is_refused_by_its_cause(refused, sheet, content, cause):
    assert cause in refused("tag", "import", sheet(content), "--yes")


def test_a_heading_that_gives_the_kind_rules_out_a_name(imported, table, tagged):
    tag(table.resources, GATE_ID, name="sigfox:C7")
    imported("Sigfox ID,Site\nC7,Lyon")
    assert tagged() == {GATE_ID: {"name": "sigfox:C7"}, "sigfox:C7": {"site": "Lyon"}}


def test_rows_that_are_joined_get_a_word(imported):
    assert "are joined with it: 1" in imported("MDN,A,B\n2025550101,1,\n2025550101,,2").err


def test_a_row_cannot_take_an_unheard_device_that_another_row_names(refused, sheet, table):
    tag(table.resources, f"iccid:{NEW_ICCID}", site="Agen")
    content = f"IMEI,ICCID,Site\n,{NEW_ICCID},Metz\n{NEW_IMEI},{NEW_ICCID},Lyon"
    assert f"row 3: iccid:{NEW_ICCID} is also in row 2" in refused("tag", "import", sheet(content), "--yes")


def test_a_struck_row_of_a_workbook_is_refused(refused, sheet):
    book = as_workbook(MIXED, lambda book: setattr(book.active["A3"], "font", Font(strike=True)))
    assert "row 3: the cell under 'Device' is struck" in refused("tag", "import", sheet(book), "--yes")


def test_a_file_that_cannot_be_read_is_named(refused, sheet, monkeypatch):
    assert "cannot read nowhere.csv" in refused("tag", "import", "nowhere.csv")
    assert "cannot be read as ascii" in refused("tag", "import", sheet("é"), "--encoding", "ascii")
    monkeypatch.setattr(importing, "MAX_ROWS", 3)
    assert "more than 3 rows" in refused("tag", "import", sheet(as_csv(MIXED)), "--yes")


def test_standard_input_is_a_sheet_and_no_answer(cli, tagged, monkeypatch, capsys):
    for flags, expected in (([], {}), (["--yes"], EXPECTED)):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(as_csv(MIXED).encode())))
        with pytest.raises(SystemExit):
            run(["tag", "import", "-", *flags])
        assert tagged() == expected
    assert "pass --yes" in capsys.readouterr().err


@pytest.mark.parametrize("tagged_before", [None, f"imei:{NEW_IMEI}", f"iccid:{NEW_ICCID}"])
def test_any_identifier_of_an_unheard_row_finds_its_tags(imported, stack, tagged, tagged_before):
    if tagged_before:
        tag(stack.resources, tagged_before, site="Lyon")
    imported(f"IMEI,ICCID,MDN,Site\n{NEW_IMEI},{NEW_ICCID},2025550199,Lyon")
    file(stack.resources, said(2, "line.suspended", {"mdn": "2025550199"}))
    assert tagged() == {f"imei:{NEW_IMEI}": {"site": "Lyon"}}
    assert fleet.find(stack, NEW_ICCID).state["line_state"] == "suspended"


def test_a_sheet_adds_no_identifier_to_a_device_that_has_been_heard(imported, stack):
    file(stack.resources, said(2, "line.suspended", {"iccid": NEW_ICCID}))
    assert f"such as imei:{NEW_IMEI} in row 2" in imported(f"IMEI,ICCID,Site\n{NEW_IMEI},{NEW_ICCID},Lyon").err
    assert fleet.matches(stack, NEW_IMEI) == []


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (f"Sigfox ID,PAC,Site\n2C30E2,{PAC},Lyon", "(a credential): PAC"),
        (f"Sigfox ID,{PAC},Site\n2C30E2,{PAC},Lyon", "credentials): (hidden)"),
        ("Sigfox ID,SIM PUK,Site\n2C30E2,12345678,Lyon", "(a credential): SIM PUK"),
        (f"Id,PAC,Site\n2C30E2,{PAC},Lyon", "(a credential): PAC"),
        (f"Device,Code,Site\n2C30E2,{PAC.lower()},Lyon", "may hold PACs, which are credentials): Code"),
        ("Device,Code,Site\nsigfox:2C30E2,1A2B 3C4D 5E6F 7081,Lyon", "may hold PACs"),
        (f"Key: {PAC}\nSigfox ID,Notes,Site\n2C30E2,its PAC is {PAC},Lyon", "may hold PACs"),
    ],
)
def test_a_pac_is_left_out_with_a_word(imported, table, tagged, content, reason):
    result = imported(content, "--json")
    assert reason in result.err
    assert tagged() == {TANK_ID: {"site": "Lyon"}}
    assert "1A2B3C4D" not in f"{result}{table.items}".upper().replace(" ", "")


@pytest.mark.parametrize(
    ("row", "flags"),
    [
        (f",{PAC},Lyon", ()),
        (f"{PAC},2C30E2,Lyon", ()),
        (f",,{'x' * 64} {PAC}", ()),
        (",1A2B3C-short,Lyon", ()),
        ("2C30F9,1A2B3C-short,Lyon", ("--column", "PAC")),
    ],
)
def test_no_error_quotes_a_credential(refused, sheet, row, flags):
    assert "1A2B" not in refused("tag", "import", sheet(f"Sigfox ID,PAC,Site\n{row}\n2C30E2,,Lyon"), *flags)


@pytest.mark.parametrize("failure", [UnavailableError("down"), SystemExit(143)])
def test_an_import_that_is_cut_short_says_so_and_a_second_run_finishes_it(cli, sheet, tagged, monkeypatch, failure):
    noted, failures = [], [None, failure]

    def note(_resources, records):
        if failures and (error := failures.pop(0)):
            raise error
        noted.extend(record.state["id"] for record in records)

    monkeypatch.setattr(changes, "_WRITTEN_AT_ONCE", 1)
    monkeypatch.setattr(changes.observer, "note", note)
    monkeypatch.setattr(changes.watches, "every", lambda _: ["a watch"])
    first = cli("tag", "import", sheet(as_csv(MIXED)), "--yes")
    assert first.code
    assert "cut short after at least 1 of 4 devices" in first.err
    assert cli("tag", "import", sheet(as_csv(MIXED)), "--yes", "--json").json["devices_changed"] == 2
    assert (tagged(), set(noted)) == (EXPECTED, set(EXPECTED))


def test_rows_that_are_looked_up_apart_are_still_compared(refused, sheet, monkeypatch):
    monkeypatch.setattr(changes, "_READ_AT_ONCE", 1)
    assert "also in row 2" in refused("tag", "import", sheet("Device,Site\n2C30F9,a\n2C30E2,b\n2c30f9,c"), "--yes")
