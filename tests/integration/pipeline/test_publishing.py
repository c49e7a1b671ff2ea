import json

import pytest

from carrierhook._internal.pipeline.bookmarks import Bookmark
from tests.support import requests as r
from tests.support.backend import aws_error
from tests.support.parsing import types
from tests.support.pipeline import Context
from tests.support.requests import restore


@pytest.fixture
def records(pipeline, monkeypatch):
    monkeypatch.setattr("carrierhook._internal.aws.retries.time.sleep", lambda _: None)
    for number in range(12):
        pipeline.post(r.connectivity(restore(f"r{number}")))
    return pipeline.read_stream()


def refuse(pipeline, request_id, code, times=1000):
    """EventBridge answers 200, with one entry failed."""
    left = [times]

    def partly(operation, parameters, proceed):
        if operation != "PutEvents":
            return proceed()
        entries = parameters["Entries"]
        failing = [json.loads(entry["Detail"])["request_id"] == request_id and left[0] > 0 for entry in entries]
        left[0] -= any(failing)
        parameters["Entries"] = [entry for entry, fails in zip(entries, failing, strict=True) if not fails]
        taken = iter(proceed()["Entries"] if parameters["Entries"] else ())
        return {
            "FailedEntryCount": sum(failing),
            "Entries": [{"ErrorCode": code} if fails else next(taken) for fails in failing],
        }

    pipeline.aws.interceptors.append(partly)
    return lambda: pipeline.aws.interceptors.remove(partly)


def published(pipeline):
    return [event["detail"]["request_id"] for event in pipeline.published]


def test_events_go_in_full_batches(pipeline, records):
    assert (len(pipeline.publish()), pipeline.calls.count("PutEvents")) == (12, 2)


def test_only_the_failed_entry_is_sent_again(pipeline, records):
    refuse(pipeline, "r3", "ThrottlingException", times=2)
    assert pipeline.invoke("publish", records) == []
    assert sorted(published(pipeline)) == sorted(f"r{number}" for number in range(12))


def test_an_entry_that_keeps_failing_is_reported_to_the_stream(pipeline, records):
    refuse(pipeline, "r3", "InternalFailure")
    assert pipeline.invoke("publish", records) == [records[3]["dynamodb"]["SequenceNumber"]]
    assert "r3" not in published(pipeline)


def test_an_outage_is_reported_from_the_first_record(pipeline, records):
    pipeline.fail("PutEvents")
    assert pipeline.invoke("publish", records) == [records[0]["dynamodb"]["SequenceNumber"]]
    assert list(pipeline.resources.failures.objects()) == []


def test_a_poisonous_message_is_set_aside_and_replayed_later(pipeline, records, cli):
    mend = refuse(pipeline, "r3", "MalformedDetail")
    pipeline.publish()
    assert set(published(pipeline)) == {f"r{number}" for number in range(12)} - {"r3"}
    mend()
    assert cli("replay", "--failed", "--dry-run", "--json").json[0]["status"] == "would replay"
    assert pipeline.publish() == []
    assert len(cli("replay", "--failed", "--json").json) == 1
    assert [(event["request_id"], event["replay"]) for event in pipeline.publish()] == [("r3", True)]
    assert list(pipeline.resources.failures.objects()) == []


def test_what_lambda_gave_up_on_is_replayed_even_after_the_table_forgot_it(pipeline, records, cli):
    (original,) = (event for event in pipeline.publish() if event["request_id"] == "r0")
    lambdas_record = {"version": "1.0", "DDBStreamBatchInfo": {}, "payload": json.dumps({"Records": records[:1]})}
    names = pipeline.resources.settings
    pipeline.aws.client("s3").put_object(
        Bucket=names["FAILURES_BUCKET"], Key="aws/lambda/x", Body=json.dumps(lambdas_record)
    )
    pipeline.aws.client("dynamodb").delete_item(TableName=names["MESSAGES_TABLE"], Key=records[0]["dynamodb"]["Keys"])
    assert cli("replay", "--failed").code == 0
    assert pipeline.publish() == [original | {"replay": True}]


def test_a_fault_in_a_parser_gives_an_unreadable_event(pipeline, records, monkeypatch):
    monkeypatch.setattr("carrierhook._internal.carriers.thingspace.connectivity.read", lambda *_: {}["quoted input"])
    assert {event["data"]["reason"] for event in pipeline.publish()} == {"the parser failed with KeyError"}


def test_a_redelivered_batch_has_the_same_ids(pipeline, records):
    for _ in range(2):
        pipeline.invoke("publish", records)
    assert pipeline.published[:12] == pipeline.published[12:]


def test_the_publisher_hands_back_what_it_has_no_time_for(pipeline, records):
    assert pipeline.invoke("publish", records, Context(remaining=1000)) == [records[1]["dynamodb"]["SequenceNumber"]]
    assert published(pipeline) == ["r0"]


def test_a_repeat_of_a_replayed_message_does_not_replay_it_again(pipeline):
    pipeline.resources.messages.replay(pipeline.post(r.connectivity(restore()))[1]["message_id"])
    pipeline.wait(days=1)
    pipeline.post(r.connectivity(restore()))
    assert [event.get("replay") for event in pipeline.publish()] == [None, True, None]


def test_large_events_are_spread_over_requests_of_under_a_megabyte(pipeline):
    for number in range(8):
        pipeline.post(r.connectivity(restore(f"r{number}", note="x" * 190_000)))
    assert (types(pipeline.publish()), pipeline.calls.count("PutEvents")) == (["line.restored"] * 8, 2)


@pytest.fixture
def large(pipeline, monkeypatch):
    """A message of three parts, between two small ones."""
    monkeypatch.setattr("carrierhook._internal.pipeline.stream._PART", 4)
    for body in (
        restore("before"),
        r.usage_report(10, "large") | {"summary": {"devicesRequested": 10}},
        restore("after"),
    ):
        pipeline.post(r.connectivity(body))
    return pipeline.read_stream()


def until_done(pipeline, reader, records, context):
    """Sends what is left again, as Lambda would. Gives the number of invocations."""
    for invocations in range(1, 11):
        if not (failed := pipeline.invoke(reader, records, context)):
            return invocations
        records = records[[record["dynamodb"]["SequenceNumber"] for record in records].index(failed[0]) :]
    raise AssertionError("Lambda gave up")


def test_a_message_that_outlasts_an_invocation_is_continued_by_the_next(pipeline, large, cli):
    assert [until_done(pipeline, reader, large, Context(remaining=1000)) for reader in ("publish", "track")] == [5, 5]
    assert published(pipeline) == ["before", *["large"] * 11, "after"]
    assert len({event["detail"]["id"] for event in pipeline.published}) == 13
    assert len(cli("request", "large", "--json").json["devices"]) == 10
    assert ["request.completed", "usage.reported"] in [one["types"] for one in cli("messages", "--json").json]


def test_a_fault_in_a_large_message_repeats_only_its_last_part(pipeline, large):
    def third_call_fails(operation, _parameters, proceed):
        if operation == "PutEvents" and len(pipeline.published) == 5 and not failed:
            failed.append(True)
            raise aws_error()
        return proceed()

    failed = []
    pipeline.aws.interceptors.append(third_call_fails)
    assert until_done(pipeline, "publish", large, Context()) == 2
    assert published(pipeline) == ["before", *["large"] * 11, "after"]


def test_a_large_message_is_replayed_from_its_beginning(pipeline, large):
    pipeline.resources.messages.replay(pipeline.publish()[1]["message_id"])
    assert len(pipeline.publish()) == 11


def test_a_bookmark_at_an_event_that_is_gone_loses_nothing(pipeline, large):
    pipeline.invoke("publish", large[1:2], Context(remaining=1000))
    ((name, _),) = pipeline.resources.state.query("progress")
    Bookmark(pipeline.resources.state, name).write("no such event")
    assert pipeline.invoke("publish", large[1:2]) == []
    assert len({event["detail"]["id"] for event in pipeline.published[4:]}) == 11
