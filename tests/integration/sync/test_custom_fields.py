import json
from pathlib import Path

import pytest

from carrierhook._internal.aws.state import Entry, Key
from carrierhook._internal.carriers.thingspace.custom_fields import custom_fields
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.fleet.observations import grouping_facts
from carrierhook._internal.sync.inventory import Inventory
from carrierhook._internal.sync.job import Sync
from carrierhook_cli._internal.simulated import fleet
from tests.support import requests as r
from tests.support.pipeline import Context

RELEASED = json.loads((Path(__file__).parents[1] / "format_2.json").read_text())
LISTING = f"connectivity/{fleet.ACCOUNT}"


def listed(**values):
    return [{"key": key, "value": value} for key, value in values.items()]


@pytest.fixture
def lines(carriers):
    del carriers.sigfox.devices[1:], carriers.thingspace.lines[fleet.ACCOUNT][1:]
    return carriers.thingspace.lines[fleet.ACCOUNT]


@pytest.fixture
def sync(pipeline, carriers, lines):
    """Gives the data of the events about lines."""

    def run():
        pipeline.wait(seconds=1)
        assert Sync(pipeline.resources, carriers.connect(), Context(), lambda: pipeline.now).run({})["status"] == "done"
        pipeline.track()
        return [event["data"] for event in pipeline.publish() if event["data"].get("listing") == "connectivity"]

    return run


@pytest.fixture
def updated(pipeline):
    """A stack that 4cb3b05 has synced."""
    for item in RELEASED["state"]:
        pipeline.aws.client("dynamodb").put_item(TableName=pipeline.resources.settings["STATE_TABLE"], Item=item)
    pipeline.now = pipeline.now.replace(year=2041)


def kept(pipeline):
    (record,) = DeviceStore(pipeline.resources.state).find(fleet.identifiers(1)["imei"])
    return {name: record.state[name] for name in ("groups", "custom_fields") if name in record.state}


def test_groups_and_custom_fields_reach_events_records_and_the_selector_and_leave_them(pipeline, lines, sync, cli):
    groups = [letter * 150 for letter in "abcd"]
    lines[0] |= {"groupNames": groups, "customFields": listed(CustomField1="north", CustomField5="x" * 600)}
    fields = {"custom_field_1": "north", "custom_field_5": "x" * 600}
    assert [data["custom_fields"] for data in sync()] == [fields]
    assert kept(pipeline) == {"groups": groups, "custom_fields": fields}
    assert len(cli("devices", "--where", "CustomField1=North", "--where", f"group={groups[3]}", "--json").json) == 1
    assert sync() == []

    lines[0]["customFields"] = listed(CustomField1="north", CustomField5="")
    assert [data["changes"] for data in sync()] == [
        {"custom_fields": {"from": fields, "to": {"custom_field_1": "north"}}}
    ]
    assert kept(pipeline)["custom_fields"] == {"custom_field_1": "north"}

    lines[0] |= {"groupNames": [], "customFields": [{"key": "CustomField1"}]}
    assert [list(data["changes"]) for data in sync()] == [["custom_fields", "groups"]]
    assert kept(pipeline) == {}


def test_a_field_under_a_label_is_kept_whatever_it_is_called(pipeline, lines, sync):
    sync()
    lines[0]["customFields"] = listed(Customer="Acme")
    assert [(data["custom_fields"], data["changes"]) for data in sync()] == [
        ({"Customer": "Acme"}, {"custom_fields": {"to": {"Customer": "Acme"}}})
    ]
    assert kept(pipeline)["custom_fields"] == {"Customer": "Acme"}


def test_the_other_listing_takes_no_group_away(pipeline, carriers, sync):
    sync()
    carriers.thingspace.registry[0]["name"] = "Renamed"
    sync()
    assert kept(pipeline) == {"groups": ["pumps"]}


def test_the_first_sync_after_an_update_fills_the_records_and_announces_nothing(pipeline, updated, lines, sync):
    lines[0]["customFields"] = listed(CustomField2="north")
    assert kept(pipeline) == {}
    assert sync() == []
    assert kept(pipeline) == {"groups": ["pumps"], "custom_fields": {"custom_field_2": "north"}}
    lines[0]["customFields"] = listed(CustomField2="south")
    assert [data["changes"]["custom_fields"]["from"] for data in sync()] == [{"custom_field_2": "north"}]


def test_a_real_change_in_that_sync_is_announced_alone(pipeline, updated, lines, sync):
    lines[0] = fleet.line(1, state="suspend") | {"customFields": listed(CustomField2="north")}
    assert [list(data["changes"]) for data in sync()] == [["state"]]
    assert kept(pipeline)["custom_fields"] == {"custom_field_2": "north"}


def test_the_last_release_finds_the_inventory_as_it_would_have_written_it(pipeline, lines, sync):
    lines[0]["customFields"] = listed(CustomField2="north")
    sync()
    ours, theirs = (
        next(json.loads(item["doc"]["S"]) for item in items if item["pk"]["S"].startswith(f"inventory#{LISTING}"))
        for items in (pipeline.items("STATE_TABLE"), RELEASED["state"])
    )
    assert (ours.keys(), ours["data"]) == (theirs.keys(), theirs["data"])


def test_a_sync_that_dies_before_it_has_noted_the_fields_does_not_announce_them_twice(pipeline, lines, sync):
    sync()
    state, key = pipeline.resources.state, Key.sharded(f"inventory#fields/{LISTING}", "7000001", 8)
    before = state.get_many([key])[key].document
    lines[0]["customFields"] = listed(CustomField2="north")
    assert len(sync()) == 1
    state.put_many([Entry(key, before)])
    assert sync() == []


def test_a_line_does_not_give_its_groups_to_the_record_of_a_later_line_in_its_device(pipeline, updated, sync):
    ids = [{"id": fleet.identifiers(1)["imei"], "kind": "imei"}, {"id": fleet.identifiers(7)["iccid"], "kind": "iccid"}]
    pipeline.post(r.connectivity(r.restore(deviceIds=ids)))
    pipeline.track()
    sync()
    assert kept(pipeline) == {}


def test_a_number_that_was_given_up_does_not_become_a_device(pipeline, lines, sync):
    number, imei = {"id": "2025550177", "kind": "mdn"}, {"id": "359999000000077", "kind": "imei"}
    lines[0]["deviceIds"] = [number]
    for sim, others in ((7, [number]), (8, [])):  # the device gets another SIM, and the number stays with the old one
        ids = [imei, {"id": fleet.identifiers(sim)["iccid"], "kind": "iccid"}, *others]
        pipeline.post(r.connectivity(r.restore(deviceIds=ids)))
        sync()
        pipeline.wait(seconds=5)
    inventory, devices = Inventory(pipeline.resources.state, LISTING), DeviceStore(pipeline.resources.state)
    pipeline.resources.state.delete_many([inventory._fields_key("7000001")])
    lines[0]["customFields"] = listed(CustomField2="north")
    sync()
    assert all("last_event" in record.state for record in devices.all())


@pytest.mark.parametrize(
    ("sent", "read"),
    [
        ([{"Key": "custom field 3", "Value": 42}], {"custom_field_3": "42"}),
        ({"key": "CUSTOMFIELD1", "value": " a "}, {"custom_field_1": "a"}),
        ([None, "x", {"value": "y"}, {"key": "CustomField1", "value": " "}], {}),
        (listed(CustomField6="a", Password="b", PUK="c"), {"CustomField6": "a", "PUK": "***", "Password": "***"}),
    ],
)
def test_custom_fields_are_read_in_any_spelling_and_hold_no_credential(sent, read):
    assert {key: "***" if "redacted" in text.lower() else text for key, text in custom_fields(sent).items()} == read


def test_a_wild_reply_cannot_make_a_card_too_large():
    fields = custom_fields(listed(**{f"A{number}": "x" * 9000 for number in range(500)}, CustomField1="north"))
    facts = grouping_facts({"groups": ["g" * 200] * 5000, "custom_fields": fields})
    assert len(json.dumps(facts)) < 50_000
    assert facts["custom_fields"]["custom_field_1"] == "north"
