"""Whatever the sheet, the result is exactly the devices that its author meant, or a refusal."""

import csv
from collections import Counter
from typing import NamedTuple

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.sheets.devices import read_device_sheet
from tests.support.sheets import as_csv, as_drawn, as_workbook

NAMES = ["Pump {}", "#{} Well", "São João {}", "Total Wine {}", "Tank, north {}", 'The "old" {}', "SIM rack {}"]
DEVICE_HEADINGS = {
    "imei": ["IMEI", "Device IMEI", "imei_number", "Device ID", "Modem IMEI (15 digits)"],
    "iccid": ["ICCID", "CCID", "SIM", "SIM ICCID", "SIM card #", "simIccid"],
    "mdn": ["MDN", "Wireless #", "Wireless Number", "MTN", "Line", "Phone", "Mobile number"],
    "name": ["Name", "Device name"],
}
PHONE_HEADINGS = ["Contact phone", "Technician phone", "Owner MDN", "Phone (driver)", "Foreman", "Notfall", "Site cell"]
DECOYS = {
    "Jan MB": lambda n: str(100 + n),
    "Feb MB": lambda n: str(340 + n),
    "Bytes": lambda n: f"{7_120_340_210 + n:,}",
    "Order no": lambda n: str(4000000000 + n),
    "Cost": lambda n: f"{n},50",
    "Site": lambda n: ["Reno", "Zürich; Süd", "Lyon, quai 2", ""][n % 4],
    "Seen": lambda n: f"2030-01-{n + 1:02} 10:00",
    "Seen (ms)": lambda n: str(1893456000000 + n),
    "Account": lambda n: "0000424242-00001",
    "Notes": lambda n: ["", "call 202-555-0199", "n/a"][n % 3],
}
TITLES = [["Fleet export"], ["Lines in Zürich, 2030-01-31"], ["Prepared by", "202-555-0198"], ["# all SIMs"], []]
FOOTERS = [["Total: 3"], ["Generated on 2030-01-31"], ["3 devices"], []]
FORMS = [",", ",", ";", "\t", "|", "psql", "mysql", "markdown", "spaces", "xlsx"]
SPELLINGS = {
    "imei": [str, "'{}".format, lambda one: f"{one[:2]}-{one[2:8]}-{one[8:]}", "{}.0".format],
    "iccid": [str, '="{}"'.format, "{}F".format, lambda one: f"{one[:4]} {one[4:12]} {one[12:]}"],
    "mdn": [str, "+1{}".format, lambda one: f"({one[:3]}) {one[3:6]}-{one[6:]}", "\u202a{}\u202c".format],
    "name": [str],
}
DAMAGE = [lambda one: one[:7], lambda one: "8.9148E+19", lambda one: "pending", lambda one: ""]


class Sheet(NamedTuple):
    raw: bytes
    devices: list[set[str]]
    form: str
    is_plain: bool
    """It has headings that leave no doubt, and no damage."""


@st.composite
def sheets(draw):
    pick, count = lambda choices: draw(st.sampled_from(choices)), draw(st.integers(1, 4))
    kinds = pick([["mdn"], ["iccid"], ["imei"], ["imei", "iccid"], ["imei", "iccid", "mdn"], ["name"]])
    headed, form = pick([True, True, True, False]), pick(FORMS)
    devices = [
        {"imei": f"35999900000004{n}", "iccid": f"8914800000420000004{n}", "mdn": f"202555010{n}"}
        | {"name": pick(NAMES).format(n)}
        for n in range(1, count + 1)
    ]
    columns = [[pick(DEVICE_HEADINGS[kind]), *(pick(SPELLINGS[kind])(one[kind]) for one in devices)] for kind in kinds]
    is_plain = headed and columns[0][0] not in ("Phone", "Mobile number", "Name")
    decoys = [
        [name, *map(DECOYS[name], range(count))]
        for name in draw(st.lists(st.sampled_from(list(DECOYS)), unique=True, max_size=4))
    ]
    for name in draw(st.lists(st.sampled_from(PHONE_HEADINGS), unique=True, max_size=1 if count == 1 else 2)):
        decoys.append([name, *(pick(SPELLINGS["mdn"])(f"303555017{n}") for n in range(count))])
    if headed and kinds != ["name"] and draw(st.booleans()):
        decoys.append(["Name", *(one["name"] for one in devices)])
    # A lone cell that is emptied leaves no row, and among names any text is a name.
    if len(kinds) == 1 and kinds != ["name"] and pick([False] * 5 + [True]):
        row, is_plain = draw(st.integers(1, count)), False
        columns[0][row] = pick(DAMAGE[:3])(devices[row - 1][kinds[0]])
        devices[row - 1][kinds[0]] = columns[0][row]
        if not headed and count == 1:
            decoys = []
        if headed and columns[0][0] in ("Phone", "Mobile number"):
            decoys = [one for one in decoys if one[0] != "Name"]
    rows = [list(row) for row in zip(*draw(st.permutations(columns + decoys)), strict=True)][not headed :]
    titles = [*draw(st.lists(st.sampled_from(TITLES), max_size=2)), []] if headed and draw(st.booleans()) else []
    whole = [*titles, *rows, pick(FOOTERS)]
    if form == "xlsx":
        raw = as_workbook([[int(cell) if cell.isdigit() and len(cell) < 16 else cell for cell in row] for row in whole])
    else:
        if len(form) == 1:
            text = as_csv(whole, form, pick([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), pick(["\n", "\r\n", "\r"]))
        else:
            text = as_drawn(rows, form, headed)
        encoding = pick(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
        raw = text.encode("utf-8" if "\u202a" in text and encoding == "cp1252" else encoding)
    # A device may be told by its name as well, if the sheet has it.
    return Sheet(raw, [{one[kind] for kind in (*kinds, "name")} for one in devices], form, is_plain)


def test_any_sheet_gives_exactly_its_devices_or_is_refused():
    outcomes = Counter()

    @settings(max_examples=400, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
    @given(sheets())
    def holds(sheet):
        try:
            found = read_device_sheet(sheet.raw).devices
        except InvalidError:
            assert not sheet.is_plain
            outcomes["refused"] += 1
            return
        outcomes[sheet.form] += 1
        assert len(found) == len(sheet.devices)
        for named, meant in zip(found, sheet.devices, strict=True):
            assert named
            assert {one.value for one in named} <= meant

    holds()
    assert set(outcomes) == {*FORMS, "refused"}
    assert outcomes["refused"] < outcomes.total() / 3
