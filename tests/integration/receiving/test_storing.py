import itertools
import json
import random
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from botocore.exceptions import ReadTimeoutError

from carrierhook._internal.events.message import Message
from tests.support import requests as r
from tests.support.parsing import types
from tests.support.requests import restore, uplink

WRITES = ("PutItem", "TransactWriteItems")


def lines(numbers):
    return "\n".join(f"{0x1000 + number:X};1800000000;{number % 4096};01ff" for number in numbers)


@pytest.mark.parametrize(
    "name", ["connectivity-activate", "location-usage-alert", "firmware-started", "sigfox-uplink-decoded"]
)
def test_a_warm_receiver_makes_one_call(pipeline, name):
    pipeline.post(r.sigfox("uplink", uplink(deviceTypeId="abc")))
    event = r.sample(name)
    if name.startswith("sigfox"):
        event["queryStringParameters"] = {"deviceTypeId": "abc"}
    pipeline.post(event)
    pipeline.calls.clear()
    pipeline.post(event)
    assert pipeline.calls == ["PutItem"]


def test_a_resend_meets_its_first_copy(pipeline):
    first = pipeline.post(r.connectivity(restore()))
    pipeline.wait(minutes=15)
    resent = pipeline.post(r.by_token(dict(reversed(restore(callbackCount=4).items())), "connectivity/carrierservice"))
    assert resent == (200, first[1] | {"status": "duplicate"})
    assert len(pipeline.items()) == len(pipeline.publish()) == 1


def test_racing_copies_are_stored_once(pipeline):
    pipeline.post(r.connectivity(restore("warm-up")))
    with ThreadPoolExecutor(6) as pool:
        answers = list(pool.map(lambda _: pipeline.post(r.connectivity(restore()))[1]["status"], range(6)))
    assert sorted(answers) == ["duplicate"] * 5 + ["stored"]


def test_t13_equal_content_on_another_day_is_a_new_message(pipeline):
    answers = []
    for _ in range(3):
        answers.append(pipeline.post(r.connectivity(restore()))[1])
        pipeline.wait(seconds=2)
        assert pipeline.post(r.connectivity(restore(callbackCount=2)))[1] == answers[-1] | {"status": "duplicate"}
        pipeline.wait(days=1)
    assert [answer["status"] for answer in answers] == ["stored"] * 3
    events = pipeline.publish()
    assert [event["message_id"] for event in events] == [answer["message_id"] for answer in answers]
    assert len({event["id"] for event in events}) == len(pipeline.items()) == 3


def test_a_dated_message_is_a_copy_however_late(pipeline):
    pipeline.post(r.sigfox("uplink", uplink()))
    pipeline.wait(days=3)
    assert pipeline.post(r.sigfox("uplink", uplink()))[1]["status"] == "duplicate"


@pytest.mark.parametrize("order", [(True, False), (False, True), (True,)])
def test_s5_station_duplicates_give_one_uplink(pipeline, order):
    for duplicate in order:
        pipeline.post(r.sigfox("uplink", uplink(duplicate=duplicate, station=f"0A0{duplicate:d}")))
    assert types(pipeline.publish()) == ["uplink.received"]


def test_s11_undated_equal_readings_give_two_events(pipeline):
    for _ in range(2):
        pipeline.post(r.sigfox("uplink", {"device": "1A", "data": "01"}))
    assert types(pipeline.publish()) == ["uplink.received"] * 2


def test_a_usual_callback_logs_nothing(pipeline, capsys):
    pipeline.post(r.connectivity(restore()))
    pipeline.publish()
    pipeline.track()
    assert capsys.readouterr().out == ""


def test_an_unreadable_callback_is_kept_and_announced(pipeline, capsys):
    status, body = pipeline.post(r.by_token('{"requestId": "r-1",'))
    assert (status, "line 1, column" in body["error"]) == (202, True)
    assert pipeline.resources.messages.get(body["message_id"]).body == '{"requestId": "r-1",'
    (event,) = pipeline.publish()
    assert (event["type"], event["data"]["reason"]) == ("callback.unreadable", body["error"])
    assert '"Unreadable":[1.0]' in capsys.readouterr().out


def test_t1_a_three_second_table_fault_loses_nothing(pipeline):
    mend = pipeline.fail(*WRITES)
    for count in (1, 2):
        status, body = pipeline.post(r.connectivity(restore(callbackCount=count)))
        assert (status, body["status"]) == (200, "spooled")
        pipeline.wait(seconds=1.3)
    assert (pipeline.drain(), pipeline.items()) == (2, [])
    mend()
    assert (pipeline.drain(), pipeline.drain()) == (2, 0)
    assert types(pipeline.publish()) == ["line.restored"]


@pytest.mark.parametrize("hung_write_succeeds", [True, False])
def test_t2_a_hanging_write_is_not_trusted_and_not_doubled(pipeline, hung_write_succeeds):
    release, finished, hung = threading.Event(), threading.Event(), []

    def hang_once(operation, _parameters, proceed):
        if operation != "PutItem" or hung:
            return proceed()
        hung.append(operation)
        release.wait(30)
        try:
            return proceed() if hung_write_succeeds else None
        finally:
            finished.set()

    pipeline.aws.interceptors.append(hang_once)
    assert pipeline.post(r.connectivity(restore()))[1]["status"] == "spooled"
    assert len(pipeline.spooled()) == 1
    pipeline.wait(seconds=4)
    assert pipeline.post(r.connectivity(restore(callbackCount=2)))[0] == 200
    release.set()
    assert finished.wait(30)
    pipeline.drain()
    assert types(pipeline.publish()) == ["line.restored"]


def test_a_write_that_succeeded_unseen_is_not_doubled_by_the_spool(pipeline):
    def lose_the_answer(operation, _parameters, proceed):
        reply = proceed()
        if operation == "PutItem":
            raise ReadTimeoutError(endpoint_url="table")
        return reply

    pipeline.aws.interceptors.append(lose_the_answer)
    assert pipeline.post(r.sigfox("uplink", {"device": "1A", "data": "01"}))[1]["status"] == "spooled"
    pipeline.aws.interceptors.remove(lose_the_answer)
    pipeline.drain()
    assert len(pipeline.publish()) == 1


def test_503_when_neither_table_nor_spool_takes_it(pipeline, capsys):
    pipeline.fail(*WRITES, "SendMessage")
    assert pipeline.post(r.connectivity(restore("r-7")))[0] == 503
    assert json.loads(capsys.readouterr().out)["request_id"] == "r-7"


def test_copies_meet_across_batches_and_single_callbacks(pipeline):
    assert pipeline.post(r.sigfox("uplink/batch", lines([1, 2, 2, 3]))) == (200, {"status": "stored", "messages": 4})
    status, body = pipeline.post(r.sigfox("uplink/batch", lines([3, 4]) + "\nnonsense"))
    assert (status, body["error"][:20]) == (202, "1 unreadable; line 3")
    single = {"device": "1004", "time": 1800000000, "seqNumber": 4, "data": "01ff"}
    assert pipeline.post(r.sigfox("uplink", single))[1]["status"] == "duplicate"
    assert sorted(types(pipeline.publish())) == ["callback.unreadable"] + ["uplink.received"] * 4


def test_a_long_batch_is_written_in_bulk_and_can_be_spooled(pipeline):
    mend = pipeline.fail(*WRITES)
    assert pipeline.post(r.sigfox("uplink/batch", lines(range(150))))[1] == {"status": "spooled", "messages": 150}
    mend()
    pipeline.calls.clear()
    pipeline.drain()
    assert (pipeline.calls.count("TransactWriteItems"), pipeline.calls.count("PutItem")) == (2, 0)
    assert len(pipeline.items()) == 150


@pytest.mark.parametrize(("size", "place"), [(15_000, "body"), (150_000, "body_zlib"), (4_190_000, "body_key")])
@pytest.mark.parametrize("spooled", [False, True])
def test_a_body_of_any_size_is_kept_whole(pipeline, size, place, spooled):
    body = json.dumps(restore(noise=random.Random(1).randbytes(size // 2).hex()))
    mend = pipeline.fail(*WRITES if spooled else ())
    status, answer = pipeline.post(r.by_token(body))
    mend()
    pipeline.drain()
    assert status == 200
    assert place in pipeline.items()[0]
    assert pipeline.resources.messages.get(answer["message_id"]).body == body
    assert types(pipeline.publish()) == ["line.restored"]


def test_a_large_body_that_is_slow_to_read_still_has_time_to_be_stored(pipeline, monkeypatch):
    readings = itertools.chain([0.0], itertools.repeat(5.0))  # five seconds pass before the write
    monkeypatch.setattr("carrierhook._internal.receiving.intake.monotonic", lambda: next(readings))
    assert pipeline.post(r.connectivity(r.usage_report(1000)))[1]["status"] == "stored"


def test_any_character_survives_the_spool(pipeline):
    message = Message("m", "sigfox/uplink", pipeline.now, "\x00\x1b\uffff\U0001f600", (("a", "\ufffe"),))
    pipeline.resources.spool.send([pipeline.resources.messages.pack(message)])
    assert not set(pipeline.spooled()[0]["Body"]) & set("\x00\x1b\uffff\ufffe")
    pipeline.drain()
    assert pipeline.resources.messages.get("m") == message
