import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from botocore.exceptions import ReadTimeoutError

from carrierhook._internal.base import times
from carrierhook._internal.downlinks.handover import Handover
from carrierhook._internal.downlinks.queue import Ask
from carrierhook._internal.downlinks.requests import queue_requested
from carrierhook._internal.downlinks.store import DownlinkStore
from tests.support import requests as r
from tests.support.backend import aws_error
from tests.support.parsing import types
from tests.support.requests import uplink

ONE, TWO = "01" * 8, "02" * 8
TIMEOUT = ReadTimeoutError(endpoint_url="the table")


@pytest.fixture
def queue(pipeline, cli):
    def add(payload, device="1A2B3C", *options):
        queued = cli("downlink", "queue", device, payload, "--json", *options).json
        pipeline.now = times.now()
        return queued

    return add


def ask(pipeline, sequence=1, **more):
    return pipeline.post(r.sigfox("bidir", uplink(sequence, **{"ack": True} | more)))


def given(payload, device="1A2B3C"):
    return 200, {device: {"downlinkData": payload}}


def statuses(cli):
    return [downlink["status"] for downlink in cli("downlink", "list", "--json").json]


def test_204_when_none_waits(pipeline):
    assert ask(pipeline) == (204, None)
    assert types(pipeline.publish()) == ["uplink.received"]


@pytest.mark.parametrize("ack", ["false", "False", False, 0, None])
def test_s2_no_downlink_unless_the_device_asks(pipeline, queue, cli, ack):
    queue(ONE)
    assert ask(pipeline, ack=ack)[1]["status"] == "stored"
    assert pipeline.post(r.sigfox("uplink", uplink(2, ack=True)))[1]["status"] == "stored"
    assert statuses(cli) == ["queued"]


def test_s3_one_each_in_order_and_a_resend_uses_up_nothing(pipeline, queue, cli):
    for payload in (ONE, TWO, "03" * 8):
        queue(payload)
    assert (ask(pipeline, 1), ask(pipeline, 2, ack="true")) == (given(ONE), given(TWO))
    pipeline.wait(minutes=1)
    assert ask(pipeline, 1) == given(ONE)
    assert statuses(cli) == ["handed over", "handed over", "queued"]


@pytest.mark.parametrize(("queued_for", "received"), [("1a2b3c", "1A2B3C"), ("CB3", "0CB3"), ("0CB3", "cb3")])
def test_s4_spellings_are_one_device_and_the_answer_echoes_the_callbacks(pipeline, queue, queued_for, received):
    queue(ONE, queued_for)
    assert ask(pipeline, device=received) == given(ONE, received)


def test_s7_a_short_payload_is_published_raw_and_still_gets_its_downlink(pipeline, queue, cli):
    cli("sigfox", "profile", "set", "long", "--decode", "a::uint:8 b::uint:32")
    queue(ONE)
    assert ask(pipeline, profile="long") == given(ONE)
    data = pipeline.publish()[0]["data"]
    assert (data["payload"], data["decode_error"]) == ("01ff", "field 'b' needs 5 bytes, but the payload has 2")


def test_racing_uplinks_never_share_a_downlink_and_racing_copies_take_one(pipeline, queue, cli):
    ask(pipeline, 99)
    for number in range(4):
        queue(f"{number:016x}")
    with ThreadPoolExecutor(6) as pool:
        answers = list(pool.map(lambda sequence: ask(pipeline, sequence)[1]["1A2B3C"]["downlinkData"], [1, 2, 3] * 2))
    assert answers[:3] == answers[3:]
    assert len(set(answers)) == 3
    assert statuses(cli) == ["handed over"] * 3 + ["queued"]


def test_bidir_gets_its_downlink_when_an_uplink_callback_came_first(pipeline, queue):
    queue(ONE)
    pipeline.post(r.sigfox("uplink", uplink()))
    pipeline.wait(seconds=1)
    assert ask(pipeline) == given(ONE)
    assert len(pipeline.publish()) == 1


def test_the_uplink_is_stored_when_the_queue_cannot_be_read(pipeline, queue):
    queue(ONE)
    pipeline.fail("GetItem")
    assert ask(pipeline) == (204, None)
    assert types(pipeline.publish()) == ["uplink.received"]


def test_one_answer_carries_a_batchs_downlinks(pipeline, queue, cli):
    for device in ("A1", "A1", "C3"):
        queue(ONE, device)
    batch = "a1;100;1;01;true\nB2;100;1;01;true\nC3;100;1;01;false\nnonsense\n00A1;160;2;01;true"
    assert pipeline.post(r.sigfox("bidir/batch", batch)) == (
        200,
        {"00A1": {"downlinkData": ONE}, "B2": {"noData": True}},
    )
    assert statuses(cli) == ["handed over", "queued", "queued"]


def test_list_shows_what_became_of_each(pipeline, queue, cli):
    for _ in range(3):
        queue(ONE)
    assert cli("downlink", "cancel", "1a2b3c", queue(TWO)["id"]).code == 0
    queue_requested(
        {"id": "e", "detail": {"device": "1A2B3C", "payload": TWO}}, pipeline.resources, times.from_millis(0)
    )
    for sequence, report in (
        (1, {"infoCode": 0, "downlinkAck": True}),
        (2, {"infoCode": 3, "infoMessage": "Over quota"}),
    ):
        ask(pipeline, sequence)
        pipeline.post(r.sigfox("acknowledge", {"device": "1A2B3C", "time": uplink(sequence)["time"] + 32} | report))
    pipeline.track()
    assert statuses(cli) == ["transmitted", "failed", "queued", "cancelled", "expired"]
    assert "failed OVERRUN_ERROR: Over quota" in cli("downlink", "list", "1A2B3C").out


def test_a_wrong_payload_is_refused_when_queued(cli):
    assert "exactly 8 bytes" in cli("downlink", "queue", "1A", "0102").err
    assert statuses(cli) == []


def test_a_redelivered_request_queues_once(pipeline, cli):
    detail = {"device": {"sigfox": "1a2b3c"}, "payload": ONE, "expires_in": "600"}
    for event in [{"id": "e1", "detail": detail}] * 2 + [
        {"id": one, "detail": detail | {"id": "mine"}} for one in ("e2", "e3")
    ]:
        queue_requested(event, pipeline.resources, pipeline.now)
    assert [downlink["id"] for downlink in cli("downlink", "list", "--json").json] == ["e1", "mine"]


def test_a_wrong_request_is_answered_on_the_bus(pipeline):
    for _ in range(2):
        queue_requested({"id": "e1", "detail": {"device": "1a", "payload": "01"}}, pipeline.resources, pipeline.now)
    (event,) = pipeline.publish()
    assert (event["type"], event["request_id"], event["device"]) == ("downlink.refused", "e1", {"sigfox": "1A"})
    assert "this one has 1" in event["data"]["reason"]


def test_a_slow_table_still_gives_the_downlink(pipeline, queue, cli):
    queue(ONE)
    pipeline.aws.interceptors.append(lambda name, _, proceed: time.sleep(name in ("GetItem", "PutItem")) or proceed())
    assert ask(pipeline) == given(ONE)
    pipeline.aws.interceptors.pop()
    assert statuses(cli) == ["handed over"]


@pytest.mark.parametrize(("written", "error"), [(True, TIMEOUT), (False, TIMEOUT), (False, aws_error())])
def test_a_downlink_is_in_the_answer_or_still_queued_whatever_its_write_does(pipeline, queue, cli, written, error):
    def spoil(operation, parameters, proceed):
        if operation == "PutItem" and "pk" in parameters["Item"]:
            if written:
                proceed()
            raise error
        return proceed()

    queue(ONE)
    pipeline.aws.interceptors.append(spoil)
    answer = ask(pipeline)
    pipeline.aws.interceptors.pop()
    assert (answer, statuses(cli)) == ((given(ONE), ["handed over"]) if written else ((204, None), ["queued"]))


def test_no_write_is_begun_that_the_answer_could_not_wait_for(pipeline, queue, cli):
    queue(ONE)
    now = times.millis(pipeline.now)
    asks = {"1A2B3C": Ask("uplink", now, now, now)}
    assert Handover(DownlinkStore(pipeline.resources.state), asks, seconds=0.25).payloads() == {}
    assert statuses(cli) == ["queued"]


@pytest.mark.parametrize(("age", "answer"), [(-8, given(ONE)), (15, given(ONE)), (60, (204, None))])
def test_a_device_that_no_longer_listens_leaves_the_downlink_queued(pipeline, queue, cli, age, answer):
    queue(ONE)
    assert ask(pipeline, time=int(pipeline.now.timestamp()) - age) == answer
    assert statuses(cli) == ["queued" if age == 60 else "handed over"]


@pytest.mark.parametrize("numbered", [{"seqNumber": 0}, {}])
def test_an_undated_uplink_gets_the_same_downlink_while_sigfox_retries_and_then_the_next(pipeline, queue, numbered):
    queue(ONE)
    queue(TWO)
    event = r.sigfox("bidir", {"device": "1A2B3C", "data": "01", "ack": True} | numbered)
    assert pipeline.post(event) == given(ONE)
    pipeline.wait(minutes=7)
    assert pipeline.post(event) == given(ONE)
    pipeline.wait(hours=1)
    for item in pipeline.items():  # as when they have expired
        pipeline.aws.client("dynamodb").delete_item(TableName=pipeline.resources.messages.table, Key={"id": item["id"]})
    assert pipeline.post(event) == given(TWO)
