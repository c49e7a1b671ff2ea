"""What `doctor`, `refused`, `logs` and `dead-letters` tell an operator."""

import json
from dataclasses import replace

import pytest

from carrierhook._internal.base.times import millis, now
from carrierhook._internal.health import dead_letters, doctor, logs
from carrierhook._internal.subscribing.subscription import subscribe
from carrierhook_cli._internal.simulated import fleet
from carrierhook_cli._internal.simulated.server import Reply
from tests.support import requests as r
from tests.support.commands import carrierhook as run
from tests.support.template import default, resources_of

GROUPS = ("SigfoxLogs", "TrackLogs", "DrainSpoolLogs", "AccessLogs")


@pytest.fixture
def stack(pipeline, carriers, monkeypatch):
    """The pipeline's stack with log groups and a dead-letter queue. Commands are aimed at it."""
    for name in GROUPS:
        pipeline.aws.client("logs").create_log_group(logGroupName=name)
    listed = [{"ResourceType": "AWS::Logs::LogGroup", "LogicalResourceId": n, "PhysicalResourceId": n} for n in GROUPS]
    pipeline.aws.interceptors.append(
        lambda operation, _, proceed: (
            {"StackResourceSummaries": listed} if operation == "ListStackResources" else proceed()
        )
    )
    values = {"ReceiverLogGroups": "SigfoxLogs", "AccessLogGroup": "AccessLogs", "AlarmTopicArn": "topic"}
    values |= {"DeadLettersUrl": pipeline.aws.client("sqs").create_queue(QueueName="dead")["QueueUrl"]}
    made = replace(
        pipeline.stack, values=pipeline.stack.values | values | {"PublishFunction": "P", "TrackFunction": "T"}
    )
    monkeypatch.setattr("carrierhook._internal.receiving.stack.Stack.deployed", lambda *_: made)
    return made


@pytest.fixture
def on_lambda(pipeline):
    """Lambda's replies, by operation and function."""
    replies = {
        "GetAccountSettings": {"AccountLimit": {"ConcurrentExecutions": 1000, "UnreservedConcurrentExecutions": 900}},
        "ListEventSourceMappings": {"EventSourceMappings": [{"UUID": "u", "State": "Enabled"}]},
        "GetFunctionConcurrency": {},
    }

    def answer(operation, parameters, proceed):
        reply = replies.get((operation, parameters.get("FunctionName")), replies.get(operation))
        return proceed() if reply is None else reply

    pipeline.aws.interceptors.append(answer)
    return replies


def findings(stack, check):
    found = doctor.examine(stack, call_carriers=check in ("session", "registrations"))
    return [f"{one.level}: {one.text}. {one.next_step}" for name, one in found if name == check]


def log(stack, group, lines):
    client, start = stack.aws.client("logs"), millis(now()) - 60_000
    client.create_log_stream(logGroupName=group, logStreamName="s")
    texts = [line if isinstance(line, str) else json.dumps(line) for line in lines]
    entries = [{"timestamp": start + 10 * i + GROUPS.index(group), "message": text} for i, text in enumerate(texts)]
    client.put_log_events(logGroupName=group, logStreamName="s", logEvents=entries)


def test_a_sound_stack_has_no_problem_and_no_carrier_need_be_called(stack, carriers, on_lambda):
    assert {finding.level for _, finding in doctor.examine(stack, call_carriers=False)} == {"ok"}
    assert carriers.thingspace.calls + carriers.sigfox.calls == []


@pytest.mark.parametrize(("free", "level"), [(10, "problem"), (50, "note"), (100, "ok")])
def test_a_low_concurrency_is_named(stack, on_lambda, free, level):
    on_lambda["GetAccountSettings"]["AccountLimit"]["UnreservedConcurrentExecutions"] = free
    (finding,) = findings(stack, "concurrency")
    assert finding.startswith(f"{level}: the account's unreserved Lambda concurrency is {free}")


@pytest.mark.parametrize(
    ("operation", "reply"),
    [
        ("ListEventSourceMappings", {"EventSourceMappings": [{"UUID": "u", "State": "Disabled"}]}),
        ("ListEventSourceMappings", {"EventSourceMappings": []}),
        ("GetFunctionConcurrency", {"ReservedConcurrentExecutions": 0}),
    ],
)
def test_a_stopped_tracker_is_sent_to_its_own_entry(stack, on_lambda, operation, reply):
    on_lambda[operation, "T"] = reply
    _, finding = findings(stack, "backlog")
    assert (finding[:20], "See TrackStopped" in finding, "Publish" in finding) == ("problem: the tracker", True, False)


@pytest.mark.parametrize(
    ("allowed", "level"),
    [("185.110.97.0/24", "problem"), ("185.110.96.0/23,185.110.98.0/23", "ok"), ("0.0.0.0/0", "ok")],
)
def test_a_carrier_address_that_the_stack_lacks_is_named(stack, allowed, level):
    stack.values["SigfoxAddresses"] = allowed
    (finding,) = findings(stack, "addresses")
    assert (finding.partition(":")[0], f"{allowed},185.110.96.0/22" in finding) == (level, level == "problem")


def test_what_the_commands_know_of_the_template_is_current():
    assert {name: default(name) for name in doctor.KNOWN_ADDRESSES} == doctor.KNOWN_ADDRESSES
    assert {
        event["Properties"]["Pattern"]["detail-type"][0]: name
        for name, function in resources_of("AWS::Serverless::Function").items()
        if "DeadLetterQueue" in function["Properties"]
        for event in function["Properties"]["Events"].values()
    } == dead_letters.HANDLERS


def test_a_tail_that_was_killed_is_found_and_removed(stack):
    killed = subscribe(stack)
    killed.__enter__()
    stack.aws.client("events").put_rule(
        Name="mine", EventBusName=stack.values["EventBusName"], EventPattern='{"a":[1]}'
    )
    assert "--remove-tails" in findings(stack, "tails")[0]
    run("doctor", "--remove-tails", "--yes")
    rules = stack.aws.client("events").list_rules(EventBusName=stack.values["EventBusName"])["Rules"]
    queues = stack.aws.client("sqs").list_queues(QueueNamePrefix="carrierhook-tail").get("QueueUrls", [])
    assert ([rule["Name"] for rule in rules], queues) == (["mine"], [])
    with pytest.raises(Exception, match="does not exist"):
        killed.__exit__(None, None, None)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({}, "ok: sigfox: 5 listeners"),
        ({"enabled": False}, "Sigfox has bidir, acknowledge, repeater, data-advanced, error disabled"),
        ({"dead": True}, "as dead"),
        ({"downlinkHook": False}, "no enabled callback is selected for downlinks"),
        ({"headers": {}}, "an old credential"),
    ],
)
def test_sigfox_callbacks_that_bring_nothing_are_a_problem(stack, carriers, change, said):
    run("register", "--carrier", "sigfox", "--device-type", fleet.DEVICE_TYPE, "--take-over")
    device_type = carriers.sigfox.types[fleet.DEVICE_TYPE]
    device_type.keep_alive = 1800
    for callback in device_type.callbacks.values():
        callback |= change
    found = [one for one in findings(stack, "registrations") if ": sigfox" in one]
    assert (said in found[0], {one.partition(":")[0] for one in found}) == (True, {"problem" if change else "ok"})
    assert r.SIGFOX_TOKEN not in str(found)


def test_what_a_device_type_cannot_give_is_noted_although_thingspace_is_down(stack, carriers):
    run("register", "--carrier", "sigfox", "--device-type", fleet.DEVICE_TYPE)
    carriers.thingspace.faults += [("GET", "callbacks", Reply(403, {"errorMessage": "No such account"}))] * 2
    verizon, _, downlinks, silence = findings(stack, "registrations")
    assert ("No such account" in verizon, "mode is DIRECT" in downlinks, "`device.silent`" in silence) == (True,) * 3


def test_refused_lists_the_gateways_refusals_beside_the_receivers(stack):
    seen = {"address": "198.51.100.9", "method": "POST", "reason": "-"}
    log(stack, "SigfoxLogs", [{"message": "refused", "status": 401, "reason": "wrong token", "route": "sigfox/uplink"}])
    refusals = [seen | {"status": "403", "reason": "ACCESS_DENIED"}, seen | {"status": "429"}]
    log(stack, "AccessLogs", [seen | {"status": "401"}, seen | {"status": "200"}, *refusals, "not JSON"])
    found = run("refused", "--json").json
    assert [(one["status"], one["by"]) for one in found] == [(429, "gateway"), (403, "gateway"), (401, "receiver")]
    assert "198.51.100.9  403 the address is not allowed" in run("refused").out


def test_the_latest_lines_are_found_in_a_flood(stack, monkeypatch):
    monkeypatch.setattr(logs, "_MOST_IN_ONE_READ", 10)
    log(stack, "SigfoxLogs", [{"message": "refused", "request_id": number} for number in range(100)])
    assert [one["request_id"] for one in run("refused", "--limit", 25, "--json").json] == list(range(99, 74, -1))
    assert [one["fields"]["request_id"] for one in run("logs", "--limit", 3, "--json").json] == [97, 98, 99]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ((), ["spooled", "ran", "boom", "platform.report"]),
        (("tracker",), ["ran", "boom", "platform.report"]),
        (("SigfoxFunction",), ["spooled"]),
        (("--problems",), ["spooled", "boom", "platform.report"]),
        (("--search", "Throttled"), ["spooled"]),
        (("--until", "1h"), []),
    ],
)
def test_logs_shows_what_was_asked_for(stack, arguments, expected):
    log(stack, "SigfoxLogs", [{"level": "WARNING", "message": "spooled", "cause": "Throttled"}, {"_aws": {}}])
    crash = {"log_level": "ERROR", "errorMessage": "boom", "errorType": "KeyError", "stackTrace": []}
    timeout = {"type": "platform.report", "record": {"status": "timeout"}}
    log(stack, "TrackLogs", [{"level": "INFO", "message": "ran"}, "START RequestId: 1", crash, timeout])
    assert [line["message"] for line in run("logs", *arguments, "--json").json] == expected


def test_logs_keeps_text_as_text_and_suggests_a_name(stack):
    log(stack, "SigfoxLogs", [{"level": "INFO", "message": "a\x1b[2Jb", "route": "\n"}])
    assert "a\\x1b[2Jb route=\\n" in run("logs").out
    assert "did you mean drain-spool" in run("logs", "drain").err


def test_dead_letters_stay_until_they_are_discarded_or_handed_back(stack):
    sqs = stack.aws.client("sqs")
    for number in range(12):
        sqs.send_message(QueueUrl=stack.values["DeadLettersUrl"], MessageBody=json.dumps({"detail-type": f"t{number}"}))
    letters = run("dead-letters", "--json").json
    assert [run("dead-letters", *flags).code for flags in (["--discard"], ["--discard", "--dry-run"])] == [1, 0]
    failed = run("dead-letters", "--redrive", "--yes", letters[0]["id"])
    assert (failed.code, "no function of this stack" in failed.out) == (1, True)
    assert run("dead-letters", "--discard", "--yes", letters[11]["id"][:8].upper()).code == 0
    assert {one["id"] for one in run("dead-letters", "--json").json} == {one["id"] for one in letters[:11]}


@pytest.mark.parametrize(("function", "entry"), [("DrainSpool", "SpoolStuck"), ("RunCommands", "CommandsStopped")])
def test_a_queue_that_nothing_reads_is_a_problem(stack, on_lambda, monkeypatch, function, entry):
    monkeypatch.setattr(logs, "physical_ids", lambda *_: {f"{function}Function": "Q"})
    on_lambda["ListEventSourceMappings", "Q"] = {"EventSourceMappings": [{"UUID": "u", "State": "Disabled"}]}
    _, finding = findings(stack, "backlog")
    assert ("is stopped" in finding, f"See {entry}" in finding) == (True, True)


def test_a_refusal_of_a_trial_address_is_counted_so_that_the_gateway_is_not_blamed(pipeline, capsys):
    pipeline.post(r.connectivity(r.restore(), password="wrong", address="192.0.2.7"))
    assert json.loads(capsys.readouterr().out.splitlines()[-1])["RefusedFromOthers"] == [1.0]
