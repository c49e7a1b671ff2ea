"""`tag set`, `tag remove` and `tag list`."""

import pytest

from carrierhook._internal.fleet import operations as fleet
from carrierhook._internal.fleet import tags
from carrierhook._internal.tagging import changes, listing, operations
from tests.support.filing import file, said
from tests.support.tagged_fleet import GATE, GATE_ID, NEW_ICCID, NEW_IMEI, PUMP, PUMP_ID, TANK_ID
from tests.support.tagging import tag


@pytest.mark.parametrize("typed", [PUMP_ID, "pump 1", "(202) 555-0101", "1119", PUMP["iccid"]])
def test_a_device_is_tagged_by_whatever_names_it(cli, tagged, typed):
    result = cli("tag", "set", typed, "Customer=Acme", "Height (cm)=240")
    assert tagged() == {PUMP_ID: {"customer": "Acme", "height_cm": "240"}}
    assert "customer: (none) -> Acme" in result.out
    assert "not been heard" not in result.out


@pytest.mark.parametrize(
    ("typed", "device_id"),
    {
        "002c30f9": "sigfox:2C30F9",
        "123456": "sigfox:123456",
        "ABCDEF": "sigfox:ABCDEF",
        "sigfox:c7": "sigfox:C7",
        NEW_IMEI: f"imei:{NEW_IMEI}",
        "imei:35999900000009": "imei:35999900000009",
        NEW_ICCID + "F": f"iccid:{NEW_ICCID}",
        "+1 202 555 0199": "mdn:2025550199",
        "+49 151 2345 678901": "msisdn:491512345678901",
        "311480000000009": "imsi:311480000000009",
    }.items(),
)
def test_a_device_is_tagged_before_it_is_heard(cli, tagged, typed, device_id):
    assert "It has not been heard yet" in cli("tag", "set", typed, "site=Lyon").out
    assert tagged() == {device_id: {"site": "Lyon"}}


@pytest.mark.parametrize(
    "typed",
    ["Pump 2", "facade", "C7A1", "00012", "555-0199", "35999900000009", "22345678901", "imei:12", "0000000000"],
)
def test_what_is_no_whole_identifier_never_becomes_a_device(refused, typed):
    assert typed.removeprefix("imei:") in refused("tag", "set", typed, "site=Lyon")


def test_a_slip_among_names_that_look_like_sigfox_ids_never_becomes_a_device(cli, refused, table):
    tag(table.resources, GATE_ID, name="Bed 12")
    tag(table.resources, TANK_ID, name="2C30E2")
    assert "names such as 'Bed 12'; correct it, or for a Sigfox device write sigfox:BED13" in refused(
        "tag", "set", "bed13", "a=b"
    )
    assert "did you mean 'Pump 1'?" in refused("tag", "set", "Pum", "a=b")
    assert [cli("tag", "set", typed, "a=b").code for typed in ("sigfox:bed13", "2C30E3")] == [0, 0]


def test_a_text_that_fits_two_devices_is_refused(refused, table):
    tag(table.resources, GATE_ID, name="1119")
    assert "names several devices" in refused("tag", "set", "1119", "site=Lyon")


def test_a_number_that_the_device_no_longer_has_is_refused(refused, table):
    file(table.resources, said(2, "line.activated", PUMP | {"mdn": "2025550177"}))
    assert f"no longer belongs to {PUMP_ID}" in refused("tag", "set", PUMP["mdn"], "site=Lyon")


def test_the_number_of_a_deactivated_line_is_refused_for_its_id(cli, refused, sheet, table):
    file(table.resources, said(2, "line.deactivated", GATE), said(2, "line.deactivated", {"mdn": "2025550180"}))
    for typed in (GATE["mdn"], f"mdn:{GATE['mdn']}"):
        assert f"write {GATE_ID}" in refused("tag", "set", typed, "site=Lyon")
    assert f"write {GATE_ID}" in refused("tag", "import", sheet(f"MDN,Site\n{GATE['mdn']},Lyon"), "--yes")
    assert "write mdn:2025550180" in refused("tag", "set", "2025550180", "site=Lyon")
    assert "will not go to its next holder" in cli("tag", "set", "mdn:2025550180", "site=Lyon").err
    assert cli("tag", "set", GATE["imei"], "site=Metz").err == ""


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["set", "Pump 1"], "at least one tag"),
        (["set", "site=Lyon"], "give a device or --where"),
        (["set", "Pump 1", "site=Lyon", "--where", "state=active", "--yes"], "not both"),
        (["set", "site=Lyon", "--where", "state=active"], "pass --yes"),
        (["set", "site=Lyon", "--where", "state=removed", "--yes"], "no device matches"),
        (["set", "site=Lyon", "--where", "plan!=Z", "--yes"], "leaves no device out"),
        (["remove", "Pump 1"], "at least one tag"),
        (["remove", "Pump 1", "site=Lyon"], "give only the key"),
        (["remove", "Pump 1", "site", "--where", "state=active", "--yes"], "not both"),
        (["remove", "site", "--where", "state=active"], "pass --yes"),
        (["remove", NEW_IMEI, "site"], "no device has"),
        (["list", "sit"], "did you mean site?"),
        (["list", "plan"], "what the stack knows"),
    ],
)
def test_a_command_that_may_mean_something_else_changes_nothing(refused, table, words, cause):
    tag(table.resources, PUMP_ID, site="Metz")
    assert cause in refused("tag", *words)


def test_where_changes_the_devices_that_it_picks_and_a_dry_run_none(cli, table, tagged):
    tag(table.resources, PUMP_ID, site="Metz")
    words = ("tag", "set", "site=Lyon", "--where", "carrier=thingspace", "--json")
    plan = cli(*words, "--dry-run").json
    assert tagged() == {PUMP_ID: {"site": "Metz"}}
    assert (plan["devices"], plan["tags_added"], plan["tags_changed"], plan["dry_run"]) == (2, 1, 1, True)
    assert plan["changes"][0] == {"device_id": PUMP_ID, "heard": True, "tags": {"site": {"old": "Metz", "new": "Lyon"}}}
    assert cli(*words, "--yes").json == plan | {"dry_run": False}
    assert tagged() == {PUMP_ID: {"site": "Lyon"}, GATE_ID: {"site": "Lyon"}}
    assert cli("tag", "remove", "site", "--where", "state=suspended", "--yes", "--json").json["tags_removed"] == 1
    assert tagged() == {PUMP_ID: {"site": "Lyon"}}


def test_one_name_for_many_devices_gets_a_warning(cli):
    assert "share a name" in cli("tag", "set", "name=x", "--where", "carrier=thingspace", "--dry-run").err


def test_a_key_that_the_device_lacks_is_said_and_the_others_are_removed(cli, table, tagged):
    tag(table.resources, PUMP_ID, site="Lyon", customer="Acme")
    result = cli("tag", "remove", "Pump 1", "custmer", "Site")
    assert (result.code, tagged()) == (0, {PUMP_ID: {"customer": "Acme"}})
    assert f"{PUMP_ID} has no tag custmer; did you mean customer?" in result.err


def test_one_device_past_a_limit_stops_the_plan(refused, table):
    tag(table.resources, GATE_ID, **{f"k{number}": "v" for number in range(50)})
    assert f"{GATE_ID} would have 51" in refused("tag", "set", "a=b", "--where", "carrier=thingspace", "--dry-run")
    assert f"{GATE_ID} would have 51" in refused("tag", "set", GATE_ID, "a=b", "--dry-run")


def test_the_fleets_limit_on_keys_holds_at_the_plan_and_again_at_the_write(refused, stack, tagged, monkeypatch):
    monkeypatch.setattr(tags, "MAX_KEYS_IN_A_FLEET", 1)
    plan = operations.plan_set(stack, PUMP_ID, ["a=1"])
    tag(stack.resources, GATE_ID, b="1")
    assert "a fleet has up to 1 keys" in refused("tag", "set", PUMP_ID, "a=1", "--dry-run")
    with pytest.raises(ValueError, match="a fleet has up to"):
        changes.apply(stack, plan)
    assert list(tagged()) == [GATE_ID]


@pytest.fixture
def sites(table):
    for device_id, site in ((PUMP_ID, "Lyon"), (GATE_ID, "lyon"), (TANK_ID, "Agen")):
        tag(table.resources, device_id, site=site)
    tag(table.resources, TANK_ID, note="\x1b[31mred")
    return [{"value": "Lyon", "devices": 2}, {"value": "Agen", "devices": 1}]


@pytest.mark.parametrize("small", [2000, 0])
def test_the_list_counts_values_as_the_selector_compares_them(cli, sites, monkeypatch, small):
    monkeypatch.setattr(fleet, "SMALL", small)
    site = {"key": "site", "devices": 3, "values": sites, "more_values": False}
    assert cli("tag", "list", "--json").json[1:] == cli("tag", "list", "Site", "--json").json == [site]
    assert cli("tag", "list").out.splitlines()[1:] == [
        "note  1        \\x1b[31mred (1)",
        "site  3        Lyon (2), Agen (1)",
    ]


def test_the_list_of_a_large_fleet_counts_only_what_reads_little(cli, sites, monkeypatch):
    monkeypatch.setattr(fleet, "SMALL", 0)
    monkeypatch.setattr(listing, "_MOST_COUNTED", 2)
    monkeypatch.setattr(listing, "VALUES_SHOWN", 1)
    note, site = cli("tag", "list", "--json").json
    assert note["values"][0]["devices"] == 1
    assert site == {"key": "site", "devices": 3, "values": [{"value": "Agen", "devices": None}], "more_values": True}
    assert cli("tag", "list", "site", "--json").json[0]["values"] == sites


def test_an_entry_that_a_write_left_behind_is_not_counted(cli, table, sites, monkeypatch):
    monkeypatch.setattr(fleet, "SMALL", 0)
    entries = {key: item for key, item in table.items.items() if key[0].startswith("tagged#")}
    tag(table.resources, TANK_ID, site=None)
    table.items |= entries
    assert cli("tag", "list", "site", "--json").json[0]["values"] == sites[:1]
