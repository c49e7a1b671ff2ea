import json

import pytest

from carrierhook_cli._internal import callbacks
from carrierhook_cli._internal.local.demo import PROFILE
from carrierhook_cli._internal.local.emulator import deploy
from carrierhook_cli._internal.project import ROOT
from tests.support.waiting import eventually

MATCHES = {
    "everything": callbacks.sample_names(),
    "failures": ["connectivity-failure", "connectivity-upload", "firmware-finished", "location-result"],
    "line-changes": [
        f"connectivity-{name}"
        for name in (
            *("activate", "contact", "cost-center", "deactivate", "external-change", "identifier", "move", "plan"),
            *("prl", "promo", "restore", "resume-notice", "state", "suspend", "suspension-status"),
        )
    ],
    "low-tank": ["sigfox-batch"],
    "not-understood": ["connectivity-unrecognized"],
    "one-device": [
        "connectivity-resume-notice",
        "connectivity-suspend",
        "connectivity-suspension-status",
        "firmware-finished",
    ],
    "precise-positions": ["location-result", "sigfox-data-advanced"],
    "sms-without-replays": ["connectivity-sms-list", "connectivity-sms-received"],
}


@pytest.mark.parametrize("path", sorted((ROOT / "examples" / "patterns").iterdir()), ids=lambda path: path.stem)
def test_a_rule_pattern_matches_the_samples_that_it_should(stack, path):
    envelope = {
        "id": "1",
        "account": "000000000000",
        "time": "2030-01-01T00:00:00Z",
        "region": "us-east-1",
        "resources": [],
    }

    def matches(event):
        delivered = json.dumps(envelope | event.as_delivered())
        return stack.aws.client("events").test_event_pattern(EventPattern=path.read_text(), Event=delivered)["Result"]

    events = {
        name: callbacks.events_from(callbacks.from_sample(name), {"tank": PROFILE}) for name in callbacks.sample_names()
    }
    assert [name for name, found in events.items() if any(map(matches, found))] == MATCHES[path.stem]


def test_another_stack_subscribes_and_alerts(stack, local, cli, tmp_path):
    deploy(
        ROOT / "examples/throttle_alert",
        "alerts",
        {"EventBusName": local["event_bus"]},
        local["aws_endpoint_url"],
        tmp_path,
    )
    (output,) = stack.aws.client("cloudformation").describe_stacks(StackName="alerts")["Stacks"][0]["Outputs"]
    sqs, topic = stack.aws.client("sqs"), output["OutputValue"]
    inbox = sqs.create_queue(QueueName="inbox")["QueueUrl"]
    arn = sqs.get_queue_attributes(QueueUrl=inbox, AttributeNames=["QueueArn"])["Attributes"]["QueueArn"]
    allow = {
        "Effect": "Allow",
        "Principal": {"Service": "sns.amazonaws.com"},
        "Action": "sqs:SendMessage",
        "Resource": arn,
    }
    sqs.set_queue_attributes(QueueUrl=inbox, Attributes={"Policy": json.dumps({"Statement": [allow]})})
    stack.aws.client("sns").subscribe(TopicArn=topic, Protocol="sqs", Endpoint=arn)
    cli("send", "connectivity-throttled", "--set", "deviceIds.0.id=2025550199")
    (alert,) = eventually(lambda: sqs.receive_message(QueueUrl=inbox).get("Messages"))
    assert json.loads(alert["Body"])["Message"] == "Line 2025550199 is throttled (100%) since 2026-09-14T07:02:11Z."


def test_two_stacks_share_an_account(stack, local, tmp_path):
    deploy(
        ROOT, "second", {"AlarmEmail": "ops@example.com", "Architecture": "x86_64"}, local["aws_endpoint_url"], tmp_path
    )
    cloudformation = stack.aws.client("cloudformation")
    first, second = (
        {one["PhysicalResourceId"] for one in cloudformation.describe_stack_resources(StackName=name)["StackResources"]}
        for name in (stack.name, "second")
    )
    cloudformation.delete_stack(StackName="second")
    cloudformation.get_waiter("stack_delete_complete").wait(StackName="second", WaiterConfig={"Delay": 1})
    assert len(second) > 80
    assert first & second <= {"v1"}  # each API's own stage
