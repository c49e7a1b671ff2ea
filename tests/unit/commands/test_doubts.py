"""What a plan refuses or warns of once it has our records, and when an id's second use is a repeat."""

from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.commands import accepting
from carrierhook._internal.commands.actions import ACTIONS
from carrierhook._internal.commands.operations import check
from carrierhook._internal.commands.repeats import is_repeat
from carrierhook._internal.commands.targets import Target
from carrierhook._internal.fleet.typed_devices import how_it_names
from carrierhook._internal.sheets.devices import Choices, read_device_sheet
from carrierhook_cli._internal.simulated.fleet import ACCOUNT, identifiers

NOW = datetime(2030, 1, 31, tzinfo=UTC)
ONE, TWO, THREE, FOUR, NEW = map(identifiers, (1, 2, 3, 4, 77))
ACTIVATION = {"plan": "IOT-1GB", "zip": "20001"}
FLEET = [
    {"id": f"imei:{one['imei']}", "carrier": "thingspace", "identifiers": one, "account": ACCOUNT}
    | {"name": name, "service_plan": plan, "line_state": state}
    for one, name, plan, state in [
        (ONE, "Pump 1", "IOT-50MB", "active"),
        (TWO, "Pump 2", "IOT-1GB", "active"),
        (THREE, "Pump 3", "IOT-50MB", "deactivated"),
        (FOUR, "0002", "IOT-50MB", "active"),
    ]
]


class Store(dict):
    def prepare(self, command, parts, now):
        self.prepared = parts

    def save(self, command):
        return self.setdefault(command.id, command)

    def parts(self, command):
        return self.prepared


@pytest.fixture(autouse=True)
def store(monkeypatch):
    def find_many(texts):
        return {text: [SimpleNamespace(state=one) for one in FLEET if how_it_names(text, one)] for text in texts}

    made = Store()
    monkeypatch.setattr(accepting, "Finder", lambda _: SimpleNamespace(find_many=find_many))
    monkeypatch.setattr(accepting, "store_of", lambda _: made)
    monkeypatch.setattr(accepting, "_unheard", lambda *_: ())
    monkeypatch.setattr(accepting, "_wake", lambda *_: None)
    return made


def plan(action, devices, ignore=(), **fields):
    """`devices` is a list as it is typed, or the text of a sheet."""
    rows = None
    if isinstance(devices, str):
        sheet = read_device_sheet(devices.encode(), Choices((), ignore), ACTIONS[action], fields)
        devices, rows = sheet.devices, sheet.row_fields
    resources, api = SimpleNamespace(state=None, settings={"API_URL": ""}), SimpleNamespace(accounts=[ACCOUNT])
    return accepting.plan(resources, api, check(action, devices, fields, rows), "t-1", NOW)


@pytest.mark.parametrize(
    "sheet", ["Asset\n0001\n", "Device name,Site\n0001,x\n", "0001\n", '["0001"]', "iccid:0001\n", "4200000001\n"]
)
def test_in_a_file_the_end_of_an_iccid_picks_no_line(sheet):
    with pytest.raises(InvalidError, match="the end of an ICCID is not enough"):
        plan("suspend", sheet, account=ACCOUNT)


def test_a_column_of_names_takes_a_name_that_also_ends_an_iccid_and_whole_identifiers():
    assert [one.device for one in plan("suspend", f"Asset\n0002\n{ONE['iccid']}\n").targets] == [FOUR, ONE]
    with pytest.raises(InvalidError, match="names several devices"):
        plan("suspend", "0002\n")


def test_a_plan_says_that_a_typed_device_was_matched_by_its_ending():
    (warning,) = plan("suspend", ["0001", "Pump 2"]).warnings
    assert all(part in warning for part in ("'0001' was matched by the end", ONE["iccid"], "Pump 1"))


@pytest.mark.parametrize("heading", ["Device name", "Name", "Asset", "Device"])
def test_a_row_whose_cells_name_two_devices_is_refused(heading):
    sheet = f"{heading},MDN\nPump 2,{ONE['mdn']}\n"
    with pytest.raises(InvalidError, match=r"row 2: 'Pump 2' is imei:.*--ignore-column"):
        plan("suspend", sheet)
    assert plan("suspend", sheet, ignore=[heading]).names == ["Pump 1"]


@pytest.mark.parametrize("label", ["pump 1", "By the gate", "0003", ""])
def test_a_label_that_is_no_other_devices_name_is_no_obstacle(label):
    assert plan("suspend", f"Device name,MDN\n{label},{ONE['mdn']}\n").names == ["Pump 1"]


def test_a_sheet_that_changes_no_plan_is_refused_while_a_column_is_unread():
    sheet = f"MDN,Plan,Ab Januar\n{ONE['mdn']},IOT-50MB,Gold\n{TWO['mdn']},IOT-1GB,Gold\n"
    with pytest.raises(InvalidError, match=r"already.*--ignore-column 'Ab Januar'"):
        plan("plan", sheet)
    assert "2 of these on that plan already" in plan("plan", sheet, ignore=["Ab Januar"]).warnings[0]
    assert "1 of these on that plan already" in plan("plan", sheet.replace("1GB", "50MB")).warnings[0]


@pytest.mark.parametrize("slip", ["IOT-1BG", "IOT-1G", "IOT 1GB", "IOTT-1GB", "IOT-1HB"])
def test_a_plan_that_is_nearly_that_of_one_of_the_lines_is_questioned(slip):
    (warning,) = plan("plan", ["Pump 1", "Pump 2"], to=slip).warnings
    assert f"{slip!r}. Check that it is not a slip for 'IOT-1GB'" in warning


def test_a_plan_that_is_nearly_that_of_other_rows_is_questioned():
    sheet = f"MDN,New plan\n{ONE['mdn']},IOT-5BG\n{TWO['mdn']},IOT-5GB\n{FOUR['mdn']},IOT-5GB\n"
    assert ["'IOT-5BG'. Check" in one for one in plan("plan", sheet).warnings] == [True]


@pytest.mark.parametrize("other", ["IOT-2GB", "IOT-10GB", "IOT-1MB", "Gold"])
def test_another_size_is_another_plan(other):
    assert plan("plan", ["Pump 2"], to=other).warnings == []


def test_an_activation_names_the_device_whose_line_it_may_end():
    (taken,) = plan("activate", [NEW["imei"], ONE["iccid"]], **ACTIVATION).warnings
    assert f"is active in imei:{ONE['imei']} ('Pump 1')" in taken
    (replaced,) = plan("activate", [ONE["imei"], NEW["iccid"]], **ACTIVATION).warnings
    assert f"('Pump 1') is active with the SIM {ONE['iccid']}" in replaced
    assert plan("activate", [NEW["imei"], THREE["iccid"]], **ACTIVATION).warnings == []


@pytest.mark.parametrize(("action", "fields"), [("suspend", {}), ("plan", {"to": "A"}), ("sms", {"text": "WAKE"})])
@pytest.mark.parametrize(("first", "again"), [("Pump 1", ONE["mdn"]), (ONE["mdn"], "Pump 1"), (ONE["imei"], "0001")])
def test_a_command_is_the_same_however_its_line_is_named(action, fields, first, again):
    command = accepting.submit(None, plan(action, [first], **fields), "cli", NOW)
    repeat = plan(action, [again], **fields)
    assert repeat.repeat
    assert accepting.submit(None, repeat, "cli", NOW) is command


@pytest.mark.parametrize(
    ("first", "again"),
    [
        (("suspend", ["Pump 1"], {}), ("suspend", [TWO["mdn"]], {})),
        (("suspend", ["Pump 1", "Pump 2"], {}), ("suspend", [ONE["mdn"]], {})),
        (("suspend", ["Pump 1"], {}), ("suspend", ["Nobody"], {})),
        (("restore", ["Pump 1"], {}), ("deactivate", [ONE["mdn"]], {})),
        (("plan", ["Pump 1"], {"to": "A"}), ("plan", [ONE["mdn"]], {"to": "B"})),
        (("sms", ["Pump 1"], {"text": "WAKE"}), ("sms", [ONE["mdn"]], {"text": "STOP"})),
        (("activate", ["Pump 3"], ACTIVATION), ("activate", [THREE["imei"], NEW["iccid"]], ACTIVATION)),
    ],
)
def test_another_command_under_an_id_points_to_the_first(first, again):
    accepting.submit(None, plan(*first[:2], **first[2]), "cli", NOW)
    with pytest.raises(InvalidError, match=r"may have done this already. Look at it first"):
        plan(*again[:2], **again[2])


def test_two_identifiers_of_one_earlier_line_do_not_repeat_a_command_for_two_lines():
    first = plan("suspend", ["Pump 1", "Pump 2"])
    halves = [Target({kind: ONE[kind]}, [kind], ACCOUNT) for kind in ("imei", "mdn")]
    assert not is_repeat(accepting.submit(None, first, "cli", NOW), first.targets, first.order, halves)
