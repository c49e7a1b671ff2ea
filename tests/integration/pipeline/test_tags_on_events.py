"""Every event about a device has that device's id and tags, and never another's."""

import pytest

from carrierhook._internal.decoding.profiles import Profile
from carrierhook._internal.decoding.store import ProfileStore
from carrierhook._internal.events.envelope import Draft
from carrierhook._internal.events.message import Message
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.pipeline import parsing, stream
from carrierhook._internal.pipeline.identifying import as_strangers
from tests.support import requests as r
from tests.support.backend import aws_error
from tests.support.filing import check_lists
from tests.support.tagging import tag

A, B = {"imei": "359999000000001"}, {"imei": "359999000000002"}
X, Y = {"iccid": "89148000000000000019"}, {"iccid": "89148000000000000027"}
N = {"mdn": "2025550101"}
ID_A, ID_B, ID_X, ID_Y, ID_N = (f"{kind}:{value}" for one in (A, B, X, Y, N) for kind, value in one.items())
ACME, TANK = {"customer": "Acme"}, "sigfox:1A2B3C"
RESPONSES = {
    "activate": {"activateResponse": {"state": "active"}},
    "deactivate": {"deactivateResponse": {"deactivated": True}},
}
CODEC = "function decodeUplink(i) { return {data: {level_cm: i.variables.height_cm - i.bytes[0]}}; }"


def tell(pipeline, device, what=None):
    pipeline.wait(seconds=2)
    more = {"deviceResponse": RESPONSES[what]} if what else {}
    ids = [{"id": value, "kind": kind} for kind, value in device.items()]
    assert pipeline.post(r.connectivity(r.restore(str(pipeline.now), deviceIds=ids, **more)))[0] == 200


def whose(events):
    return [(event["device_id"], event["tags"]) for event in events]


def test_a_device_that_was_tagged_before_it_was_heard_has_its_tags_in_its_first_event(pipeline):
    tag(pipeline.resources, TANK, **ACME)
    pipeline.post(r.sigfox("uplink", r.uplink(device="001a2b3c")))
    pipeline.post(r.sigfox("uplink", r.uplink(device="1A2B3D")))
    assert whose(pipeline.publish()) == [(TANK, ACME), ("sigfox:1A2B3D", {})]


@pytest.mark.parametrize("tagged", [ID_A, ID_X, ID_N])
def test_all_of_a_lines_events_have_one_id_and_its_tags_before_the_tracker_has_run(pipeline, tagged):
    tag(pipeline.resources, tagged, **ACME)
    for device in (A | X | N, N, X, {"msisdn": "12025550101"}, A):
        tell(pipeline, device)
        assert whose(pipeline.publish()) == [(ID_A, ACME)]
    pipeline.track()
    assert [device["id"] for device in check_lists(pipeline.resources.state)] == [ID_A]


@pytest.mark.parametrize("one_batch", [True, False])
@pytest.mark.parametrize("later", [B | X | N, B | Y | N, Y | N])
def test_tags_do_not_follow_a_sim_or_number_even_before_the_tracker_knows(pipeline, later, one_batch):
    tell(pipeline, A | X | N)
    pipeline.track()
    tag(pipeline.resources, ID_A, **ACME)
    events = []
    for device in (N, later, N, A):
        tell(pipeline, device)
        events += [] if one_batch else pipeline.publish()
    new = (ID_B if "imei" in later else ID_Y, {})
    assert whose(events or pipeline.publish()) == [(ID_A, ACME), (ID_A, ACME), new, new, (ID_A, ACME)]


def test_a_late_word_of_a_move_leaves_each_device_its_own_facts(pipeline):
    """The publisher files the move first, so it must do all that the tracker would have done."""
    tell(pipeline, A | X)
    tell(pipeline, X, "deactivate")
    moved_at = pipeline.now
    pipeline.wait(minutes=1)
    tell(pipeline, X)
    pipeline.track()
    pipeline.now = moved_at
    tell(pipeline, B | X)
    pipeline.publish()
    pipeline.track()
    assert [device["line_state"] for device in check_lists(pipeline.resources.state)] == ["deactivated", "active"]


def test_a_deactivated_lines_number_brings_no_tags_until_the_line_has_it_again(pipeline):
    tag(pipeline.resources, ID_A, A | X | N, **ACME)
    for device, what in (
        (N, "deactivate"),
        (N, None),
        (N, "activate"),
        (N, None),
        (X, None),
        (A | N, "activate"),
        (N, None),
    ):
        tell(pipeline, device, what)
    assert whose(pipeline.publish()) == [(ID_A, ACME), *[(ID_N, {})] * 3, *[(ID_A, ACME)] * 3]


def test_a_line_that_is_known_only_by_its_number_loses_it_to_the_next_sim(pipeline):
    tag(pipeline.resources, ID_N, **ACME)
    for device, what in (
        (N, "deactivate"),
        (N, "activate"),
        (N, None),
        (N, "deactivate"),
        (Y | N, "activate"),
        (N, None),
    ):
        tell(pipeline, device, what)
    assert whose(pipeline.publish()) == [*[(ID_N, ACME)] * 4, *[(ID_Y, {})] * 2]


def test_a_replay_has_the_same_id_and_todays_tags_of_the_device_that_it_was_about(pipeline):
    tag(pipeline.resources, ID_A, A | X, **ACME)
    tell(pipeline, X)
    tell(pipeline, B | X)
    first, _ = pipeline.publish()
    tag(pipeline.resources, ID_A, customer="Birch")
    pipeline.resources.messages.replay(first["message_id"])
    assert pipeline.publish() == [first | {"tags": {"customer": "Birch"}, "replay": True}]


@pytest.mark.parametrize("operations", [("BatchGetItem",), ("TransactWriteItems",)])
def test_while_tags_cannot_be_read_nothing_is_published(pipeline, operations):
    tag(pipeline.resources, ID_X, **ACME)
    tell(pipeline, A | X)
    mend = pipeline.fail(*operations)
    assert (len(pipeline.invoke("publish", pipeline.read_stream())), pipeline.published) == (1, [])
    mend()
    assert whose(pipeline.publish()) == [(ID_A, ACME)]


def test_while_a_link_cannot_be_filed_even_an_untagged_devices_event_waits(pipeline):
    tell(pipeline, A | X)
    pipeline.fail("TransactWriteItems")
    assert (len(pipeline.invoke("publish", pipeline.read_stream())), pipeline.published) == (1, [])


def test_large_messages_are_not_held_in_memory_together(pipeline, monkeypatch):
    monkeypatch.setattr(stream, "_READ_AHEAD_CHARACTERS", 10)
    for device in (A, B):
        tell(pipeline, device)
    assert (len(pipeline.publish()), pipeline.calls.count("BatchGetItem")) == (2, 2)


def test_a_position_has_an_id_of_its_own_in_every_part_of_a_message(pipeline, monkeypatch):
    monkeypatch.setattr(parsing, "DRAFTS_AT_ONCE", 1)
    profiles = {"gps": Profile("gps", decode="latitude::uint:8 longitude::uint:8", position=True)}
    drafts = [Draft("uplink.received", {"payload": "0102"}, {"sigfox": "1A2B3C"}, profile="gps")] * 2
    (events,) = parsing.events_of_each(
        [(Message("m", "sigfox/uplink", pipeline.now, ""), drafts)], profiles, as_strangers
    )
    assert len({event.detail["id"] for event in events}) == 4


def test_a_link_that_can_never_be_filed_costs_an_untagged_device_no_event(pipeline):
    tell(pipeline, A | X)
    pipeline.fail("TransactWriteItems", error=aws_error("ValidationException"))
    assert whose(pipeline.publish()) == [(ID_A, {})]


def test_a_link_that_can_never_be_filed_sets_a_tagged_devices_message_aside(pipeline):
    tag(pipeline.resources, ID_X, **ACME)
    tell(pipeline, A | X)
    pipeline.fail("TransactWriteItems", error=aws_error("ValidationException"))
    assert (pipeline.publish(), len(list(pipeline.resources.failures.objects()))) == ([], 1)


def test_an_event_about_no_device_has_neither_field(pipeline):
    pipeline.post(r.connectivity({"requestId": "r-9", "somethingNew": 1}))
    assert [event.keys() & {"device_id", "tags"} for event in pipeline.publish()] == [set()]


def test_known_devices_cost_a_batch_one_read_and_no_write(pipeline):
    def send(request_id):
        for number in range(20):
            ids = [{"id": f"3599991{number:08d}", "kind": "imei"}, {"id": f"20255502{number:02d}", "kind": "mdn"}]
            pipeline.post(r.connectivity(r.restore(request_id, deviceIds=ids)))

    send("first")
    pipeline.publish()
    pipeline.track()
    send("second")
    records = pipeline.read_stream()[20:]
    pipeline.calls.clear()
    pipeline.invoke("publish", records)
    assert pipeline.calls == ["Query", "BatchGetItem", "PutEvents", "PutEvents"]  # the first, for destinations


def test_each_device_of_a_message_that_is_read_in_parts_has_its_own_tags(pipeline, monkeypatch):
    monkeypatch.setattr(parsing, "DRAFTS_AT_ONCE", 2)
    for number in (1, 4):
        tag(pipeline.resources, f"imei:3599991{number:08d}", rank=str(number))
    pipeline.post(r.connectivity(r.usage_report(5)))
    tell(pipeline, A)
    assert [event["tags"].get("rank") for event in pipeline.publish()] == [None, "1", None, None, "4", None]


def test_a_codec_gets_the_tags_in_the_publisher_and_in_the_tracker(pipeline):
    ProfileStore(pipeline.resources.state).put(Profile("tank", codec=CODEC))
    tag(pipeline.resources, TANK, height_cm="240")
    pipeline.post(r.sigfox("uplink", r.uplink(data="28"), query={"profile": "tank"}))
    pipeline.track()
    (record,) = DeviceStore(pipeline.resources.state).all()
    assert pipeline.publish()[0]["data"]["decoded"] == record.state["last_reading"]["values"] == {"level_cm": 200}
