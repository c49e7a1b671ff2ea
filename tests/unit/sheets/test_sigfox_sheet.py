import re

import pytest
from openpyxl.styles import Font

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.sheets.devices import Choices
from carrierhook._internal.tagging.sigfox_sheet import read_sigfox_sheet
from tests.support.sheets import as_csv, as_drawn, as_workbook

ONE, TWO = "9F3B7C1D5E8A2046", "1234567890123456"
ROWS = [["Device ID", "PAC", "Name", "Height (cm)"], ["002c30f1", ONE.lower(), "Café", "240"], ["1E2345", TWO, "", "9"]]


def read(raw, **choices):
    return read_sigfox_sheet(raw.encode() if isinstance(raw, str) else raw, Choices(**choices))


@pytest.mark.parametrize(
    "raw",
    [
        as_csv(ROWS),
        as_csv(ROWS, ";").encode("cp1252"),
        as_csv(ROWS, "\t").encode("utf-16"),
        as_drawn(ROWS, "markdown"),
        as_workbook(ROWS),
        "PAC list\n" + as_csv([*ROWS, ROWS[1], ["Total: 2"]]),
        as_csv([ROWS[0], ['="0x2C30F1"', "9F3B-7C1D-5E8A-2046", "Café", "240"], ROWS[2]]),
    ],
    ids=range(7),
)
def test_every_form_of_a_sheet_gives_the_same_devices(raw):
    sheet = read(raw)
    assert [(one.id, one.pac, one.name, one.tags) for one in sheet.devices] == [
        ("2C30F1", ONE, "Café", {"name": "Café", "height_cm": "240"}),
        ("1E2345", TWO, "", {"height_cm": "9"}),
    ]
    assert ONE not in f"{sheet.devices}{list(sheet.describe())}{sheet.as_json()}".upper()


def test_ids_and_pacs_need_no_headings():
    sheet = read(f"{ONE};2C30F1;Pac man\n")
    assert [(one.id, one.pac, one.tags) for one in sheet.devices] == [("2C30F1", ONE, {})]
    assert "Left out (no heading): column 3" in sheet.describe()


def test_the_columns_can_be_chosen_and_what_is_passed_over_is_told():
    text = f"Unit,PAC,Old PAC,Note,Indoor\n2C30F1,{ONE},{TWO},was {TWO},no\n2C30F1,{ONE},,,no\nTotal: 1\n"
    sheet = read(text, columns=["Unit"], ignored_columns=["Old PAC"])
    assert [(one.pac, one.tags) for one in sheet.devices] == [(ONE, {"indoor": "no"})]
    assert sheet.passed_over == [(3, "the same as row 2"), (4, "a note")]


def test_an_id_that_may_have_been_a_number_gets_a_warning():
    assert "check 234500 (row 2)" in read(as_workbook([["ID", "PAC"], [2345e2, ONE]])).warnings[0]


def strike(book):
    book.active["A2"].font = Font(strike=True)


@pytest.mark.parametrize(
    ("raw", "cause"),
    [
        ("", "no column of PACs"),
        ("ID,PAC\n", "lists no device"),
        (f"ID,Code\n2C30F1,{ONE}\n", "no column of PACs"),
        (f"Unit,PAC\n2C30F1,{ONE}\n", "--column HEADING"),
        (f"ID,Device,PAC\n1,2C30F1,{ONE}\n", "--column ID or --column Device"),
        (f"ID,PAC,New PAC\n2C30F1,{ONE},{TWO}\n", "which column has the PACs"),
        (f"ID,PAC\n1.20E+35,{ONE}\n", "turned the ID into a number"),
        (as_workbook([["ID", "PAC"], [12e34, ONE]]), "turned the ID into a number"),
        (as_workbook([["ID", "PAC"], ["2C30F1", int(TWO)]]), "turned the PAC of 2C30F1 into a number"),
        (as_workbook([["ID", "PAC", "X"], ["2C30F1", ONE, int(TWO)]]), "has changed a cell"),
        (as_workbook([["ID", "PAC"], ["2C30F1", ONE]], strike), "struck through"),
        ("ID,PAC\n2C30F1,1.23457E+15\n", "into a number"),
        (f"ID,PAC\n{ONE},2C30F1\n", "row 2: it has no Sigfox ID"),
        (f"ID,PAC\n000,{ONE}\n", "no Sigfox ID"),
        (f"ID,PAC\n2C30F1,{ONE}\nalso 2C30F2 {TWO}\n", "row 3: it has no Sigfox ID"),
        (f"ID,PAC\n2C30F1,{ONE[1:]}\n", "has 15 characters"),
        (f"2C30F1,{ONE[1:]},Pac man\n2C30F2,{TWO},Lyon\n", "row 1: the PAC of 2C30F1"),
        (f"ID,PAC\n2C30F1,{ONE}\n2C30F2\n", "this cell is empty"),
        (f"ID,PAC\n2C30F1,{ONE}\n02c30f1,{TWO}\n", "2C30F1 is also in row 2"),
        (f"ID,PAC,Site\n2C30F1,{ONE},a\n2C30F1,{ONE},b\n", "with other values"),
        (f"ID,PAC\n2C30F1,{ONE}\n2C30F2,{ONE}\n", "its PAC is also in row 2"),
        (f"ID,PAC,Name\n2C30F1,{ONE},tank{ONE}\n", "also in another cell"),
        (f"ID,PAC,Name\n2C30F1,{ONE},Lyon,north\n", "more cells"),
        (f"ID,PAC,Name\n2C30F1,{ONE},{'n' * 101}\n", "up to 100 characters"),
        (f"ID,PAC,Add?\n2C30F1,{ONE},yes\n2C30F2,{TWO},no\n", "may not be meant"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) and "\n" not in value else "",
)
def test_a_doubtful_sheet_is_refused_without_a_piece_of_a_pac(raw, cause):
    with pytest.raises(InvalidError, match=re.escape(cause)) as refusal:
        read(raw)
    assert not re.search(f"{ONE[2:8]}|{TWO[2:8]}", str(refusal.value), re.I)


def test_too_many_rows_are_refused(monkeypatch):
    monkeypatch.setattr("carrierhook._internal.tagging.sigfox_sheet.MAX_ROWS", 1)
    with pytest.raises(InvalidError, match="more than 1 rows"):
        read(as_csv(ROWS))


def test_the_column_of_pacs_cannot_be_named_as_the_ids():
    with pytest.raises(InvalidError, match="one column of ids"):
        read(as_csv(ROWS), columns=["PAC"])
