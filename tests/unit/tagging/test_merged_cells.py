"""A merged cell means what it shows, in an asset sheet and in a command's."""

import pytest
from openpyxl.styles import Font
from openpyxl.worksheet.cell_range import CellRange

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.sheets import merges
from carrierhook._internal.sheets.devices import Choices
from carrierhook._internal.tagging.sigfox_sheet import read_sigfox_sheet
from tests.support.sheets import as_workbook
from tests.support.tagged_fleet import GATE_ID, PUMP_ID
from tests.unit.sheets.test_sheets import read

ONE, TWO, PAC = "2025550101", "2025550102", "1A2B3C4D5E6F7081"


def merged(rows, *ranges, struck=None):
    def change(book):
        book.active.merged_cells.ranges.update(map(CellRange, ranges))  # merge_cells() would make each cell
        if struck:
            book.active[struck].font = Font(strike=True)

    return as_workbook(rows, change)


@pytest.mark.parametrize("customers", ["B3:B4", "B3:XFD1048576"])
def test_each_row_gets_the_value_and_a_title_stays_a_title(cli, sheet, tagged, customers):
    book = merged([["Assets"], ["MDN", "Customer"], [ONE, "Acme"], [TWO], ["Total: 2"]], "A1:B1", customers)
    cli("tag", "import", sheet(book), "--yes")
    assert tagged() == {PUMP_ID: {"customer": "Acme"}, GATE_ID: {"customer": "Acme"}}


def test_a_merged_plan_is_each_rows_and_a_merged_heading_is_no_value():
    book = merged([["Winter", "New plan"], ["MDN", "", "Site", "Town"], [ONE, "Gold"], [TWO]], "B1:B2", "B3:B4")
    assert read(book, action="plan").row_fields == [{"to": "Gold"}] * 2
    assert read(merged([["MDN", "New plan"], [ONE]], "B1:B2"), action="plan", to="S").row_fields == [{}]
    assert len(read(merged([["MDN"], [ONE]], "A2:A9")).devices) == 1


@pytest.mark.parametrize(
    ("book", "cause"),
    [
        (merged([["MDN", "Site"], [ONE, "a"], ["", "b"]], "A2:A3"), "also in row 2, with another site"),
        (merged([["MDN", "Site", "Town"], [ONE, "a"], [TWO, "b", "c"]], "B2:C2"), "row 2: a cell is merged across"),
        (merged([["MDN", "Site"], [ONE, "a"], [TWO, "b"]], "B2:B3"), "row 3: a merged cell hides"),
        (merged([["MDN", "Site"], [ONE, "a"], [TWO]], "B2:B3", struck="B2"), "row 3: the cell under 'Site' is struck"),
        (merged([["MDN", "Site"], [ONE, 10**17], [TWO]], "B2:B3"), "row 3: a spreadsheet has turned"),
        (merged([["MDN", "PIN", "Site"], [ONE, "9876", "a"], ["", "", "b"]], "B2:B3"), "under 'MDN' in 'b'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_merged_cell_in_doubt_is_refused_by_its_row(refused, sheet, book, cause):
    assert cause in refused("tag", "import", sheet(book), "--yes")


def test_a_sheet_of_pacs_is_read_alike():
    rows = [["ID", "PAC", "Site", "Town"], ["2C30F1", PAC, "Lyon"], ["2C30F2", PAC[::-1], "", "c"]]
    assert [one.tags["site"] for one in read_sigfox_sheet(merged(rows, "C2:C3"), Choices()).devices] == ["Lyon"] * 2
    with pytest.raises(InvalidError, match="row 2: a cell is merged across"):
        read_sigfox_sheet(merged(rows, "C2:D2"), Choices())


def test_the_merged_cells_are_limited(monkeypatch):
    monkeypatch.setattr(merges, "MAX_MERGED_CELLS", 1)
    with pytest.raises(InvalidError, match="more than 1 merged cells"):
        read(merged([["MDN", "Site"], [ONE, "a"], [TWO]], "B2:B3"))


def test_a_merged_identifier_names_one_device_in_each_row():
    sheet = read(merged([["MDN", "New plan"], [ONE, "S"], ["", "L"]], "A2:A3"), action="plan")
    assert sheet.devices[0] == sheet.devices[1]
