"""A sheet that may mean something else than is read is refused, and what cannot is not."""

import io
from zipfile import ZipFile

import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import Font

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.commands.naming import read_identifier
from carrierhook._internal.commands.operations import check
from tests.support.sheets import as_workbook
from tests.unit.sheets.test_sheets import IMEI, LINE, LINE_2, SIM, devices, read, zipped


def two_rows(heading, first, second):
    return f"MDN,{heading}\n{LINE},{first}\n{LINE_2},{second}\n"


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("Upgrade to", "Gold"), ("New", "Gold"), ("Plan from January", "Gold"), ("Neu", "IOT-1GB"), ("Neu", "Basic")],
)
def test_a_second_column_of_plans_is_refused_until_it_is_ignored(heading, cell):
    sheet = two_rows(f"Plan,{heading}", f"Small,{cell}", "Basic,")
    with pytest.raises(InvalidError, match=f"row 2 has '{cell}' under '{heading}'.*'New plan'.*--ignore-column"):
        read(sheet, action="plan")
    assert read(sheet, action="plan", ignore=[heading]).row_fields == [{"to": "Small"}, {"to": "Basic"}]


def test_an_unread_column_of_plans_must_agree_with_the_flag():
    sheet = two_rows("Upgrade to", "IOT-1GB", "IOT-1GB")
    assert len(read(sheet, action="plan", to="IOT-1GB").devices) == 2
    with pytest.raises(InvalidError, match="would be sent with 'IOT-5GB'"):
        read(sheet, action="plan", to="IOT-5GB")


@pytest.mark.parametrize(("heading", "cell"), [("Old plan", "IOT-5MB"), ("Plan cost", "1.50"), ("Used", "12 MB")])
def test_a_column_that_holds_no_new_plans_is_no_obstacle(heading, cell):
    assert read(f"MDN,Plan,{heading}\n{LINE},IOT-1GB,{cell}\n", action="plan").row_fields == [{"to": "IOT-1GB"}]


def test_an_empty_column_of_new_plans_does_not_make_the_current_ones_new():
    assert read(two_rows("Plan,New plan", "A,", "B,"), action="plan").row_fields == [{}, {}]


@pytest.mark.parametrize("placeholder", ["no change", "TBD", "n/a", "-", "?", "Same", "keep current", "\u2014"])
def test_a_placeholder_is_no_plan(placeholder):
    with pytest.raises(InvalidError, match=r"row 3: .*only stands in"):
        read(two_rows("New plan", "A", placeholder), action="plan", to="A")
    with pytest.raises(InvalidError, match="only stands in"):
        check("activate", [IMEI, SIM], {"plan": placeholder, "zip": "20001"})


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        *(("Suspend?", "yes", "No"), ("Suspend", "1", "0"), ("Sperren", "x", ""), ("Ready", "TRUE", "FALSE")),
        ("Ready", "by Friday", "no"),
        *(("Action", "suspend", "restore"), ("Keep", "", "yes"), ("Notes", "by the gate", "Do not suspend!")),
    ],
)
def test_a_column_that_leaves_rows_out_is_refused_until_it_is_ignored(heading, first, second):
    with pytest.raises(InvalidError, match=r"row 3: .*may not be meant.*--ignore-column"):
        read(two_rows(heading, first, second), action="suspend")
    assert devices(two_rows(heading, first, second), action="suspend", ignore=[heading]) == [LINE, LINE_2]


@pytest.mark.parametrize(
    "column", [("Suspend?", "yes", "Y"), ("Keep", "no", ""), ("connected", "true", "false"), ("Bars", "1", "0")]
)
def test_a_column_that_leaves_no_row_out_is_no_obstacle(column):
    assert devices(two_rows(*column), action="suspend") == [LINE, LINE_2]


def strike(place):
    return lambda book: setattr(book.active[place], "font", Font(strike=True))


def strike_a_part(book):
    book.active["A3"] = CellRichText("Tank & ", TextBlock(InlineFont(strike=True), "well"))


def strike_by_rule(book):
    book.active.conditional_formatting.add("A2:B3", FormulaRule(formula=["$C2"], font=Font(strike=True)))


SITES = [["Site", "MDN"], ["Reno", LINE], ["Lyon", LINE_2]]


@pytest.mark.parametrize("change", [strike("A3"), strike("B3"), strike_a_part, strike_by_rule])
def test_a_row_that_is_struck_through_is_refused(change):
    with pytest.raises(InvalidError, match=r"row 3: .* is struck through|a rule .* strikes"):
        read(as_workbook(SITES, change))


def test_a_struck_cell_does_no_harm_in_a_column_that_is_ignored():
    assert devices(as_workbook(SITES, strike("A3")), ignore=["Site"]) == [LINE, LINE_2]


def test_a_struck_part_of_a_shared_string_is_found():
    runs = "".join(
        f'<si><r><t>{name[:2]}</t></r><r><rPr><strike{how}/></rPr><t xml:space="preserve">{name[2:]}</t></r></si>'
        for name, how in (("Reno", ' val="0"'), ("Lyon", ""))
    )
    with ZipFile(io.BytesIO(as_workbook(SITES))) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with pytest.raises(InvalidError, match=r"^row 3: [^.]* is struck through"):
        read(zipped(members | {"xl/more/sharedStrings.xml": f"<sst>{runs}</sst>"}))


@pytest.mark.parametrize("name", ["~~Pump~~", "P\u0336u\u0336m\u0336p\u0336"])
def test_pasted_text_that_is_struck_through_is_refused(name):
    with pytest.raises(InvalidError, match=r"row 2: .* is struck through"):
        read(f"Site,MDN\n{name},{LINE}\n")


@pytest.mark.parametrize(
    "text", [f"2 {LINE}", "3 (202) 555-0101", f"1000 {LINE}", f"1 {IMEI}", f"{LINE} 2", f"2-{LINE}", f"{IMEI} 1"]
)
def test_a_number_beside_an_identifier_is_not_glued_to_it(text):
    with pytest.raises(InvalidError, match="and another number"):
        check("suspend", [text])
    with pytest.raises(InvalidError, match="row 2: "):
        read(f"{LINE_2}\n{text}\n")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *(("1 202 555 0101", LINE), (f"1 {LINE}", LINE), ("35 999900 000004 2", IMEI), (f"{IMEI[:14]} 2", IMEI)),
        *((f"{SIM[:5]} {SIM[5:]}", SIM), ("254 12345678", "25412345678"), ("msisdn:44 2079460000", "442079460000")),
    ],
)
def test_an_identifier_may_be_typed_in_groups(text, value):
    assert read_identifier(text).value == value


@pytest.mark.parametrize(
    ("sheet", "passed_over"),
    [
        (f"Site,MDN\nx,{LINE}\ny,{LINE_2}\nNote: as agreed\nPrepared by,Ann\nTotal: 2\n", [4, 5, 6]),
        (f"{LINE}\n{LINE_2}\nPrepared by Ann, 2030-01-31\n", [3]),
        (f"{LINE} # north, by the gate\n{LINE_2}  #south\n", [1, 2]),
        (f"Site,MDN\nTotal,{LINE}\nReno,{LINE_2}\n", []),
        (f"Site,MDN\nReno,{LINE}\nCount,202-555-0103\n", []),
    ],
)
def test_what_cannot_mean_another_device_is_accepted_and_listed(sheet, passed_over):
    assert (devices(sheet), [one.row for one in read(sheet).passed_over]) == ([LINE, LINE_2], passed_over)


@pytest.mark.parametrize(
    "sheet",
    [
        f"MDN\n{LINE}\nNote: the rest stay on\n{LINE_2}\n",
        f"MDN\n{LINE}\nNote: also {LINE_2}\n",
        f"MDN\n{LINE} # or {LINE_2}\n",
        f"MDN\n{LINE_2}\n{LINE} # do not suspend\n",
        f"Site,MDN\nReno,{LINE}\nLyon,{LINE_2}\nTotal,{int(LINE) + int(LINE_2)}\n",
        f"MDN,Suspend?\n{LINE_2},yes\n{LINE} # north,no\n",
        f"Site,MDN,Bytes\nx,{LINE},3000000000\nTotal,3000000000,\n",
    ],
)
def test_a_remark_or_total_that_may_change_the_devices_is_refused(sheet):
    with pytest.raises(InvalidError, match=r"row \d: (?!it has nothing)"):
        read(sheet)


def test_among_names_a_note_is_a_name():
    assert devices("Name\nPump 1\nSource: north\n") == ["Pump 1", "Source: north"]


@pytest.mark.parametrize("rest", [f"Device\n{LINE}", f"Device,Site\n{LINE},Lyon", "Device,Site\nPump 1,Lyon"])
def test_a_lone_word_right_above_the_headings_is_a_title(rest):
    sheet = read(f"Assets\n{rest}\n")
    assert (len(sheet.devices), [one.text for one in sheet.passed_over]) == (1, ["Assets"])
    assert len(read("Assets\nLine\nPump 1\n").devices) == 2
