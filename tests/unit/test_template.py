"""What the emulator does not check, and real AWS would punish."""

import re

import pytest

from carrierhook_cli.project import ROOT
from tests.support.template import TEMPLATE, resources_of

FUNCTIONS = resources_of("AWS::Serverless::Function")
KEEPERS = ("AWS::DynamoDB::Table", "AWS::S3::Bucket", "AWS::SecretsManager::Secret")
GENERATED = {"GenerateStringKey": "current", "PasswordLength": 40, "ExcludePunctuation": True}


def statements(function):
    for policy in FUNCTIONS[function]["Properties"]["Policies"]:
        shared = TEMPLATE["Resources"][policy["Ref"]]["Properties"]["PolicyDocument"] if "Ref" in policy else policy
        yield from shared["Statement"]


def test_an_update_replaces_no_table_bucket_or_secret():
    """A new logical id, name, key or generator would. Changing this list needs a migration."""
    watched = ("TableName", "KeySchema", "BucketName", "Name", "SecretString", "GenerateSecretString")
    found = {
        name: {key: one["Properties"][key] for key in watched if key in one["Properties"]}
        for kind in KEEPERS
        for name, one in resources_of(kind).items()
    }
    generated = {"GenerateSecretString": {"SecretStringTemplate": '{"format": 1}', **GENERATED}}
    assert found == {
        "MessagesTable": {"KeySchema": [{"AttributeName": "id", "KeyType": "HASH"}]},
        "StateTable": {
            "KeySchema": [{"AttributeName": "pk", "KeyType": "HASH"}, {"AttributeName": "sk", "KeyType": "RANGE"}]
        },
        "BodiesBucket": {},
        "FailuresBucket": {},
        "ThingSpaceSecret": {
            "GenerateSecretString": {"SecretStringTemplate": '{"format": 1, "username": "carrierhook"}', **GENERATED}
        },
        "LocationSecret": generated,
        "SigfoxSecret": generated,
        "CarrierApiSecret": {"SecretString": '{"format": 1}'},
        "SessionSecret": {"SecretString": '{"format": 1}'},
    }


def test_tables_and_buckets_outlive_the_stack():
    kept = resources_of(KEEPERS[0]) | resources_of(KEEPERS[1])
    assert {(one["DeletionPolicy"], one["UpdateReplacePolicy"]) for one in kept.values()} == {("Retain", "Retain")}


def test_the_api_admits_only_listed_addresses():
    api = TEMPLATE["Resources"]["Api"]["Properties"]
    for statement, parameter in zip(
        api["Auth"]["ResourcePolicy"]["CustomStatements"], ("ThingSpace", "Sigfox"), strict=True
    ):
        assert statement["Resource"] == f"execute-api:/*/*/{parameter.lower()}/*"
        assert f"{parameter}Addresses" in str(statement["Condition"]["IpAddress"]["aws:SourceIp"])
    assert (api["AlwaysDeploy"], api["EndpointConfiguration"]["Type"]) == (True, "REGIONAL")


def test_two_stacks_can_share_a_new_account():
    text = (ROOT / "template.yaml").read_text()
    assert "ReservedConcurrentExecutions" not in text
    assert "AccessLogSetting" not in text
    events = [event for one in FUNCTIONS.values() for event in one["Properties"].get("Events", {}).values()]
    named = [event["Properties"]["Name"] for event in events if event["Type"] == "ScheduleV2"]
    for one in TEMPLATE["Resources"].values():
        named += [
            value
            for key, value in one.get("Properties", {}).items()
            if re.fullmatch("(Layer|Dashboard|Queue|Topic)?Name", key)
        ]
    assert all("AWS::StackName" in str(name) for name in named)


@pytest.mark.parametrize("name", ["PublishMapping", "TrackMapping"])
def test_a_stream_reader_misses_nothing_and_gives_up_to_s3(name):
    mapping = TEMPLATE["Resources"][name]["Properties"]
    assert (mapping["StartingPosition"], mapping["FunctionResponseTypes"]) == (
        "TRIM_HORIZON",
        ["ReportBatchItemFailures"],
    )
    assert mapping["DestinationConfig"]["OnFailure"]["Destination"] == {"Fn::GetAtt": ["FailuresBucket", "Arn"]}
    assert mapping["MaximumRetryAttempts"] > 0


def test_only_functions_that_call_carriers_can_read_the_api_credentials():
    readers = {name for name in FUNCTIONS if re.search("CarrierApiSecret|SessionSecret", str(list(statements(name))))}
    assert readers == {
        "RefreshSessionFunction",
        "SyncDevicesFunction",
        "RecoverMissedFunction",
        "FetchLocationReportFunction",
    }


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_has_named_permissions_and_logs_that_expire(name):
    for statement in statements(name):
        assert "*" not in str(statement["Action"])
        assert statement["Resource"] != "*" or statement["Action"] == "dynamodb:ListStreams"
    logs = FUNCTIONS[name]["Properties"]["LoggingConfig"]["LogGroup"]["Ref"]
    assert TEMPLATE["Resources"][logs]["Properties"]["RetentionInDays"] == {"Ref": "LogRetentionDays"}


def test_each_alarm_reaches_the_topic_and_has_a_runbook_entry():
    alarms = resources_of("AWS::CloudWatch::Alarm")
    headings = re.findall(r"^## (\w+)$", (ROOT / "docs" / "runbook.md").read_text(), re.MULTILINE)
    assert sorted(headings) == sorted(name.removesuffix("Alarm") for name in alarms)
    assert all(alarm["Properties"]["AlarmActions"] == [{"Ref": "AlarmTopic"}] for alarm in alarms.values())
