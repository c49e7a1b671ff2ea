"""Each row of a sheet is a device, a refusal, or listed as passed over."""

import io
import subprocess
import sys
import zipfile
from datetime import date

import pytest

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.ids import content_id
from carrierhook._internal.commands.actions import ACTIONS
from carrierhook._internal.commands.orders import read_order
from carrierhook._internal.sheets import delimited, reading, workbook
from carrierhook._internal.sheets.devices import Choices, read_device_sheet
from carrierhook._internal.sheets.reading import read_grid
from tests.support.sheets import as_drawn, as_workbook

IMEI, IMEI_2, IMSI = "359999000000042", "359999000000043", "311480000000042"
SIM, SIM_2 = "89148000004200000042", "89148000004200000043"
LINE, LINE_2, PERSON = "2025550101", "2025550103", "2025550102"


def read(sheet, *columns, action=None, ignore=(), worksheet=None, **flags):
    raw = sheet if isinstance(sheet, bytes) else sheet.encode()
    return read_device_sheet(raw, Choices(columns, ignore, worksheet), ACTIONS.get(action), flags)


def devices(*arguments, **options):
    return [" ".join(one.value for one in named) for named in read(*arguments, **options).devices]


@pytest.mark.parametrize(
    ("sheet", "meant"),
    [
        (f"Site,Jan MB,Feb MB,Mar MB,MDN,Plan,Contact phone\n7,120,340,210,{LINE},IOT,{PERSON}\n", [LINE]),
        (f"Device name,Technician phone\nPump 1,{PERSON}\n", ["Pump 1"]),
        (f"Device name,Phone\nPump 1,{PERSON}\n", ["Pump 1"]),
        (f"Name,Owner phone\nPump 1,{PERSON}\n", ["Pump 1"]),
        (f"Wireless #,Owner phone\n{LINE},{PERSON}\n", [LINE]),
        (f"Phone,ICCID,Old ICCID,Foreman MDN\n{PERSON},{SIM},{SIM_2},{PERSON}\n", [SIM]),
        (f"Phone number\n{LINE}\n", [LINE]),
        (f"MDN,MSISDN\n{LINE},1{LINE}\n", [LINE]),
        (f"Unit,IMEI,CCID\nT7,{IMEI},{SIM}\n", [f"{IMEI} {SIM}"]),
        (f"Wireless Number,Device ID,SIM\n,{IMEI},{SIM}\n", [f"{IMEI} {SIM}"]),
        (f"ID,ICCID,Wireless\n{IMEI},{SIM},yes\n", [SIM]),
        (f",,{IMEI},{SIM},VZW120001234567,Trucks,,,,,\n,,,{SIM_2},,,{PERSON},{IMEI_2},,,\n", [f"{IMEI} {SIM}", SIM_2]),
        (f",,{IMEI},{SIM},,,,,,,\n", [f"{IMEI} {SIM}"]),
        (f"Pump,{PERSON},{SIM},1893456000000\nTank,{PERSON},{SIM_2},1893456000001\n", [SIM, SIM_2]),
        (f"imei iccid\n{IMEI} {SIM}\n{IMEI_2} {SIM_2}\n", [f"{IMEI} {SIM}", f"{IMEI_2} {SIM_2}"]),
        (f"{IMEI},{SIM}\n{SIM_2}\n", [f"{IMEI} {SIM}", SIM_2]),
        (f"1. {LINE}\n2. {LINE_2}\n", [LINE, LINE_2]),
        (f"```csv\nMDN\n{LINE}\n```\n", [LINE]),
        ("Name\nSum\nPump 1\nTotal\n", ["Sum", "Pump 1"]),
        (f"Line,Name,Contact\n1,Pump 1,{PERSON}\n", ["Pump 1"]),
        (f"Sites, 2030-01-31\nAs of, 2030-01-31\nSite;MDN\nx;{LINE}\n", [LINE]),
        (f"Order       Cost  Site  MDN\n4000000000  1,50        {LINE}\n", [LINE]),
        ("2,025,550,101\n", [LINE]),
        (f"# a customer's SIMs\n{SIM}\n#{SIM_2}\n", [SIM]),
        ("Name\nPump 1\nUnit, north\n", ["Pump 1", "Unit, north"]),
        (f"Pump 1\nPump 2\n{LINE}\n", ["Pump 1", "Pump 2", LINE]),
        ("Pump 1\nUnit\n#North\nTotal 2\n", ["Pump 1", "Unit", "#North", "Total 2"]),
        ("Name\nPump, north\nDevice\n", ["Pump, north", "Device"]),
        ("Name,Site\nPump 1,x\nDevice,Line\n", ["Pump 1", "Device"]),
        (f"202-555-010\n{LINE}\n", ["202555010", LINE]),
        (f"Name,ICCID\n#4 Well,{SIM}\nTotal,{SIM_2}\n", [SIM, SIM_2]),
        (f'ICCID,Notes\n{SIM},"call\n{PERSON}"\n{SIM_2},\n', [SIM, SIM_2]),
        (f"Name\t\tMDN\t\tContact\nA long name\t{LINE}\t{PERSON}\n", [LINE]),
        (f"Site   MDN         Contact\n       {LINE}  {PERSON}\nReno   {LINE_2}\n", [LINE, LINE_2]),
        (f'┌──────┬───┐\n│ imei │ x │\n├──────┼───┤\n│ {IMEI} │ " │\n└──────┴───┘\n', [IMEI]),
    ],
)
def test_a_sheet_gives_the_devices_that_it_means(sheet, meant):
    assert devices(sheet) == meant


@pytest.mark.parametrize(
    ("sheet", "cause"),
    [
        (f"Name,Phone\nAnn,{PERSON}\n", "may be a person's; choose it with --column Phone or --column Name"),
        (f"Site,Mobile number\nReno,{PERSON}\n", "--column 'Mobile number'"),
        (f"Technician phone\n{PERSON}\n", "--column HEADING"),
        (f"Technicians on call\nPhone\n{PERSON}\n", "--column Phone"),
        (f"MDN,Contact phone\n,{PERSON}\n", "--column HEADING"),
        (f"MDN,Contact phone\n{LINE},{PERSON}\n,{PERSON}\n", "row 3: there is no identifier under 'MDN'"),
        (f"Pump 1,{PERSON}\nPump 2,{PERSON}\n", "--column 2"),
        (f"{LINE},{PERSON}\n{LINE_2},{PERSON}\n", "--column 1 or --column 2"),
        (f"{LINE},{PERSON}\n", "a person's phone"),
        (f"Pump,{SIM}\nTank,{PERSON}\n", "--column 2"),
        (f"{SIM},{SIM_2}\n{SIM_2},{SIM}\n", "--column 1 or --column 2"),
        (f"ICCID,SIM\n{SIM},{SIM_2}\n", "two identifiers of one kind"),
        (f"Site,MDN,Contact\nx,{LINE},{PERSON}\n{LINE_2},{PERSON}\n", "row 3: it has 2 cells"),
        (f"MB,Contact,MDN\n1,{PERSON},{LINE}\n1,200,{PERSON},\n", "row 3: it has 4 cells"),
        (f"ICCID,Site\n{SIM},Reno,{SIM_2}\n", "row 2: it has more cells"),
        (f"ICCID\n{SIM}\n{LINE}\n", "row 3: .*no ICCID"),
        (f"IMEI,ICCID\n{IMSI},{SIM}\n", "row 2: .*IMSI"),
        (f"ICCID\n{SIM}\npending\n", "row 3: .*no ICCID"),
        (f"x,{SIM}\ny,pending\n", "row 2: 'pending' under 'column 2' is no identifier"),
        (f'Name,ICCID\n"Pump 1,{SIM}\nPump 2",{SIM_2}\n', "row 2: a quote opens"),
        (f'ICCID,Site\n{SIM},"Reno\nx,y\n', "row 2: a quote opens"),
        ('Name,Site\n"Pump 1\nPump 2",x\n', "several lines"),
        (f"Name,ICCID\n# Pump,{SIM}\nTank,{SIM_2}\n", "row 2: .*a device or a comment"),
        (b"\xd0\xcf\x11\xe0", r"\.xls workbook"),
        (f"Name,ICCID\nTank,{SIM}\n#North,\n", "row 3: there is no identifier"),
        ("Pump 1,Reno\nUnit,Lyon\nPump 3,Rome\n", "--column 1"),
        (f"Device ID,Line\n{LINE},{PERSON}\n", "--column 'Device ID' or --column Line"),
        (f"Site,MDN\nx,{LINE}\nTotal,4051100204\n", "row 3: .*a total or a device"),
        (f"Phone,Site\n{PERSON},Reno\n", "--column Phone"),
        (f"SIM,Site\n{IMEI},Reno\n8914,Lyon\n", "row 3: .*no IMSI"),
        ("Site,ICCID\n", "lists no device"),
        ("Name,Site\nTotal: 0,\n", "lists no device"),
        (f"{LINE},{PERSON},4000000000", "a row of its own"),
        (f"Device,MB\n{LINE_2},1\n{LINE}  1007,120\n", "one number or several"),
        (b"<html><table>", "HTML"),
    ],
)
def test_a_doubt_is_refused_with_the_way_to_settle_it(sheet, cause):
    with pytest.raises(InvalidError, match=cause):
        read(sheet)


@pytest.mark.parametrize(
    ("sheet", "column"),
    [
        (f"Name,Phone\nAnn,{LINE}\n", " phone"),
        (f"Liste\nGerät;Rufnummer\nAnn;{LINE}\n", "Rufnummer"),
        (f"MDN,Contact phone\n{PERSON},{LINE}\n", "contact_phone"),
        (f"{PERSON},{LINE}\n", "2"),
        (f"B,{LINE},{PERSON}\n", "b"),
    ],
)
def test_a_named_column_settles_the_doubt(sheet, column):
    assert devices(sheet, column) == [LINE]


@pytest.mark.parametrize(("column", "cause"), [("ICCID", "no column 'ICCID'; there are 'MDN'"), ("MDN", "1 or 2")])
def test_a_named_column_must_be_exactly_one(column, cause):
    with pytest.raises(InvalidError, match=cause):
        read(f"MDN,MDN\n{LINE},{PERSON}\n", column)


def test_an_imsi_never_stands_in_for_an_imei():
    (named,) = read(f"SIM ICCID,SIM IMSI\n{SIM},{IMSI}\n").devices
    assert [one.likely_kind for one in named] == ["iccid", "imsi"]


def test_every_column_and_every_other_row_is_accounted_for():
    sheet = read(f"Prepared by,{PERSON}\n\nSite,MDN\n---,---\nx,{LINE}\n# gone\nSite,MDN\ny,{LINE_2}\nTotal,2\n")
    assert (sheet.used, sheet.ignored) == ([("MDN", "device")], ["Site"])
    assert [(one.row, one.reason) for one in sheet.passed_over] == [
        (1, "above the headings"),
        (4, "a rule"),
        (6, "a comment"),
        (7, "the headings again"),
        (9, "a footer"),
    ]


@pytest.mark.parametrize("style", ["psql", "mysql", "markdown", "spaces"])
def test_a_pasted_table_becomes_cells_whatever_they_hold(style):
    rows = [["Asset", "Room", "Cost"], ["Fork lift", "", "1,200"], ["Pump; old", "B 2", "7"]]
    grid = read_grid(as_drawn(rows, style).encode())
    assert [row.cells for row in grid.rows[:3]] == rows


ACTIVATION = f"IMEI,ICCID,Plan,Zip,Account\n{IMEI},{SIM},IOT-1GB,2139,Acme\n{IMEI_2},{SIM_2},,60601-1234,Acme\n"


def test_each_row_has_its_own_values_and_a_flag_fills_the_gaps():
    sheet = read(ACTIVATION, action="activate", plan="IOT-1GB")
    assert (sheet.row_fields, sheet.ignored) == ([{"plan": "IOT-1GB", "zip": "02139"}, {"zip": "60601"}], ["Account"])
    with pytest.raises(InvalidError, match=r"row 3: .* no value for 'plan'"):
        read_order(ACTIONS["activate"], sheet.devices, {}, sheet.row_fields)


def test_a_flag_that_contradicts_a_column_is_refused_until_one_gives_way():
    with pytest.raises(InvalidError, match=r"row 2 has 'IOT-1GB'.*leave out --plan.*--ignore-column Plan$"):
        read(ACTIVATION, "IMEI", "ICCID", action="activate", plan="IOT-50MB")
    assert read(ACTIVATION, action="activate", plan="IOT-50MB", ignore=["plan"]).row_fields[0] == {"zip": "02139"}
    with pytest.raises(InvalidError, match="both"):
        read_order(ACTIONS["plan"], [LINE], {"to": "A"}, [{"to": "B"}])


@pytest.mark.parametrize(("headings", "new"), [("Plan,New plan", "B"), ("Plan,Current plan", "A")])
def test_the_new_plan_is_told_from_the_current_one(headings, new):
    assert read(f"MDN,{headings}\n{LINE},A,B\n", action="plan").row_fields == [{"to": new}]


@pytest.mark.parametrize(
    ("columns", "cause"),
    [("Plan\n{},#N/A", "cannot be used"), ("Zip\n{},ABCDE", "five digits"), ("Plan,Rate plan\n{},A,B", "same thing")],
)
def test_a_value_that_cannot_be_sent_is_refused(columns, cause):
    with pytest.raises(InvalidError, match=cause):
        read("ICCID," + columns.format(SIM), action="activate")


def test_verizons_upload_file_gives_each_row_its_sku():
    sheet = read(f",,,{SIM},VZW120001234567,Trucks,,,,,\n,,{IMEI},{SIM_2},,,,,,,\n", action="activate")
    assert sheet.row_fields == [{"sku": "VZW120001234567"}, {}]


def test_rows_values_stay_with_their_devices_and_count_in_the_fingerprint():
    def order(*plans):
        return read_order(ACTIONS["activate"], [IMEI, SIM, f"{IMEI_2} {SIM_2}"], {"zip": "20001"}, list(plans))

    one = order({"plan": "A"}, {}, {"plan": "B"})
    assert one.row_fields == [{"plan": "A"}, {"plan": "B"}]
    assert one.fingerprint != order({"plan": "B"}, {}, {"plan": "A"}).fingerprint
    assert read_order(ACTIONS["restore"], [LINE], {}, [{}]).fingerprint == content_id("restore", [[LINE]], {})
    with pytest.raises(InvalidError, match="takes no 'timeout' from a row"):
        read_order(ACTIONS["restore"], [LINE], {}, [{"timeout": 5}])


def test_a_workbook_gives_its_cells_as_they_are_shown():
    def pad(book):
        book.active["B2"].number_format = "00000"

    grid = read_grid(as_workbook([["a"], [int(IMEI), 2139, 1.5, date(2030, 1, 31), True]], pad))
    assert [row.cells for row in grid.rows] == [["a", "", "", "", ""], [IMEI, "02139", "1.5", "2030-01-31", "TRUE"]]


def hide(book):
    book.active.row_dimensions[3].hidden = True


def add_sheet(book):
    book.create_sheet("Spares").append([SIM_2])


def zipped(members):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return saved.getvalue()


def rewritten(raw, old, new):
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in content for content in members.values())
    return zipped({name: content.replace(old, new) for name, content in members.items()})


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: as_workbook([["ICCID"], [SIM], [int(SIM_2)]]), "row 3: .*rounded"),
        (lambda: as_workbook([["IMEI"], [int(f"{IMEI}1")]]), "row 2: .*rounded"),
        (lambda: as_workbook([["ICCID"], [SIM], ["=B3&C3"]]), "row 3: a formula has no result"),
        (lambda: as_workbook([["ICCID"], [SIM], [SIM_2]], hide), "row 3 is hidden"),
        (lambda: as_workbook([[SIM]], add_sheet), "several sheets: 'Sheet', 'Spares'"),
        (lambda: zipped({"content.xml": ""}), r"\.ods"),
        (lambda: zipped({"xl/workbook.xml": " " * 5_000_000}), "unpacks to 4 MB"),
        (lambda: zipped({"xl/workbook.xml": "<"}), "damaged"),
    ],
)
def test_a_workbook_that_cannot_be_trusted_is_refused(make, cause):
    with pytest.raises(InvalidError, match=cause):
        read(make())


def test_a_workbook_is_read_whole_and_only_its_used_cells_must_be_sound():
    raw = as_workbook([["ICCID", "Bytes"], [SIM, 10**17], [SIM_2, "=B2"]], add_sheet)
    assert devices(rewritten(raw, b'ref="A1:B3"', b'ref="A1:B2"'), worksheet="sheet") == [SIM, SIM_2]
    assert devices(raw, worksheet="Spares") == [SIM_2]


def test_too_many_rows_are_refused_before_they_are_parsed(monkeypatch):
    with pytest.raises(InvalidError, match="more than 5 rows"):
        read_grid(b"a\n" * 1100, most_rows=5)
    book = as_workbook([["a"]] * 1100)
    monkeypatch.delattr(workbook, "load_workbook")
    monkeypatch.delattr(reading, "decode")
    with pytest.raises(InvalidError, match="more than 5 rows"):
        read_grid(book, most_rows=5)
    with pytest.raises(InvalidError, match="more than 50,000 rows"):
        read(f"{SIM}\n" * 500_000)
    with pytest.raises(InvalidError, match="more than 50,000 rows"):
        read("\n" * 3_000_000)


@pytest.mark.parametrize(
    ("module", "limit", "make"),
    [
        (reading, "MAX_BYTES", bytes),
        (delimited, "MAX_CELLS", bytes),
        (workbook, "MAX_CELLS", lambda _: as_workbook([[1] * 9])),
    ],
)
def test_too_many_bytes_or_cells_are_refused(monkeypatch, module, limit, make):
    monkeypatch.setattr(module, limit, 5)
    with pytest.raises(InvalidError, match="it has more than"):
        read_grid(make(b"a,b,c,d,e,f,g"))


@pytest.mark.parametrize("form", ["[{}]", "{}"])
def test_too_many_devices_on_one_line_are_refused(form):
    with pytest.raises(InvalidError, match="more than 50,000"):
        read(form.format(",".join([LINE] * 50_001)))


def test_openpyxl_is_loaded_only_for_a_workbook():
    check = "import sys, carrierhook_cli.device_lists as d; d.read_list(b'Pump'); sys.exit('openpyxl' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0
