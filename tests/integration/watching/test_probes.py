"""Whether the tracker is behind, on a stream of many lanes."""

import hashlib

import pytest

from carrierhook._internal.base import times
from carrierhook._internal.watching import probes
from tests.support import requests as r


@pytest.fixture
def sent(pipeline, monkeypatch):
    """The probes' records, which are kept out of the slow emulator."""
    records = []

    def catch(operation, parameters, proceed):
        if operation != "PutItem" or "probe" not in parameters["Item"]:
            return proceed()
        records.append({"dynamodb": {"NewImage": parameters["Item"], "SequenceNumber": parameters["Item"]["id"]["S"]}})
        return {}

    pipeline.aws.interceptors.append(catch)
    monkeypatch.setattr(probes, "_PATIENCE_SECONDS", 1)
    return records


def track(pipeline, records):
    probes.note_probes({"Records": records}, {"batchItemFailures": []}, pipeline.resources)


def names(records):
    return {record["dynamodb"]["SequenceNumber"] for record in records}


def test_a_large_stream_gets_probes_in_each_of_its_lanes(pipeline, sent, monkeypatch):
    open_shard = {"SequenceNumberRange": {"StartingSequenceNumber": "1"}}
    closed = {"SequenceNumberRange": {"StartingSequenceNumber": "1", "EndingSequenceNumber": "2"}}
    pages = {
        None: {"Shards": [open_shard] * 6 + [closed] * 9, "LastEvaluatedShardId": "a"},
        "a": {"Shards": [open_shard] * 10},
    }
    pipeline.aws.interceptors.append(
        lambda operation, asked, proceed: (
            {"StreamDescription": pages[asked.get("ExclusiveStartShardId")]}
            if operation == "DescribeStream"
            else proceed()
        )
    )
    pipeline.resources.settings.update(MESSAGES_STREAM="stream", LANES_PER_SHARD="4")
    monkeypatch.setattr(probes, "unique_id", lambda: "round")
    probes.send_probes(pipeline.resources, 1)
    lanes = {hashlib.sha256(name.encode()).digest()[0] % 64 for name in names(sent)}
    assert (len(lanes), len(sent)) == (64, 732)


@pytest.mark.parametrize("lanes", [1, 2, 4, 64, 400])
def test_a_lane_is_missed_once_in_100000_checks_at_most(lanes):
    assert (1 - 1 / lanes) ** probes.probes_for(lanes) <= 1e-5


def test_each_check_has_new_probes_and_waits_for_every_one_of_its_own(pipeline, sent):
    assert probes.why_behind(pipeline.resources, lambda _: track(pipeline, sent)) is None
    earlier = names(sent)
    sent.clear()
    assert "behind" in probes.why_behind(pipeline.resources, lambda _: track(pipeline, sent[1:]))
    assert earlier.isdisjoint(names(sent))
    assert all("expires" in item for item in pipeline.items("STATE_TABLE"))


def test_only_a_whole_round_from_that_time_on_shows_that_all_is_filed(pipeline, sent):
    now = times.millis(times.now())
    for _ in range(2):
        probes.send_probes(pipeline.resources, now)
    track(pipeline, sent[1:-1])
    assert not probes.is_filed_up_to(pipeline.resources, now)
    track(pipeline, sent[-1:])
    assert [probes.is_filed_up_to(pipeline.resources, now + later) for later in (-1, 0, 1)] == [True, True, False]


def test_no_probe_overtakes_a_callback_in_the_spool(pipeline, sent):
    mend = pipeline.fail("PutItem")
    pipeline.post(r.connectivity(r.restore()))
    mend()
    probes.send_probes(pipeline.resources, times.millis(times.now()))
    assert sent == []
    pipeline.drain()
    probes.send_probes(pipeline.resources, 1)
    track(pipeline, sent)
    pipeline.resources.spool.send([{"id": {"S": "waiting"}}])
    assert not probes.is_filed_up_to(pipeline.resources, 1)
