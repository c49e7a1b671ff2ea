"""A downlink for many devices reaches exactly those that its plan showed, once."""

from dataclasses import replace
from datetime import timedelta

import pytest

from carrierhook._internal.base import times
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.decoding.profiles import Profile
from carrierhook._internal.decoding.store import ProfileStore
from carrierhook._internal.downlinks import batch_store, batches
from carrierhook._internal.downlinks.queue import MAX_WAITING, new_downlink
from carrierhook._internal.downlinks.recipients import Listed
from carrierhook._internal.downlinks.requests import queue_requested
from carrierhook._internal.downlinks.store import DownlinkStore
from carrierhook._internal.receiving.stack import Stack
from carrierhook_cli._internal import output
from tests.support.commands import carrierhook
from tests.support.filing import file, said
from tests.support.memory_table import MemoryTable
from tests.support.tagging import tag

ONE, TWO = "01" * 8, "02" * 8
ACME = ("--where", "customer=acme")
LINE = {"imei": "359999000000004", "iccid": "89148000004200001234"}
CODEC = """
function decodeUplink() { return {data: {}}; }
function encodeDownlink(input) {
  if (!input.variables.height) return {errors: ["no height"]};
  return {bytes: [input.data.mode, Number(input.variables.height), 0, 0, 0, 0, 0, 0], warnings: ["mind the lid"]};
}
"""


@pytest.fixture
def table(monkeypatch):
    """Acme has the tanks A1 to A3 and a ThingSpace line. B1 is another customer's."""
    made = MemoryTable()
    made.stack = Stack("test", "CREATE_COMPLETE", made, {})
    monkeypatch.setattr(Stack, "resources", made.resources)
    monkeypatch.setattr(Stack, "deployed", lambda *_: made.stack)
    monkeypatch.setattr(batch_store, "DEVICES_A_PART", 2)
    for device in ("A1", "A2", "A3", "B1"):
        file(made.resources, said(1, "uplink.received", {"sigfox": device}, device_type_id="abc1"))
        tag(made.resources, f"sigfox:{device}", customer="Acme" if "A" in device else "Bolt", name=f"Tank {device}")
    file(made.resources, said(1, "line.activated", LINE))
    tag(made.resources, f"imei:{LINE['imei']}", customer="Acme", name="Pump")
    return made


@pytest.fixture
def codec(monkeypatch):
    profiles = {"tank": Profile("tank", codec=CODEC, device_types=["abc1"]), "silo": Profile("silo", codec=CODEC)}
    monkeypatch.setattr(ProfileStore, "all", lambda _: profiles)


def queue(*arguments):
    return carrierhook("downlink", "queue", *arguments)


def held(table):
    queues = DownlinkStore(table.resources.state).all()
    return {device: [one.payload for one in found.downlinks] for device, found in queues if found.downlinks}


def fill(table, device):
    now = times.millis(times.now())
    fillers = [new_downlink(f"filler-{number}", TWO, now) for number in range(MAX_WAITING)]
    DownlinkStore(table.resources.state).change(device, lambda found: list(map(found.add, fillers)))


def while_asking(monkeypatch, act):
    monkeypatch.setattr(output, "confirm", lambda *_, **__: act())


def interrupt_at(monkeypatch, owner, method, stops):
    """Runs the command `job` until that method is called with an argument at which it `stops`."""
    real = getattr(owner, method)

    def stopping(self, first, second):
        if stops(first, second):
            raise KeyboardInterrupt
        return real(self, first, second)

    with monkeypatch.context() as patch:
        patch.setattr(owner, method, stopping)
        cut = queue(*ACME, ONE, "--id", "job", "--yes")
    assert cut.code != 0
    assert "run it again with --id job" in cut.err


def test_the_plan_shows_devices_names_payload_and_what_is_left_out(table):
    file(table.resources, said(2, "device.removed", {"sigfox": "A2"}, listing="sigfox"))
    fill(table, "A3")
    tag(table.resources, "sigfox:C1", customer="acme")
    before = dict(table.items)
    shown = queue(*ACME, ONE, "--dry-run")
    assert shown.out.splitlines() == [
        "Queue a downlink for 2 devices (--where customer=acme):",
        f"  A1        {ONE}  Tank A1",
        f"  C1        {ONE}",
        f"Left out imei:{LINE['imei']} (Pump): a ThingSpace line takes no downlinks.",
        "Left out sigfox:A2 (Tank A2): the carrier no longer lists it.",
        "Left out sigfox:A3 (Tank A3): 100 downlinks already wait for this device.",
        "Each device gets it when it next asks. It expires in 7d.",
    ]
    assert "never heard from 1 of these, such as C1" in shown.err
    planned = queue(*ACME, ONE, "--dry-run", "--json").json
    assert planned["targets"][0] == {"device": "A1", "name": "Tank A1", "payload": ONE}
    assert (planned["where"], len(planned["left_out"]), planned["dry_run"]) == (["customer=acme"], 3, True)
    assert "pass --yes" in queue(*ACME, ONE).err
    assert table.items == before


def test_tags_that_change_between_plan_and_yes_change_nothing(table, monkeypatch):
    while_asking(
        monkeypatch,
        lambda: [tag(table.resources, "sigfox:B1", customer="Acme"), tag(table.resources, "sigfox:A1", customer=None)],
    )
    assert queue(*ACME, ONE, "--json").json["totals"] == {"queued": 3}
    assert held(table) == {"A1": [ONE], "A2": [ONE], "A3": [ONE]}
    assert len({one["id"] for one in carrierhook("downlink", "list", "--json").json}) == 1


def test_a_repeat_queues_nothing_whatever_the_selector_picks_by_then(table):
    assert queue(*ACME, ONE, "--id", "job", "--yes").code == 0
    tag(table.resources, "sigfox:B1", customer="Acme")
    carrierhook("downlink", "cancel", "A1")
    DownlinkStore(table.resources.state).change("A2", lambda found: found.downlinks.__setitem__(0, filler()))
    again = queue("--where", "Customer=ACME", "01 " * 8, "--id", "job")
    assert (again.code, "Nothing is queued again" in again.out, "need a new --id" in again.out) == (0, True, True)
    assert "Downlink job: 1 cancelled, 1 forgotten, 1 queued." in again.out
    assert held(table) == {"A1": [ONE], "A2": [TWO], "A3": [ONE]}


def filler():
    return new_downlink("other", TWO, times.millis(times.now()))


@pytest.mark.parametrize("other", [(*ACME, TWO), ("--where", "customer=bolt", ONE), (*ACME, "--data", "{}")])
def test_an_id_is_not_taken_for_other_devices_or_another_payload(table, other):
    queue(*ACME, ONE, "--id", "job", "--yes")
    assert "the id 'job' belongs to downlinks with other" in queue(*other, "--id", "job", "--yes").err
    assert held(table) == {"A1": [ONE], "A2": [ONE], "A3": [ONE]}


def test_two_who_give_one_id_at_once_make_one_batch(table, monkeypatch):
    rival = batches.plan(table.stack, batches.Content(TWO), where=["customer=bolt"], batch_id="job")
    while_asking(monkeypatch, lambda: batches.queue(table.stack, rival))
    assert "was taken after this plan was made" in queue(*ACME, ONE, "--id", "job").err
    assert held(table) == {"B1": [TWO]}
    assert [one["device"] for one in carrierhook("downlink", "list", "--id", "job", "--json").json] == ["B1"]


def test_after_an_interruption_a_repeat_reaches_the_rest_of_the_first_plan(table, monkeypatch):
    interrupt_at(monkeypatch, DownlinkStore, "change", lambda device, _: device == "A2")
    assert "In all: 2 not queued, 1 queued." in carrierhook("downlink", "list", "--id", "job").out
    tag(table.resources, "sigfox:B1", customer="Acme")
    tag(table.resources, "sigfox:A3", customer=None)
    assert "pass --yes" in queue(*ACME, ONE, "--id", "job").err
    rest = queue(*ACME, ONE, "--id", "job", "--yes", "--json").json
    assert ([one["name"] for one in rest["targets"]], rest["totals"]) == (["Tank A2", "Tank A3"], {"queued": 3})
    assert held(table) == {"A1": [ONE], "A2": [ONE], "A3": [ONE]}
    assert len({one["expires_at"] for one in carrierhook("downlink", "list", "--json").json}) == 1


def test_a_repeat_notes_what_an_interrupted_run_had_queued_but_not_noted(table, monkeypatch):
    interrupt_at(monkeypatch, batch_store.BatchStore, "save_part", lambda _, part: part.number == 1)
    assert "Nothing is queued again" in queue(*ACME, ONE, "--id", "job").out
    DownlinkStore(table.resources.state).change("A3", lambda found: found.downlinks.__setitem__(0, filler()))
    assert queue(*ACME, ONE, "--id", "job", "--yes", "--json").json["totals"] == {"queued": 2, "forgotten": 1}


def test_an_interrupted_batch_is_not_finished_after_it_has_expired(table, monkeypatch):
    interrupt_at(monkeypatch, DownlinkStore, "change", lambda device, _: device == "A3")
    later = times.now() + timedelta(days=8)
    monkeypatch.setattr(times, "now", lambda: later)
    assert "have expired, so the 1 device" in queue(*ACME, ONE, "--id", "job", "--yes").err
    assert "A3" not in held(table)


def test_a_queue_that_fills_after_the_plan_fails_the_command_and_can_be_tried_again(table, monkeypatch):
    with monkeypatch.context() as patch:
        while_asking(patch, lambda: fill(table, "A2"))
        result = queue(*ACME, ONE, "--id", "job")
    assert (result.code, "sigfox:A2 (Tank A2): 100 downlinks already wait" in result.out) == (1, True)
    assert "Downlink job: 2 queued, 1 not queued." in result.out
    carrierhook("downlink", "cancel", "A2")
    assert queue(*ACME, ONE, "--id", "job", "--yes", "--json").json["totals"] == {"queued": 3}


def test_each_device_gets_the_bytes_that_its_own_tags_give(table, codec):
    tag(table.resources, "sigfox:A1", height="16")
    tag(table.resources, "sigfox:A2", height="32")
    tag(table.resources, "sigfox:C1", customer="Acme", height="48")
    result = queue(*ACME, "--data", '{"mode": 7}', "--yes")
    assert held(table) == {"A1": ["0710000000000000"], "A2": ["0720000000000000"]}
    assert "Left out sigfox:A3 (Tank A3): encodeDownlink refused the data: no height." in result.out
    assert "Left out sigfox:C1: no message of this device has been read with a profile" in result.out
    assert result.err.count("The codec says: mind the lid") == 1
    other = queue(*ACME, "--data", '{"mode": 7}', "--profile", "Silo", "--dry-run")
    assert "C1        0730" in other.out
    assert "2 of these have another profile. To leave them out, add --where profile=silo." in other.err


@pytest.mark.parametrize("profile", [None, "silo"])
def test_the_codec_gets_the_tags_of_a_single_device_from_the_cli_and_the_bus(table, codec, profile):
    tag(table.resources, "sigfox:A1", height="16")
    assert queue("A1", "--data", '{"mode": 1}', *(("--profile", profile) if profile else ())).code == 0
    detail = {"device": "A1", "data": {"mode": 2}, "profile": profile}
    queue_requested({"id": "event", "detail": detail}, table.resources, times.now())
    assert held(table) == {"A1": ["0110000000000000", "0210000000000000"]}


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ((*ACME, "A1", ONE), "only one of a device, --where and --from"),
        ((*ACME, "A1", "--data", "{}"), "only one of a device, --where and --from"),
        ((*ACME, "--from", "tanks.csv", ONE), "only one of a device, --where and --from"),
        ((*ACME, "A1"), "exactly 8 bytes"),
        (ACME, "give either 8 bytes in hex"),
        ((), "name a device"),
        ((*ACME, ONE, "--column", "Id"), "name it with --from"),
        ((*ACME, ONE, "--expires-in", "400d"), "365 days"),
        ((*ACME, ONE, "--id", ""), "--id must be"),
        ((*ACME, ONE, "--id", "a\x1bb"), "--id must be"),
        ((*ACME, ONE, "--profile", "tank"), "--profile names the codec"),
        (("--where", "custmer=acme", ONE), "did you mean"),
        (("--where", "customer!=acne", ONE), "leaves no device out"),
        ((*ACME, "--where", "name=Tank B1", ONE), "no device matches"),
        (("--where", "name=Pump", ONE), "no device is left"),
    ],
)
def test_what_is_in_doubt_queues_nothing(table, arguments, reason):
    result = queue(*arguments, "--yes")
    assert (result.code, held(table)) == (1, {})
    assert reason in result.err


def test_a_dry_run_for_one_device_queues_nothing(table):
    assert queue("Tank A1", ONE, "--dry-run", "--json").json["device"] == "A1"
    assert held(table) == {}


@pytest.mark.parametrize(
    ("text", "flags", "devices"),
    [
        ("a1\n0000A2\nTank A3\nsigfox:A1\n", (), "A1 A2 A3"),
        ("\ufeffSigfox ID;Name;Site\nA1;Tank A1;Lyon\n2C30E9;New;Nice\n", (), "2C30E9 A1"),
        ("Name,Site\nTank A2,Lyon\n", (), "A2"),
        ("Id,PAC\nA1,0123456789ABCDEF\n", ("--column", "Id"), "A1"),
        ("Id;Name;PAC\n002C30E9;New;0123456789ABCDEF\n", (), "2C30E9"),
        ("Id\nA1\n", ("--column", "Id"), "A1"),
        ("Sigfox ID\n0x2c30e9\n1234E5\n", (), "2C30E9 1234E5"),
        ("A1\n1234\n", (), "A1 1234"),
    ],
)
def test_a_sheet_names_devices_by_id_or_name(table, tmp_path, text, flags, devices):
    (path := tmp_path / "tanks.csv").write_text(text)
    result = queue("--from", path, *flags, ONE, "--id", "job", "--yes")
    assert held(table) == {device: [ONE] for device in devices.split()}, result.err
    assert f"from {path}." in result.out
    assert ("named more than once: 1" in result.err) == ("sigfox:A1" in text)
    assert "Nothing is queued again" in queue("--from", path, *flags, ONE, "--id", "job").out
    path.write_text("B1\n")
    assert "belongs to downlinks with other" in queue("--from", path, ONE, "--id", "job", "--yes").err


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("A1\nPump\n", "row 2: 'Pump' names imei:359999000000004, a ThingSpace line"),
        ("A1\nTank 9\n", "row 2: 'Tank 9' is no Sigfox device id"),
        ("A1\nsigfox:XYZ\n", "row 2: "),
        ("Name,Site\nB12,Lyon\n", "no device has the name 'B12'"),
        ("Sigfox ID,Name\nA1,Tank A2\n", "but A1 is not that device"),
        ("Sigfox ID,IMEI\nA1,359999000000004\n", "a ThingSpace line"),
        ("Id,Name\n2C30E1,Tank A2\n", "--column Id or --column Name"),
        ("Sigfox ID,Send?\nA1,yes\nA2,no\n", "may not be meant"),
        ("Sigfox ID\n1.23E+07\n", "its digits are lost"),
    ],
)
def test_a_sheet_with_a_doubtful_row_queues_nothing(table, tmp_path, text, reason):
    (path := tmp_path / "tanks.csv").write_text(text)
    result = queue("--from", path, ONE, "--yes")
    assert (result.code, held(table)) == (1, {})
    assert reason in result.err


def test_an_export_of_devices_is_a_sheet(table, tmp_path):
    (path := tmp_path / "tanks.csv").write_text(carrierhook("devices", *ACME, "--carrier", "sigfox", "--csv").out)
    assert queue("--from", path, ONE, "--yes", "--json").json["totals"] == {"queued": 3}


@pytest.mark.parametrize(
    ("where", "rows", "reason"),
    [
        ([], [], "either --where or --from"),
        (["customer=acme"], [Listed(["B1"])], "either --where or --from"),
        ([], [Listed(["A1", "Tank A2"])], "A1 and A2 are different devices"),
    ],
)
def test_a_plan_needs_one_clear_list_of_devices(table, where, rows, reason):
    with pytest.raises(InvalidError, match=reason):
        batches.plan(table.stack, batches.Content(ONE), where=where, rows=rows)


def test_a_list_by_id_or_selector_reads_only_those_queues_and_keeps_its_shape(table, monkeypatch):
    single = queue("B1", TWO, "--id", "single", "--json").json
    queue("A1", TWO)
    queue(*ACME, ONE, "--id", "job", "--yes")
    assert carrierhook("downlink", "list", "--id", "single", "--json").json == [single]
    monkeypatch.delattr(DownlinkStore, "all")

    def listed(*flags):
        rows = carrierhook("downlink", "list", *flags, "--json").json
        assert all(row.keys() == single.keys() for row in rows)
        return [row["device"] for row in rows]

    assert listed("--id", "job") == ["A1", "A2", "A3"]
    assert listed(*ACME) == ["A1", "A1", "A2", "A3"]
    assert listed("--id", "job", "--where", "name=Tank A2") == listed("A2", "--id", "job") == ["A2"]
    assert listed("--where", "name=Pump") == []
    assert "not both" in carrierhook("downlink", "list", "A1", *ACME).err
    assert "did you mean" in carrierhook("downlink", "list", "--where", "customer=acne").err


def test_a_long_plan_and_a_long_list_give_totals(table):
    for number in range(30):
        tag(table.resources, f"sigfox:D{number}", customer="Delta")
    shown = queue("--where", "customer=delta", ONE, "--id", "job", "--yes").out
    assert f"and 5 more; --dry-run --json lists each\n30 devices with the payload {ONE}\n" in shown
    store = DownlinkStore(table.resources.state)
    store.change("D7", lambda found: found.downlinks.append(replace(found.downlinks.pop(), status="failed")))
    _, failed, totals = carrierhook("downlink", "list", "--id", "job").out.splitlines()
    assert (failed.split()[0], totals) == ("D7", "In all: 29 queued, 1 failed.")


def test_a_request_on_the_bus_with_a_selector_is_refused(pipeline):
    detail = {"device": "A1", "payload": ONE, "where": "customer=acme"}
    queue_requested({"id": "event", "detail": detail}, pipeline.resources, times.now())
    (refusal,) = pipeline.publish()
    assert (refusal["type"], "takes no where" in refusal["data"]["reason"]) == ("downlink.refused", True)
    assert held(pipeline) == {}
