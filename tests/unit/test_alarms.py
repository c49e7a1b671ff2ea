"""The functions, their metrics, the alarms, the runbook and the dashboard stay in step."""

import json
import re
from typing import get_args

import pytest

from carrierhook._internal.base import telemetry
from carrierhook_cli._internal.project import PACKAGE, ROOT
from tests.support.template import TEMPLATE, resources_of

ALARMS = {name.removesuffix("Alarm"): one["Properties"] for name, one in resources_of("AWS::CloudWatch::Alarm").items()}
# The second fails the deploy itself, which is the only time when it runs.
FUNCTIONS = resources_of("AWS::Serverless::Function").keys() - {"WarmTablesFunction"}
CUSTOM = {(name, "AWS::StackName") for name in get_args(telemetry.Metric)}


def named(value):
    """The resource or pseudo parameter to which a dimension refers."""
    return value.get("Ref") or value["Fn::GetAtt"][0]


def read_by(alarm):
    """Each metric's name, and what it is about."""
    metrics = [one["MetricStat"]["Metric"] for one in alarm.get("Metrics", ()) if "MetricStat" in one] or [alarm]
    return {(one["MetricName"], named(one["Dimensions"][0]["Value"])) for one in metrics}


def drawn():
    body = json.loads(TEMPLATE["Resources"]["Dashboard"]["Properties"]["DashboardBody"]["Fn::Sub"])
    lines = [line for widget in body["widgets"] for line in widget["properties"]["metrics"]]
    return {(line[1], re.match(r"\$\{([\w:]+)", line[3])[1]) for line in lines}


WATCHED = set().union(*map(read_by, ALARMS.values()))


def test_each_alarm_reaches_the_topic_and_names_its_own_runbook_entry():
    headings = re.findall(r"^## (\w+)$", (ROOT / "docs" / "runbook.md").read_text(), re.MULTILINE)
    assert sorted(headings) == sorted(ALARMS)
    for name, alarm in ALARMS.items():
        assert alarm["AlarmActions"] == [{"Ref": "AlarmTopic"}]
        assert f'See "{name}" in docs/runbook.md' in alarm["AlarmDescription"]


def test_the_metrics_that_the_code_counts_are_those_that_the_alarms_read():
    sources = "".join(path.read_text() for path in (ROOT / PACKAGE).rglob("*.py"))
    calls = " ".join(re.findall(r"telemetry\.count\((.*)", sources))
    assert {(name, "AWS::StackName") for name in re.findall(r'"([A-Z]\w+)"', calls)} == CUSTOM
    assert {one for one in WATCHED if one[1] == "AWS::StackName" and not one[0].endswith("XXError")} == CUSTOM


def test_the_dashboard_shows_all_that_an_alarm_reads_and_every_functions_errors():
    assert (WATCHED | {("Errors", name) for name in FUNCTIONS}) - drawn() == set()
    assert {about for _, about in drawn()} <= {*TEMPLATE["Resources"], "AWS::StackName"}


@pytest.mark.parametrize("name", sorted(FUNCTIONS))
def test_a_function_that_keeps_failing_raises_an_alarm(name):
    function = TEMPLATE["Resources"][name]["Properties"]
    signs = {("Errors", name)}
    if any(event["Type"] == "Api" for event in function.get("Events", {}).values()):
        signs.add(("5XXError", "AWS::StackName"))
    if "DeadLetterQueue" in function:
        signs.add(("ApproximateNumberOfMessagesVisible", named(function["DeadLetterQueue"]["TargetArn"])))
    signs |= {
        "DrainSpoolFunction": {("ApproximateNumberOfMessagesNotVisible", "SpoolQueue")},
        "RefreshSessionFunction": {("LoginsStopped", "AWS::StackName")},
    }.get(name, set())
    assert signs & WATCHED


def test_no_queue_with_a_consumer_is_watched_by_age_alone():
    """SQS leaves out of the age what has been received three times, and such a message is mostly in flight."""
    sources = {
        named(one["Properties"]["EventSourceArn"]) for one in resources_of("AWS::Lambda::EventSourceMapping").values()
    }
    for queue in sources & resources_of("AWS::SQS::Queue").keys():
        counts = {(f"ApproximateNumberOfMessages{which}", queue) for which in ("Visible", "NotVisible")}
        assert any(counts <= read_by(alarm) for alarm in ALARMS.values()), queue


def test_the_gateway_is_not_blamed_for_what_a_receiver_refused():
    total, *series = ALARMS["RefusedByGateway"]["Metrics"]
    ids = {one["Id"]: one["MetricStat"]["Metric"]["MetricName"] for one in series}
    subtracted = {ids[name] for name in re.findall(r"- FILL\((\w+), 0\)", total["Expression"])}
    assert subtracted == {name for name, _ in CUSTOM if name.startswith("Refused")}


def test_an_idle_stack_costs_what_the_docs_say_and_under_eleven_dollars():
    from benchmarks.cost import _idle

    total = sum(_idle().values())
    assert total < 11
    assert f"${total:.2f} a month" in (ROOT / "docs" / "performance.md").read_text()
