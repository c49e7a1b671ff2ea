"""Changing `Capacity`, on tables that refuse to be asked for less than they have."""

import json
from types import SimpleNamespace

import pytest

from carrierhook._internal.pipeline import warming
from carrierhook._internal.receiving.resources import Resources
from tests.support.backend import aws_error
from tests.support.pipeline import Context
from tests.support.template import TEMPLATE

READ, WRITE = "ReadUnitsPerSecond", "WriteUnitsPerSecond"
NEW = {READ: 12_000, WRITE: 4_000}
WARM = {"m": {READ: 12_000, WRITE: 15_000}, "s": {READ: 30_000, WRITE: 40_000}}


class Tables:
    def __init__(self):
        self.warm, self.before_update, self.answers = {"m": dict(NEW), "s": dict(NEW)}, [], []

    def describe_table(self, TableName):
        return {"Table": {"WarmThroughput": dict(self.warm[TableName])}}

    def update_table(self, TableName, WarmThroughput):
        if self.before_update:
            self.before_update.pop(0)()
        if any(count < self.warm[TableName][unit] for unit, count in WarmThroughput.items()):
            raise aws_error("ValidationException")
        self.warm[TableName] |= WarmThroughput

    def deploy(self, request="Create", context=None):
        declared = TEMPLATE["Resources"]["WarmTables"]["Properties"]
        wanted = {
            name: {unit: str(n) for unit, n in declared[name].items()} for name in ("MessagesTable", "StateTable")
        }
        event = {"RequestType": request, "ResourceProperties": wanted, "ResponseURL": "http://127.0.0.1:9/answer"}
        event |= {"StackId": "stack", "RequestId": "request", "LogicalResourceId": "WarmTables"}
        resources = Resources(SimpleNamespace(client=lambda _: self), {"MESSAGES_TABLE": "m", "STATE_TABLE": "s"})
        warming.handle(event, context or Context(), resources, lambda _: None)
        (answer,) = self.answers
        return answer


@pytest.fixture
def tables(monkeypatch):
    made = Tables()

    def urlopen(request, timeout):
        assert (request.method, request.get_header("Content-type")) == ("PUT", "")
        made.answers.append(json.loads(request.data))
        return SimpleNamespace(close=lambda: None)

    monkeypatch.setattr(warming.urllib.request, "urlopen", urlopen)
    return made


def refusing(code):
    def refuse():
        raise aws_error(code)

    return refuse


@pytest.mark.parametrize("request_type", ["Create", "Update"])
@pytest.mark.parametrize(
    "grown",
    [{}, {"m": {WRITE: 22_000}}, {"s": {READ: 90_000}}, {"s": {WRITE: 41_000}}, {"m": WARM["m"], "s": WARM["s"]}],
)
def test_only_the_figures_that_fall_short_are_raised(tables, grown, request_type):
    for table, figures in grown.items():
        tables.warm[table] |= figures
    assert tables.deploy(request_type)["Status"] == "SUCCESS"
    assert tables.warm == {table: figures | grown.get(table, {}) for table, figures in WARM.items()}


def test_lowering_the_capacity_asks_nothing_of_the_tables(tables):
    assert (tables.deploy("Delete")["Status"], tables.warm) == ("SUCCESS", {"m": NEW, "s": NEW})


def test_a_table_that_grows_or_is_busy_during_the_deploy_does_not_fail_it(tables):
    tables.before_update += [refusing("ResourceInUseException"), lambda: tables.warm["m"].update({WRITE: 16_000})]
    assert (tables.deploy()["Status"], tables.warm["m"][WRITE], tables.warm["s"]) == ("SUCCESS", 16_000, WARM["s"])


@pytest.mark.parametrize(
    ("code", "millis_left"), [("LimitExceededException", 600_000), ("ResourceInUseException", 1000)]
)
def test_a_refusal_fails_the_deploy_with_its_cause(tables, code, millis_left):
    tables.before_update.append(refusing(code))
    answer = tables.deploy(context=Context(millis_left))
    assert (answer["Status"], f"MessagesTable could not be warmed: {code}" in answer["Reason"]) == ("FAILED", True)
