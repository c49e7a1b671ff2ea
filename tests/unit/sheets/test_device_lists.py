"""Lists of devices as people save them."""

import pytest

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.commands.bodies import call_for
from carrierhook._internal.commands.targets import Target
from carrierhook_cli._internal.device_lists import read_list

A, B = "89148000004200000011", "89148000004200000022"


def values(text, encoding="utf-8"):
    return [[one.value for one in named] for named in read_list(text.encode(encoding))]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        f"{A}\n{B}",
        f"{A}, {B}\n",
        f"iccid\r{A}\r\r{B}\r",
        f"Lines in Zürich, 2030-01-31\r\n\r\nSite;ICCID;Account\r\nSüd;{A};0000424242-00001\r\n;;\r\nNord;{B};\r\n",
        f"sep=|\nName|SIM\nPump 1|'{A}\nPump 2|{B}F\nTotal: 2\n",
        f'Name\tICCID\n"Pump, north"\t="{A}"\nPump 2\t{B[:4]} {B[4:12]} {B[12:]}\n',
        f'["{A}", {{"iccid": "{B}"}}]',
    ],
)
def test_every_ordinary_form_gives_the_same_devices(text, encoding):
    assert values(text, encoding) == [[A], [B]]


def test_a_row_is_one_device_with_all_its_identifiers():
    assert values(f"IMEI,ICCID,Phone\n359999000000001,{A},+1 (202) 555-0101\n")[0][:2] == ["359999000000001", A]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("8.9148E+19", "a spreadsheet has turned"),
        ('"8,9148E+19"', "a spreadsheet has turned"),
        ("3.59999E+14", "a spreadsheet has turned"),
        ("89148000004200000000", "ends in zeros"),
    ],
)
def test_what_a_spreadsheet_damaged_is_refused_with_its_row(cell, cause):
    with pytest.raises(InvalidError, match=f"row 5: .*{cause}"):
        values(f"Export\n\nICCID,Site\n{A},x\n{cell},y\n")


@pytest.mark.parametrize(("raw", "cause"), [(b"", "no device"), (b"ICCID\n", "no device"), (b"PK\x03\x04", "workbook")])
def test_a_file_without_devices_is_named(raw, cause):
    with pytest.raises(InvalidError, match=cause):
        read_list(raw)


@pytest.mark.parametrize("targets", [[], [Target({}, [], "1-1")], [Target({"mdn": " "}, ["mdn"], "1-1")]])
def test_no_request_can_be_made_without_devices(targets):
    with pytest.raises(InvalidError, match="each of its devices"):
        call_for("restore", {}, "1-1", targets)
