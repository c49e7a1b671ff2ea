"""What the emulator does not check, and real AWS would punish."""

import re
from fnmatch import fnmatchcase

import pytest

from carrierhook_cli._internal.project import ROOT
from tests.support.template import TEMPLATE, default, resources_of

API = TEMPLATE["Resources"]["Api"]["Properties"]
FUNCTIONS = resources_of("AWS::Serverless::Function")
KEEPERS = ("AWS::DynamoDB::Table", "AWS::S3::Bucket", "AWS::SecretsManager::Secret")
GENERATED = {"GenerateStringKey": "current", "PasswordLength": 40, "ExcludePunctuation": True}


def covers(statement, arn):
    patterns = statement["Resource"]
    return any(fnmatchcase(arn, pattern) for pattern in ([patterns] if isinstance(patterns, str) else patterns))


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
    assert {(one["DeletionPolicy"], one["UpdateReplacePolicy"]) for one in kept.values()} == {
        ("RetainExceptOnCreate", "Retain")  # a first deploy that fails leaves nothing behind
    }


def test_a_subscribers_rule_cannot_make_the_deletion_fail():
    assert TEMPLATE["Resources"]["EventBus"]["DeletionPolicy"] == "RetainExceptOnCreate"


@pytest.mark.parametrize("parameter", ["TrialAddresses", "ThingSpaceAddresses", "SigfoxAddresses"])
def test_an_address_list_takes_only_what_a_receiver_can_read(parameter):
    takes = re.compile(TEMPLATE["Parameters"][parameter]["AllowedPattern"]).fullmatch
    good = [default(parameter), "0.0.0.0/0", "255.255.255.255/32", "203.0.113.7,10.0.0.0/8,192.0.2.199"]
    bad = ["300.1.1.1", "1.1.1.256", "1.1.1.1/33", "203.0.113.007", "1.1.1.1/08", "1.1.1", "1.1.1.1,", ",1.1.1.1"]
    bad += ["1.1.1.1, 2.2.2.2", "1.1.1.11.1.1.1", "1.1.1.1,none", "\u0661.1.1.1"]
    assert [one for one in good + bad if takes(one)] == good
    assert [bool(takes(one)) for one in ("", "none")] == [parameter == "TrialAddresses"] * 2


def test_the_access_log_is_opt_in_and_holds_no_path():
    condition, setting, otherwise = API["AccessLogSetting"]["Fn::If"]
    assert (condition, otherwise, default("AccessLog")) == ("HasAccessLog", {"Ref": "AWS::NoValue"}, "off")
    assert set(re.findall(r"\$context\.([\w.]+)", setting["Format"])) == {
        *("requestTimeEpoch", "identity.sourceIp", "httpMethod", "status", "error.responseType", "requestId")
    }
    assert "\n" not in setting["Format"]


def test_the_burst_stays_within_every_regions_quota_whatever_the_rate():
    assert API["MethodSettings"][0]["ThrottlingBurstLimit"] == {"Ref": "ThrottleBurst"}
    assert int(default("ThrottleBurst")) <= 1250


def test_an_alarms_arithmetic_names_only_its_own_series():
    for name, alarm in resources_of("AWS::CloudWatch::Alarm").items():
        if series := alarm["Properties"].get("Metrics"):
            (result,) = (one["Id"] for one in series if one.get("ReturnData", True))
            used = {word for one in series for word in re.findall(r"\b[a-z]\w*", one.get("Expression", ""))}
            assert used == {one["Id"] for one in series} - {result}, name


def test_the_api_admits_only_listed_addresses():
    """Each route is open to its own carrier alone, also where a path parameter spells the other's name."""
    events = [event for one in FUNCTIONS.values() for event in one["Properties"].get("Events", {}).values()]
    for route in (event["Properties"] for event in events if event["Type"] == "Api"):
        for filling in ("sigfox", "thingspace"):
            arn = f"execute-api:/{API['StageName']}/{route['Method']}{re.sub('{.*?}', filling, route['Path'])}"
            (statement,) = (one for one in API["Auth"]["ResourcePolicy"]["CustomStatements"] if covers(one, arn))
            carrier = "Sigfox" if route["Path"].startswith("/sigfox") else "ThingSpace"
            assert f"{carrier}Addresses" in str(statement["Condition"]["IpAddress"]["aws:SourceIp"])
    assert (API["AlwaysDeploy"], API["EndpointConfiguration"]["Type"]) == (True, "REGIONAL")
    assert API["BinaryMediaTypes"] == ["*~1*", {"Fn::If": ["OnAws", {"Ref": "AWS::NoValue"}, "*/*"]}]


def test_two_stacks_can_share_a_new_account():
    text = (ROOT / "template.yaml").read_text()
    assert "ReservedConcurrentExecutions" not in text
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


@pytest.mark.parametrize("name", ["PublishMapping", "TrackMapping"])
def test_an_outage_is_ridden_out_for_the_twelve_hours_that_the_runbook_promises(name):
    mapping = TEMPLATE["Resources"][name]["Properties"]
    assert (mapping["MaximumRetryAttempts"], mapping["MaximumRecordAgeInSeconds"]) == (-1, 12 * 3600)
    assert mapping["BisectBatchOnFunctionError"]  # a record's crashes are counted only once it is alone


def test_no_table_is_asked_for_less_than_it_may_have_grown_to():
    assert all("WarmThroughput" not in one["Properties"] for one in resources_of(KEEPERS[0]).values())
    warming = TEMPLATE["Resources"]["WarmTables"]
    assert (warming["Condition"], warming["Properties"].keys() >= resources_of(KEEPERS[0]).keys()) == ("IsLarge", True)


@pytest.mark.parametrize("name", ["WatchFunction", "RunCommandsFunction"])
def test_a_function_that_sends_probes_can_count_the_trackers_lanes(name):
    variables = FUNCTIONS[name]["Properties"]["Environment"]["Variables"]
    lanes = TEMPLATE["Resources"]["TrackMapping"]["Properties"]["ParallelizationFactor"]["Fn::If"]
    assert variables["LANES_PER_SHARD"] == {"Fn::If": list(map(str, lanes))}
    allowed = [one["Resource"] for one in statements(name) if one["Action"] == "dynamodb:DescribeStream"]
    assert ["OnAws", *allowed, ""] == variables["MESSAGES_STREAM"]["Fn::If"]


def test_only_functions_that_call_carriers_can_read_the_api_credentials():
    readers = {name for name in FUNCTIONS if re.search("CarrierApiSecret|SessionSecret", str(list(statements(name))))}
    assert readers == {
        "RefreshSessionFunction",
        "SyncDevicesFunction",
        "RecoverMissedFunction",
        "FetchLocationReportFunction",
        "RunCommandsFunction",
    }


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_has_named_permissions_and_logs_that_expire(name):
    for statement in statements(name):
        assert "*" not in str(statement["Action"])
        assert statement["Resource"] != "*" or statement["Action"] == "dynamodb:ListStreams"
    logs = FUNCTIONS[name]["Properties"]["LoggingConfig"]["LogGroup"]["Ref"]
    assert TEMPLATE["Resources"][logs]["Properties"]["RetentionInDays"] == {"Ref": "LogRetentionDays"}
