"""What a replay says that it will do, and what it does."""

import json

import pytest

from carrierhook._internal.subscribing.subscribers import Function
from carrierhook_cli._internal import output
from tests.support import requests as r


@pytest.fixture
def report(pipeline):
    """Two messages about one device. One of them is also about 24 others."""
    for body in (r.usage_report(25), r.restore(imei="359999100000007")):
        pipeline.post(r.connectivity(body))
        pipeline.wait(milliseconds=5)
    pipeline.track()
    return pipeline.publish()


def queue(pipeline, name):
    sqs = pipeline.aws.client("sqs")
    url = sqs.create_queue(QueueName=name, Attributes={"FifoQueue": "true"} if "." in name else {})["QueueUrl"]

    def received():
        events = []
        while messages := sqs.receive_message(QueueUrl=url, MaxNumberOfMessages=10).get("Messages"):
            events += [json.loads(message["Body"]) for message in messages]
            for message in messages:
                sqs.delete_message(QueueUrl=url, ReceiptHandle=message["ReceiptHandle"])
        return events

    return f"arn:aws:sqs:us-east-1:123456789012:{name}", received


def test_a_replay_counts_its_events_and_asks_in_a_terminal(pipeline, cli, report, monkeypatch):
    planned = cli("replay", "--device", "3000000007", "--dry-run")
    assert "26 events from 2 messages will go to every subscriber" in planned.err
    assert "The filter asks for 2 of them" in planned.err
    monkeypatch.setattr(output, "interactive", lambda: True)
    assert (cli("replay", "--device", "3000000007", stdin="\n").code, pipeline.publish()) == (1, [])
    assert "Messages replayed: 2. Events: 26." in cli("replay", "--device", "3000000007", stdin="y\n").out
    assert len(pipeline.publish()) == 26
    assert (cli("replay", "--since", "0", "--yes").code, len(pipeline.publish())) == (0, 26)


def test_with_to_only_the_matching_events_go_and_only_there(pipeline, cli, report):
    arn, received = queue(pipeline, "audit")
    assert (cli("replay", "--device", "3000000007", "--to", arn, "--dry-run").code, received()) == (0, [])
    assert "Events: 2." in cli("replay", "--device", "3000000007", "--to", arn).out
    sent = [event["detail"] | {"type": event["detail-type"]} for event in received()]
    assert sent == [report[7] | {"replay": True}, report[25] | {"replay": True}]

    arn, received = queue(pipeline, "ordered.fifo")
    assert cli("replay", "--type", "usage.*", "--to", arn).code == 0
    assert [event["detail"]["id"] for event in received()] == [event["id"] for event in report[:25]]
    assert pipeline.publish() == []


def test_a_wrong_target_or_a_refused_event_is_an_error(pipeline, cli, report):
    for arn, words in (
        ("audit", "takes the ARN"),
        ("", "takes the ARN"),
        ("arn:aws:sns:us-east-1:123456789012:audit", "takes the ARN"),
        ("arn:aws:sqs:eu-west-1:123456789012:audit", "must be in the stack's us-east-1"),
        ("arn:aws:sqs:us-east-1:123456789012:audit", "there is no queue"),
    ):
        assert words in cli("replay", "--since", "1h", "--to", arn).err
    assert "--device is empty" in cli("replay", "--since", "1h", "--device", "").err

    def refusing(operation, _parameters, proceed):
        return {"Failed": [{"Code": "InternalError"}]} if operation == "SendMessageBatch" else proceed()

    pipeline.aws.interceptors.append(refusing)
    result = cli("replay", "--since", "1h", "--to", queue(pipeline, "audit")[0])
    assert (result.code, "stopped after 0 of 2" in result.err, "refused an event" in result.err) == (1, True, True)
    assert pipeline.publish() == []


def test_a_function_is_invoked_once_for_each_event_as_eventbridge_would():
    calls = []

    class Lambda:
        def invoke(self, **call):
            calls.append((call["FunctionName"], call["InvocationType"], json.loads(call["Payload"])["n"]))

    Function(Lambda(), "f", "arn").send([{"n": 1}, {"n": 2}])
    assert sorted(calls) == [("arn", "Event", 1), ("arn", "Event", 2)]


def test_a_replay_says_what_is_still_unreadable(pipeline, cli):
    pipeline.post(r.sigfox("uplink", {"unit": "1A"}, query={"profile": "p"}))
    broken = pipeline.post(r.by_token(b'{"a": }'))[1]["message_id"]
    pipeline.track()
    cli("sigfox", "profile", "set", "p", "--field", "device=unit")
    done, still, row = cli("replay", "--type", "callback.unreadable").out.splitlines()
    assert (done, still) == ("Messages replayed: 2. Events: 2.", "Still unreadable: 1 message.")
    assert (row.split()[0], "column 7" in row) == (broken, True)
    result = cli("replay", broken, "0" * 32, "--json")
    assert (result.code, [one["status"] for one in json.loads(result.out)]) == (1, ["replayed", "not found"])
