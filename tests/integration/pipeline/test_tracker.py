import csv
import io
import itertools
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from carrierhook_cli._internal import callbacks
from tests.support import requests as r
from tests.support.requests import IMEI, uplink


def throttled(minute, usage, **identifiers):
    notice = {"timeStamp": f"2026-09-14 07:{minute:02d}:00", "usage": usage}
    ids = [{"id": value, "kind": kind} for kind, value in identifiers.items()]
    return r.connectivity({"deviceIds": ids, "deviceResponse": {"subscriptionNotification": [notice]}})


@pytest.fixture
def samples(pipeline):
    for name in callbacks.sample_names():
        pipeline.wait(milliseconds=1)
        pipeline.post(r.sample(name))
    pipeline.track()
    pipeline.calls.clear()


def test_a_device_is_found_by_any_identifier_without_a_scan(pipeline, samples, cli):
    names = (IMEI, "2025550101", "(202) 555-0101", "+12025550101", "ICCID:89148000004200000001", "311480042000001")
    found = [cli("device", name, "--json").json for name in names]
    assert all(one == found[0] for one in found)
    assert (found[0]["line_state"], found[0]["firmware"]) == ("active", "PumpModem_2.3_to_2.4")
    assert {"line.activated", "sms.sent", "sms.received", "usage.reported"} <= {
        one["type"] for one in found[0]["timeline"]
    }
    assert "Scan" not in pipeline.calls
    assert "no device has the identifier" in cli("device", "123").err


def test_requests_and_messages_are_found_without_a_scan(pipeline, samples, cli):
    upgrade = r.sample_body("firmware-finished")["upgradeFinished"]["upgradeId"]
    request = cli("request", upgrade.upper(), "--json").json
    assert (request["complete"], [one["outcome"] for one in request["devices"]].count("failed")) == (True, 1)
    assert len(cli("messages", "--request", upgrade, "--json").json) == 3
    upgrades = {event["message_id"] for event in pipeline.publish() if event["type"].startswith("firmware.")}
    assert {one["id"] for one in cli("messages", "--type", "firmware.*", "--json").json} == upgrades != set()
    assert len(cli("messages", "--device", "2c30e1", "--type", "uplink.received", "--json").json) == 3
    assert cli("messages", "--until", "1h", "--json").json == []
    newest = cli("messages", "--since", "1h", "--limit", "1", "--json").json[0]
    assert cli("message", newest["id"], "--json").json["body"] == r.sample("sigfox-uplink-text")["body"]
    assert "Scan" not in pipeline.calls


def test_a_large_request_is_spread_over_partitions_and_read_back_whole(pipeline, cli):
    pipeline.post(r.connectivity(r.usage_report(160, "whole-fleet")))
    pipeline.track()
    partitions = Counter(item["pk"]["S"] for item in pipeline.items("STATE_TABLE"))
    assert max(partitions.values()) <= 25
    assert len(cli("request", "whole-fleet", "--json").json["devices"]) == 160


def test_devices_can_be_filtered_and_exported(samples, cli):
    assert [one["id"] for one in cli("devices", "--state", "Suspended", "--json").json] == ["imei:359999000000002"]
    rows = {row["id"]: row for row in csv.DictReader(io.StringIO(cli("devices", "--carrier", "sigfox", "--csv").out))}
    assert (rows["sigfox:2C30E2"]["lost_messages"], rows["sigfox:2C30E2"]["longitude"]) == ("2", "-1.5536")


def test_a_message_is_listed_once_however_its_batches_were_cut(pipeline, cli):
    sent = []
    for sequence in range(6):
        pipeline.wait(seconds=25)
        sent.insert(0, pipeline.post(r.sigfox("uplink", uplink(sequence)))[1]["message_id"])
    for batch in (slice(0, 4), slice(2, 6), slice(3, 4)):
        pipeline.invoke("track", pipeline.read_stream()[batch])
    listed = cli("messages", "--json").json
    assert [one["id"] for one in listed] == sent
    assert (
        cli("messages", "--since", listed[3]["received_at"], "--until", listed[2]["received_at"], "--json").json
        == listed[2:4]
    )


def test_tracking_a_batch_again_changes_nothing(pipeline, samples):
    before = pipeline.items("STATE_TABLE")
    assert pipeline.invoke("track", pipeline.records) == []
    assert pipeline.items("STATE_TABLE") == before


@pytest.mark.exhaustive
@pytest.mark.parametrize("order", list(itertools.permutations(range(4))))
@pytest.mark.parametrize("named_by", [{"iccid": "X"}, {"mdn": "M"}], ids=["sim", "number"])
def test_a_moved_sim_divides_two_histories_in_any_order(pipeline, cli, order, named_by):
    story = [throttled(1, 1, imei="A", iccid="X", mdn="M"), throttled(2, 2, **named_by)]
    story += [throttled(5, 5, imei="B", iccid="X"), throttled(6, 6, **named_by)]
    for index in order:
        pipeline.post(story[index])
        pipeline.track()
    for name, usages in (("A", [2, 1]), ("B", [6, 5]), ("X", [6, 5])):
        device = cli("device", name, "--json").json
        assert (device["usage"]["usage"], [one["data"]["usage"] for one in device["timeline"]]) == (usages[0], usages)


def test_two_shards_can_track_one_device_at_once(pipeline, cli):
    for sequence in range(12):
        pipeline.post(r.sigfox("uplink", uplink(sequence)))
    with ThreadPoolExecutor(4) as pool:
        assert not any(pool.map(lambda record: pipeline.invoke("track", [record]), pipeline.read_stream()))
    device = cli("device", "1A2B3C", "--json").json
    assert (device["lost_messages"], len(device["timeline"])) == (0, 12)


def test_a_wrapping_sequence_with_a_resend_is_four_messages_and_no_loss(pipeline, cli):
    for index, sequence in ((0, 4094), (1, 4095), (1, 4095), (2, 0), (3, 1)):
        pipeline.post(r.sigfox("uplink", uplink(index, seqNumber=sequence)))
    pipeline.track()
    assert (len(pipeline.publish()), cli("device", "1A2B3C", "--json").json["lost_messages"]) == (4, 0)


def test_data_advanced_overwrites_nothing(pipeline, cli):
    first = pipeline.post(r.sigfox("uplink", uplink()))[1]["message_id"]
    stored = pipeline.resources.messages.get(first)
    pipeline.post(r.sigfox("uplink", uplink(2, data="02")))
    pipeline.wait(seconds=30)
    pipeline.post(r.sigfox("data-advanced", uplink(lqi="Good")))
    pipeline.track()
    assert [event["type"] for event in pipeline.publish()] == ["uplink.received", "uplink.received", "uplink.enriched"]
    assert (pipeline.resources.messages.get(first), cli("device", "1A2B3C", "--json").json["last_payload"]) == (
        stored,
        "02",
    )
