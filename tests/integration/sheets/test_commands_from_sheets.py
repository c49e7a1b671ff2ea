"""What a sheet says is what reaches ThingSpace, and the plan accounts for all of it."""

from dataclasses import replace

import pytest

from carrierhook._internal.sync.job import Sync
from carrierhook_cli._internal.simulated import fleet
from tests.support.commanding import Commanding, counts
from tests.support.commands import carrierhook
from tests.support.pipeline import Context
from tests.support.sheets import as_csv, as_workbook

ONE, TWO = map(fleet.identifiers, (1, 2))
NEW = [fleet.identifiers(number) for number in (77, 78, 79)]


@pytest.fixture
def desk(pipeline, carriers, monkeypatch):
    carriers.sigfox.devices[1:] = []
    Sync(pipeline.resources, carriers.connect(), Context(), lambda: pipeline.now).run({})
    pipeline.track()
    pipeline.wait(seconds=1)
    desk = Commanding(pipeline, carriers)
    stack = replace(pipeline.stack, values=pipeline.stack.values | {"CommandQueueUrl": desk.url})
    monkeypatch.setattr("carrierhook._internal.receiving.stack.Stack.deployed", lambda *_: stack)
    return desk


def sent(desk, *members):
    bodies = [request["body"] for request in desk.carried_out]
    return sorted(
        (one["deviceIds"][-1]["id"], *(body.get(name) for name in members))
        for body in bodies
        for one in body["devices"]
    )


def test_each_line_is_activated_with_the_values_of_its_own_row(desk, tmp_path):
    values = [("IOT-1GB", 2139), ("IOT-50MB", 60601), ("IOT-1GB", 2139)]
    rows = [[int(one["imei"]), one["iccid"], *own] for one, own in zip(NEW, values, strict=True)]
    (path := tmp_path / "new.xlsx").write_bytes(as_workbook([["IMEI", "SIM", "Plan", "Zip"], *rows]))
    refused = carrierhook("line", "activate", "--from", path, "--plan", "IOT-50MB", "--yes")
    assert (refused.code, "leave out --plan" in refused.err) == (1, True)

    result = carrierhook("line", "activate", "--from", path, "--yes")
    assert "2 lines with plan=IOT-1GB, zip=02139\n1 line with plan=IOT-50MB, zip=60601\n" in result.out
    assert counts(desk.run()) == [(3, 0, 0)]
    assert sent(desk, "servicePlan", "mdnZipCode") == [
        (NEW[0]["iccid"], "IOT-1GB", "02139"),
        (NEW[1]["iccid"], "IOT-50MB", "60601"),
        (NEW[2]["iccid"], "IOT-1GB", "02139"),
    ]


def test_the_plan_accounts_for_columns_and_rows_and_a_persons_phone_is_left_alone(desk, tmp_path):
    rows = [["To suspend"], ["Device name", "Technician phone"], ["Pump 1", TWO["mdn"]], ["Total: 1"]]
    (path := tmp_path / "lines.csv").write_text(as_csv(rows))
    plan = carrierhook("line", "suspend", "--from", path, "--dry-run", "--json").json
    assert [(one["device"]["mdn"], one["name"]) for one in plan["targets"]] == [(ONE["mdn"], "Pump 1")]
    assert plan["sheets"] == [
        {
            "file": str(path),
            "columns_used": [{"column": "Device name", "as": "device"}],
            "columns_ignored": ["Technician phone"],
            "passed_over": [
                {"row": 1, "reason": "above the headings", "text": "To suspend"},
                {"row": 4, "reason": "a footer", "text": "Total: 1"},
            ],
        }
    ]
    told = carrierhook("line", "suspend", "--from", path, "--yes").out
    for words in ("used: Device name", "ignored: Technician phone", "row 4 (a footer): Total: 1", "active  Pump 1"):
        assert words in told
    desk.run()
    assert sent(desk) == [(ONE["iccid"],)]


def test_an_export_with_the_current_plan_needs_a_word_before_it_changes_the_plan(desk, tmp_path):
    (path := tmp_path / "export.csv").write_text(carrierhook("devices", "--search", ONE["imei"], "--csv").out)
    change = ("line", "plan", "--from", path, "--to", "IOT-1GB", "--yes")
    assert "add --ignore-column service_plan" in carrierhook(*change).err
    assert carrierhook(*change, "--ignore-column", "service_plan").code == 0
    desk.run()
    assert [plan for _, plan in sent(desk, "servicePlan")] == ["IOT-1GB"]


def test_a_sheet_that_cannot_be_worked_out_sends_nothing(desk, tmp_path):
    new = NEW[0]
    for action, sheet, flags, cause in [
        ("activate", f"SIM ICCID,SIM IMSI,Plan,Zip\n{new['iccid']},311480000000042,A,20001\n", (), "IMEI"),
        ("suspend", f"202-555-010\n{TWO['mdn']}\n", ("--account", fleet.ACCOUNT), "row 1: "),
        ("plan", f"MDN,New plan\n{ONE['mdn']},A\n{ONE['mdn']},B\n", (), "row 3: "),
    ]:
        (path := tmp_path / "lines.csv").write_text(sheet)
        result = carrierhook("line", action, "--from", path, *flags, "--yes")
        assert (result.code, cause in result.err) == (1, True), result.err
    assert "--from" in carrierhook("line", "suspend", ONE["mdn"], "--column", "MDN", "--yes").err
    assert (desk.run(), desk.carried_out) == ([], [])


def test_a_row_that_may_mean_another_line_sends_nothing(desk, tmp_path):
    for sheet, cause in [
        (f"Asset\n{ONE['iccid'][-4:]}\n", "the end of an ICCID is not enough"),
        (f"Device name,MDN\nPump 1,{TWO['mdn']}\n", "--ignore-column 'Device name'"),
    ]:
        (path := tmp_path / "lines.csv").write_text(sheet)
        result = carrierhook("line", "suspend", "--from", path, "--yes")
        assert (result.code, cause in result.err) == (1, True), result.err
    assert (desk.run(), desk.carried_out) == ([], [])


def test_a_line_that_is_named_anew_under_one_id_is_sent_once(desk, capsys):
    desk.request("suspend", [ONE["iccid"][-4:]], id="once")
    logged = capsys.readouterr()
    assert ONE["iccid"] not in logged.out + logged.err
    assert "matched by the end" in carrierhook("command", "once").out
    assert "was given before" in carrierhook("line", "suspend", ONE["mdn"], "--id", "once", "--yes").out
    assert (counts(desk.run()), len(desk.carried_out)) == ([(1, 0, 0)], 1)
