"""A command with --where reaches exactly the lines that its plan showed, once."""

from types import SimpleNamespace

import pytest

from carrierhook._internal.base import times
from carrierhook._internal.commands import accepting, operations
from carrierhook._internal.commands.actions import ACTIONS
from carrierhook._internal.commands.orders import Order
from carrierhook._internal.commands.selected import lines_among
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.receiving.stack import Stack
from carrierhook_cli._internal import output
from carrierhook_cli._internal.simulated import fleet
from tests.support.commanding import Commanding, counts
from tests.support.commands import carrierhook
from tests.support.filing import file, said
from tests.support.memory_table import MemoryTable
from tests.support.tagging import tag

ONE, TWO, THREE, NEW = map(fleet.identifiers, (1, 2, 3, 77))
ACME, OTHER_ACCOUNT = ("--where", "customer=acme"), "0000424242-00002"


def id_of(line):
    return f"imei:{line['imei']}"


def hear(table, hours, line, event_type="line.activated", account=fleet.ACCOUNT, **data):
    message, events = said(hours, event_type, line, **data)
    events[0].detail["account"] = account
    file(table.resources, (message, events))


def only_tag(table, line=NEW, **tags):
    tag(table.resources, id_of(line), {kind: line[kind] for kind in ("imei", "iccid")}, **tags)


@pytest.fixture
def table(monkeypatch):
    """Acme has the first two of three active lines. Commands are stored, and nothing runs them."""
    made = MemoryTable()
    made.send_message = lambda **_: None
    made.resources.settings["API_URL"] = "http://127.0.0.1:9"
    made.api = SimpleNamespace(accounts=[fleet.ACCOUNT])
    monkeypatch.setattr(Stack, "resources", made.resources)
    monkeypatch.setattr(Stack, "deployed", lambda *_: Stack("test", "", made, {"CommandQueueUrl": "queue"}))
    monkeypatch.setattr(operations, "connect", lambda _: {"thingspace": made.api})
    monkeypatch.setattr(accepting, "_unheard", lambda *_: ())
    for number, line in enumerate((ONE, TWO, THREE), 1):
        hear(made, 1, line)
        tag(made.resources, id_of(line), customer="Bolt" if line is THREE else "Acme", name=f"Pump {number}")
    return made


def stored(table):
    """For each request of each command, its account and how it names each line."""
    store = accepting.store_of(table.resources)
    parts = (part for command in store.recent() for part in store.parts(command))
    return sorted((part.account, sorted(one.device[k] for one in part.targets for k in one.sent_as)) for part in parts)


def to(*lines):
    return [(fleet.ACCOUNT, [line["imei"] for line in lines])]


def suspend(*arguments):
    return carrierhook("line", "suspend", *arguments)


def test_the_plan_shows_the_selector_the_lines_and_what_is_left_out(table):
    tag(table.resources, "sigfox:A1", customer="Acme", name="Tank")
    hear(table, 2, TWO, "device.removed", listing="connectivity")
    only_tag(table, customer="Acme")
    assert suspend(*ACME, "--dry-run").out.splitlines()[1:3] == [
        "  Picked by --where customer=acme",
        f"  {id_of(ONE)}  mdn:{ONE['mdn']}  {fleet.ACCOUNT}  active  Pump 1",
    ]
    plan = suspend(*ACME, "--dry-run", "--json")
    assert f"Left out {id_of(TWO)} (Pump 2): the carrier no longer lists it." in plan.err
    assert "Left out sigfox:A1 (Tank): a Sigfox device takes no commands to ThingSpace." in plan.err
    assert f"Left out {id_of(NEW)}: it has only been tagged;" in plan.err
    assert (plan.json["where"], len(plan.json["left_out"]), stored(table)) == (["customer=acme"], 3, [])
    assert len(suspend(*ACME, "--yes", "--json").json["left_out"]) == 3
    assert stored(table) == to(ONE)


@pytest.mark.parametrize(
    "command",
    [
        "line activate --plan IOT-1GB --zip 60601",
        "line restore",
        "line deactivate",
        "line plan --to IOT-1GB",
        "line fields --set CustomField1=north",
        "sms --text WAKE",
        "nidd --hex 01",
        "locate",
        "firmware upgrade --name image --to 2",
    ],
)
def test_every_command_takes_a_selector(table, command):
    plan = carrierhook(*command.split(), "--where", "name=pump 2", "--dry-run", "--json").json
    assert [(one["device"], one["name"]) for one in plan["targets"]] == [(TWO, "Pump 2")]


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (("line", "suspend", *ACME, ONE["mdn"]), "--where cannot go with"),
        (("line", "suspend", *ACME, "--from", "lines.csv"), "--where cannot go with"),
        (("line", "suspend", *ACME, "--where", "state=suspended"), "no device matches"),
        (("line", "suspend", "--where", "customer!=acne"), "leaves no device out"),
        (("line", "suspend", "--where", "custmer!=acme"), "did you mean"),
        (("line", "suspend", "--where", ""), "--where takes KEY=VALUE"),
        (("line", "suspend", "--where", "carrier=sigfox"), "no device is left"),
        (("line", "suspend", *ACME, "--account", OTHER_ACCOUNT), "is in the account"),
        (("line", "plan", *ACME), "plan needs to"),
        (("nidd", "--hex", "01", *ACME), "nidd takes at most 1"),
    ],
)
def test_what_is_in_doubt_sends_nothing(table, arguments, reason):
    tag(table.resources, "sigfox:A1", site="Lyon")
    result = carrierhook(*arguments, "--yes")
    assert (result.code, stored(table)) == (1, [])
    assert reason in result.err


def test_lines_of_several_accounts_go_in_a_request_for_each(table):
    hear(table, 2, TWO, account=OTHER_ACCOUNT)
    assert suspend(*ACME, "--yes").code == 0
    assert stored(table) == [*to(ONE), (OTHER_ACCOUNT, [TWO["imei"]])]


def test_a_device_that_has_lost_all_its_identifiers_is_left_out(table):
    line = DeviceStore(table.resources.state).find(id_of(ONE))[0].state
    bare = line | {"id": f"mdn:{NEW['mdn']}", "identifiers": {}}
    selected = lines_among([line, bare], Order(ACTIONS["suspend"], [], {}), [])
    assert [one.device_id for one in selected.left_out] == [bare["id"]]


def test_tags_that_change_between_plan_and_yes_change_nothing(table, monkeypatch):
    def retag(*_, **__):
        tag(table.resources, id_of(ONE), customer=None)
        tag(table.resources, id_of(THREE), customer="Acme")

    monkeypatch.setattr(output, "confirm", retag)
    assert suspend(*ACME).code == 0
    assert stored(table) == to(ONE, TWO)


@pytest.mark.parametrize(
    ("where", "moved"),
    [
        ("customer=acme", {"imei": THREE["imei"], "iccid": ONE["iccid"]}),
        ("customer=acme", {"imei": ONE["imei"], "iccid": THREE["iccid"]}),
        ("customer=spare", {"imei": THREE["imei"], "iccid": NEW["iccid"]}),
    ],
)
def test_a_sim_that_moves_between_plan_and_yes_stops_the_command(table, monkeypatch, where, moved):
    hear(table, 1, {"iccid": NEW["iccid"]})
    tag(table.resources, f"iccid:{NEW['iccid']}", customer="Spare")
    monkeypatch.setattr(output, "confirm", lambda *_, **__: hear(table, 2, moved))
    result = suspend("--where", where)
    assert (result.code, "has moved since the plan" in result.err, stored(table)) == (1, True, [])


@pytest.mark.parametrize("suspended", [[ONE], [ONE, TWO, THREE]])
def test_a_repeat_sends_nothing_whatever_the_selector_picks_by_then(table, suspended):
    assert suspend("--where", "state=active", "--id", "job", "--yes").code == 0
    for line in suspended:
        hear(table, 2, line, "line.suspended")
    again = suspend("--where", "State=Active", "--id", "job")
    assert (again.code, stored(table)) == (0, to(ONE, TWO, THREE))
    assert all(words in again.out for words in ("not sent again", "UTC: 3 pending.", "need a new --id"))


@pytest.mark.parametrize(
    "other",
    [("suspend", "--where", "customer=bolt"), ("suspend", "--where", "state=suspended"), ("deactivate", *ACME)],
)
def test_another_command_under_the_id_is_refused(table, other):
    suspend(*ACME, "--id", "job", "--yes")
    assert "belongs to another command" in carrierhook("line", *other, "--id", "job", "--yes").err
    assert stored(table) == to(ONE, TWO)


@pytest.mark.parametrize("command", [("line", "suspend"), ("sms", "--text", "WAKE")])
def test_a_selector_repeats_a_command_that_named_the_same_lines(table, command):
    carrierhook(*command, ONE["imei"], TWO["imei"], "--id", "job", "--yes")
    assert "not sent again" in carrierhook(*command, *ACME, "--id", "job", "--yes").out
    assert stored(table) == to(ONE, TWO)


@pytest.mark.parametrize("was_asked_about", [False, True])
@pytest.mark.parametrize("named", [(NEW["iccid"],), ("Spare",), ("--where", "name=spare")])
def test_a_device_that_is_only_tagged_needs_its_account_like_any_unknown_one(table, named, was_asked_about):
    only_tag(table, name="Spare")
    if was_asked_about:
        hear(table, 2, {"imei": NEW["imei"]}, "request.failed")
    refused = suspend(*named, "--yes")
    assert (refused.code, "give its account" in refused.err, stored(table)) == (1, True, [])
    sent = suspend(*named, "--account", OTHER_ACCOUNT, "--yes")
    assert f"Our records have only tags for 1 of these, such as {id_of(NEW)} ('Spare')" in sent.err
    assert stored(table) == [(OTHER_ACCOUNT, [NEW["iccid"]])]


def test_what_a_sheet_of_tags_has_paired_neither_completes_nor_contradicts_what_is_typed(table):
    only_tag(table, name="Spare")
    activate = ("line", "activate", "--plan", "IOT-1GB", "--zip", "60601", "--dry-run", "--json")
    assert "needs its ICCID" in carrierhook(*activate, NEW["imei"]).err
    warnings = carrierhook(*activate, NEW["imei"], fleet.identifiers(78)["iccid"]).json["warnings"]
    assert [one[:26] for one in warnings] == ["Our records have only tags"]


def test_an_identifier_that_has_left_a_tagged_line_is_still_refused(table):
    for hours, number in enumerate(("2025550190", "2025550191"), 2):
        hear(table, hours, {"imei": fleet.identifiers(78)["imei"], "mdn": number}, "line.plan_changed", None)
    tag(table.resources, id_of(fleet.identifiers(78)), customer="Acme")
    assert "no longer belongs" in suspend("2025550190", "--account", fleet.ACCOUNT, "--yes").err


def test_a_device_that_loses_its_only_tag_after_the_plan_is_still_sent_to(table, monkeypatch):
    tag(table.resources, id_of(NEW), batch="new")
    monkeypatch.setattr(output, "confirm", lambda *_, **__: tag(table.resources, id_of(NEW), batch=None))
    assert suspend("--where", "batch=new", "--account", fleet.ACCOUNT).code == 0
    assert stored(table) == to(NEW)


def test_a_line_without_tags_is_known_however_little_its_events_have_said(table):
    hear(table, 1, NEW, "line.plan_changed", None)
    assert suspend(NEW["imei"], "--yes").code == 0


def test_new_devices_are_activated_by_their_tag_and_one_without_a_sim_is_left_out(table):
    only_tag(table, batch="new")
    tag(table.resources, id_of(fleet.identifiers(78)), batch="new")
    tag(table.resources, f"iccid:{fleet.identifiers(79)['iccid']}", batch="new")
    activate = ("line", "activate", "--plan", "IOT-1GB", "--zip", "60601", "--where", "batch=new", "--yes")
    table.api.accounts = [fleet.ACCOUNT, OTHER_ACCOUNT]
    assert "give its account" in carrierhook(*activate).err
    table.api.accounts = [fleet.ACCOUNT]
    result = carrierhook(*activate)
    assert ("needs its ICCID" in result.out, "needs its IMEI" in result.out) == (True, True)
    assert stored(table) == [(fleet.ACCOUNT, [NEW["imei"], NEW["iccid"]])]


def test_thingspace_gets_the_picked_lines_and_the_bus_takes_no_selector(pipeline, carriers, monkeypatch):
    desk = Commanding.synced(pipeline, carriers)
    stack = Stack("test", "", pipeline.aws, pipeline.stack.values | {"CommandQueueUrl": desk.url})
    monkeypatch.setattr(Stack, "deployed", lambda *_: stack)
    monkeypatch.setattr(times, "now", lambda: pipeline.now)
    tag(pipeline.resources, id_of(TWO), customer="Acme")
    for devices, where in (([ONE["mdn"]], "customer=acme"), (None, ["customer=acme"]), ([ONE["mdn"]], "")):
        desk.request("suspend", devices, Where=where)
    assert ["takes no where" in one["reason"] for one in desk.told("command.refused")] == [True] * 3

    assert suspend(*ACME, "--where", "state=active", "--id", "job", "--yes").code == 0
    assert counts(desk.run()) == [(1, 0, 0)]
    assert "UTC: 1 succeeded." in suspend(*ACME, "--where", "state=active", "--id", "job").out
    (request,) = desk.carried_out
    assert [one["id"] for device in request["body"]["devices"] for one in device["deviceIds"]] == [TWO["imei"]]
