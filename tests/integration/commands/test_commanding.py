"""A command reaches ThingSpace at most once, and always ends with a true outcome."""

from dataclasses import replace

import pytest

from carrierhook._internal.base.errors import UnavailableError
from carrierhook._internal.carriers.thingspace.client import ThingSpace
from carrierhook._internal.commands.answers import TargetIndex
from carrierhook._internal.commands.targets import Target
from carrierhook_cli._internal.simulated import fleet
from tests.support.commanding import Commanding, counts
from tests.support.commands import carrierhook

ONE, TWO, NEW = map(fleet.identifiers, (1, 2, 77))
BOTH = [ONE["mdn"], TWO["iccid"]]


@pytest.fixture
def desk(pipeline, carriers, monkeypatch):
    monkeypatch.setattr("carrierhook._internal.watching.probes.PROBES", 1)  # the stream has one lane here
    return Commanding.synced(pipeline, carriers)


@pytest.fixture
def cli(desk, monkeypatch):
    stack = desk.pipeline.stack
    stack = replace(stack, values=stack.values | {"CommandQueueUrl": desk.url})
    monkeypatch.setattr("carrierhook._internal.receiving.stack.Stack.deployed", lambda *_: stack)
    return carrierhook


def test_each_action_is_carried_out_and_its_callback_ends_it(desk):
    orders = [
        ("activate", [NEW["imei"], NEW["iccid"]], {"plan": "IOT-1GB", "zip": 2139}),
        ("plan", [ONE["mdn"]], {"to": "IOT-1GB"}),
        ("fields", [ONE["imei"]], {"set": {"customfield1": "north"}}),
        ("sms", [ONE["iccid"]], {"text": "WAKE"}),
        ("nidd", [ONE["mdn"]], {"hex": "01FF"}),
        ("locate", [ONE["imei"]], {}),
        ("upgrade", [ONE["mdn"]], {"name": "Modem_1_to_2", "to": "2"}),
        ("suspend", [TWO["mdn"]], {}),
        ("restore", [TWO["mdn"]], {}),
        ("deactivate", [fleet.identifiers(3)["mdn"]], {}),
    ]
    for action, devices, fields in orders:
        desk.request(action, devices, id=action, **fields)
    finished = desk.run(most_turns=3)  # too soon for a look-up
    assert {one["command_id"]: one["succeeded"] for one in finished} == {action: 1 for action, *_ in orders}
    assert (len(finished), len(desk.told("command.sent")), len(desk.carried_out)) == (10, 10, 10)
    assert desk.carried_out[0]["body"]["mdnZipCode"] == "02139"


@pytest.mark.parametrize(
    ("trouble", "times", "outcome"),
    [
        ({"replies": ["lost"]}, 1, (2, 0, 0)),
        ({"replies": ["504"], "name_by": "imei"}, 1, (2, 0, 0)),
        ({"replies": ["500"]}, 0, (0, 0, 2)),
        ({"replies": ["refuse"]}, 0, (0, 2, 0)),
        ({"replies": ["early"], "name_by": "imei"}, 1, (2, 0, 0)),
        ({"devices": {ONE["mdn"]: "fail", TWO["mdn"]: "hold"}}, 1, (1, 1, 0)),
        ({"devices": {ONE["mdn"]: "silent"}}, 1, (1, 0, 1)),
    ],
)
def test_whatever_thingspace_does_an_sms_is_posted_once(desk, trouble, times, outcome):
    desk.verizon.commands.trouble(**trouble)
    desk.request("sms", BOTH, text="WAKE", timeout=5)
    assert counts(desk.run()) == [outcome]
    assert (desk.verizon.calls.count(("POST", "/m2m/v1/sms")), len(desk.carried_out)) == (1, times)


def test_a_crash_in_mid_send_is_settled_by_the_callback_and_never_by_sending_again(desk, monkeypatch):
    send_once = ThingSpace.send_once

    def crash(*arguments):
        send_once(*arguments)
        raise MemoryError

    desk.request("sms", BOTH, text="WAKE")
    with monkeypatch.context() as patch, pytest.raises(UnavailableError):
        patch.setattr(ThingSpace, "send_once", crash)
        desk.turn()
    desk.pipeline.wait(seconds=30)
    assert (counts(desk.run()), len(desk.carried_out)) == ([(2, 0, 0)], 1)


@pytest.mark.parametrize("devices", [BOTH[:1], BOTH])
def test_a_look_up_settles_what_no_callback_tells(desk, devices):
    desk.verizon.commands.trouble(dict.fromkeys(devices, "silent"))
    desk.request("suspend", devices, timeout=5)
    assert (counts(desk.run()), len(desk.carried_out)) == ([(len(devices), 0, 0)], 1)


def test_imeis_that_differ_in_the_last_digit_each_get_their_own_answer(desk):
    desk.verizon.commands.trouble({TWO["imei"]: "fail"})
    desk.request("suspend", [ONE["imei"], TWO["imei"]])
    assert counts(desk.run(most_turns=3)) == [(1, 1, 0)]


@pytest.mark.parametrize(
    ("named", "index"),
    [
        ("359999000000012", 1),
        ("35999900000002", 2),
        ("3599990000000207", 2),
        ("35999900000001", None),
        ("359999000000029", None),
    ],
)
def test_an_imei_matches_in_another_length_only_where_that_leaves_no_doubt(named, index):
    targets = [Target({"imei": f"3599990000000{end}"}, ["imei"], "1-1") for end in (11, 12, 21)]
    assert TargetIndex(targets).find({"imei": named}) == index


def test_an_expired_session_is_renewed_and_the_call_made(desk):
    desk.request("suspend", BOTH)
    desk.verizon.gate.sessions.clear()
    assert (counts(desk.run()), len(desk.carried_out)) == ([(2, 0, 0)], 1)


def test_a_repeat_is_harmless_and_an_id_names_one_command(desk):
    for event_id, given in (("e1", {}), ("e1", {}), ("e2", {"id": "mine"}), ("e3", {"id": "mine"})):
        desk.request("sms", BOTH, event_id, text="WAKE", **given)
        desk.turn()
    desk.request("sms", BOTH, text="SLEEP", id="mine")
    assert (sorted(one["command_id"] for one in desk.run()), len(desk.carried_out)) == (["e1", "mine"], 2)
    assert ["belongs to another command" in one["reason"] for one in desk.told("command.refused")] == [True]


def test_what_could_act_on_other_lines_is_refused_with_its_reason(desk):
    wrong = [
        ([], {}, "name at least one device"),
        (None, {}, "name at least one device"),
        ([" "], {}, "is empty"),
        ([{}], {}, "has no identifier"),
        (BOTH, {"customFields": [{"key": "CustomField1", "value": "north"}]}, "has no field 'customFields'"),
        (BOTH, {"groupName": "pumps"}, "has no field 'groupName'"),
        ([*BOTH, NEW["imei"]], {}, f"no device has the identifier '{NEW['imei']}'"),
        (["sigfox:2C30E1"], {}, "2C30E1"),
    ]
    for devices, fields, _ in wrong:
        desk.request("deactivate", devices, **fields)
    desk.pipeline.resources.settings["BUS_COMMANDS"] = "suspend,restore"
    desk.request("deactivate", BOTH)
    reasons = [one["reason"] for one in desk.told("command.refused")]
    expected = [*(reason for *_, reason in wrong), "not allowed from the bus"]
    assert [found for part, found in zip(expected, reasons, strict=True) if part not in found] == []
    assert (desk.run(), desk.carried_out) == ([], [])


def test_the_text_of_an_sms_is_in_no_log_or_event_and_is_dropped_once_sent(desk, capsys, caplog):
    desk.request("sms", BOTH, text="Door code 4711")
    desk.request("sms", BOTH, text="Door code 4711" * 20)
    assert counts(desk.run()) == [(2, 0, 0)]
    logs = capsys.readouterr().out + caplog.text
    assert "command finished" in logs
    assert "Door code" not in f"{logs}{desk.events}{desk.pipeline.items('STATE_TABLE')}"


def test_the_cli_shows_its_plan_and_sends_only_when_told(desk, cli):
    del desk.verizon.listeners.registered["m2m/v1", fleet.ACCOUNT, "CarrierService"]
    unasked, dry = cli("line", "suspend", *BOTH), cli("line", "suspend", *BOTH, "--dry-run", "--yes")
    assert (unasked.code, "--yes" in unasked.err, dry.code) == (1, True, 0)
    assert ("Suspend 2 lines" in dry.out, "Verizon may charge" in dry.out) == (True, True)
    assert "The CarrierService listener of 0000424242-00001 is not registered" in dry.err
    assert (desk.run(), desk.carried_out) == ([], [])

    desk.verizon.commands.trouble({ONE["mdn"]: "fail"})
    assert cli("line", "suspend", *BOTH, "--yes", "--id", "t-1", "--json").json["command_id"] == "t-1"
    desk.run()
    again = cli("line", "suspend", *BOTH, "--id", "t-1", "--wait")
    assert (again.code, "finished: 1 succeeded, 1 failed" in again.out, len(desk.carried_out)) == (1, True, 1)
    assert [row["outcome"] for row in cli("command", "t-1", "--json").json["outcomes"]] == ["failed", "succeeded"]
    assert [one["command_id"] for one in cli("commands", "--device", TWO["mdn"], "--json").json] == ["t-1"]


def test_a_damaged_row_stops_the_whole_file(desk, cli, tmp_path):
    (tmp_path / "lines.csv").write_text(f"Lines\n\nICCID;Site\n{ONE['iccid']};A\n8,9148E+19;B\n", encoding="utf-16")
    result = cli("line", "suspend", "--from", tmp_path / "lines.csv", "--yes")
    assert (result.code, "row 5: a spreadsheet has turned" in result.err) == (1, True)
    assert (desk.run(), desk.carried_out) == ([], [])
