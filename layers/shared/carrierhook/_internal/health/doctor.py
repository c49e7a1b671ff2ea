"""Checks a stack's health. Each problem comes with its next step."""

from collections.abc import Iterator
from ipaddress import IPv4Network, collapse_addresses

from carrierhook._internal.aws.job_store import JobStore
from carrierhook._internal.base import telemetry, times
from carrierhook._internal.base.errors import CarrierhookError
from carrierhook._internal.base.findings import Finding as Finding
from carrierhook._internal.base.findings import Findings, in_runbook
from carrierhook._internal.carriers.api import HealthCheck, every_api
from carrierhook._internal.carriers.carrier import every_carrier
from carrierhook._internal.health import dead_letters, logs, refusals
from carrierhook._internal.health.destinations import check_destinations
from carrierhook._internal.incidents import watches
from carrierhook._internal.incidents.conditions import ConditionWatch
from carrierhook._internal.incidents.doubts import doubts
from carrierhook._internal.receiving.credentials import is_usable
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.search import profile_trials
from carrierhook._internal.subscribing import tails

KNOWN_ADDRESSES = {name: known for carrier in every_carrier() for name, known in carrier.addresses.items()}
"""The template's defaults. A deploy keeps a stack's old values, so these do not reach it by themselves."""
_HEALTHY = ("CREATE_COMPLETE", "UPDATE_COMPLETE", "IMPORT_COMPLETE")
_READERS = {"PublishFunction": ("publisher", "PublishStopped"), "TrackFunction": ("tracker", "TrackStopped")}
_QUEUE_READERS = {
    "DrainSpoolFunction": ("drain-spool", "SpoolStuck"),
    "RunCommandsFunction": ("run-commands", "CommandsStopped"),
    "DeliverFunction": ("deliver", "DeliveriesStuck"),
}
# With a new account's 10, the publisher and the tracker can leave the receivers next to none.
_SCANT_CONCURRENCY, _AMPLE_CONCURRENCY = 10, 100
_MOST_REFUSALS = 1000


def examine(stack: Stack, *, call_carriers: bool = True) -> Iterator[tuple[str, Finding]]:
    """Each finding, under its check's name. A check that fails is a finding too, and the others still run."""
    checks: list[HealthCheck] = [
        ("stack", _stack),
        ("addresses", _addresses),
        ("concurrency", _concurrency),
        ("credentials", _credentials),
        *_of_carriers(stack, call=call_carriers),
        ("backlog", _backlog),
        ("deliveries", _deliveries),
        ("destinations", check_destinations),
        ("jobs", _jobs),
        ("watches", _watches),
        ("refusals", _refusals),
        ("tails", _tails),
    ]
    for name, check in checks:
        try:
            yield from ((name, finding) for finding in check(stack))
        except Exception as error:
            # Our own errors name their next step.
            step = None if isinstance(error, CarrierhookError) else "Check your AWS permissions for this stack."
            yield name, Finding("problem", f"could not be checked: {telemetry.describe(error)}", step)


def _of_carriers(stack: Stack, *, call: bool) -> list[HealthCheck]:
    def is_used(profile: str) -> bool:
        return bool(profile_trials.recent(stack, profile, 1).messages)

    checks = [check for api in every_api().values() for check in api.health_checks(call=call, profile_is_used=is_used)]
    return sorted(checks, key=lambda check: check[0] != "session")


def _stack(stack: Stack) -> Findings:
    if stack.status in _HEALTHY:
        yield Finding("ok", f"{stack.name} is {stack.status}")
    else:
        yield Finding("problem", f"{stack.name} is {stack.status}", "Read its events, then `sam deploy` again.")
    for page in stack.aws.client("cloudwatch").get_paginator("describe_alarms").paginate(StateValue="ALARM"):
        for alarm in page["MetricAlarms"]:
            if stack.values["AlarmTopicArn"] in alarm.get("AlarmActions", ()):
                yield Finding("problem", "an alarm is on", alarm.get("AlarmDescription"))


def _addresses(stack: Stack) -> Findings:
    complete = True
    for parameter, known in KNOWN_ADDRESSES.items():
        listed = stack.values[parameter].replace(",", " ").split()
        allowed = list(collapse_addresses(IPv4Network(one, strict=False) for one in listed))
        if lacking := [one for one in known.split(",") if not any(map(IPv4Network(one).subnet_of, allowed))]:
            complete = False
            text = f"{parameter} lacks {', '.join(lacking)}, so callbacks from there are refused"
            step = f"Run `sam deploy --guided`, and set {parameter} to {','.join(listed + lacking)}"
            yield Finding("problem", text, step)
    if complete:
        yield Finding("ok", "every carrier address that this release knows is allowed")


def _concurrency(stack: Stack) -> Findings:
    limits = stack.aws.client("lambda").get_account_settings()["AccountLimit"]
    free = limits.get("UnreservedConcurrentExecutions", limits["ConcurrentExecutions"])
    text = f"the account's unreserved Lambda concurrency is {free:,}"
    if free >= _AMPLE_CONCURRENCY:
        yield Finding("ok", text)
    else:
        text += ", so a burst of callbacks can be throttled and lost"
        step = f"Ask AWS for more. {in_runbook('ReceiversThrottled')}"
        yield Finding("problem" if free <= _SCANT_CONCURRENCY else "note", text, step)


def _credentials(stack: Stack) -> Findings:
    secrets = [name for carrier in every_carrier() for name in carrier.secrets]
    bad = [name for name in secrets if not is_usable(stack.credentials(name).current)]
    if bad:
        yield Finding("problem", f"empty or a placeholder: {', '.join(bad).lower()}", "Run `carrierhook rotate`.")
    else:
        yield Finding("ok", "the callback credentials are usable")


def _backlog(stack: Stack) -> Findings:
    if spooled := dead_letters.queue_length(stack, stack.values["SpoolUrl"]):
        yield Finding("problem", f"messages wait in the spool: {spooled}", in_runbook("SpoolStuck"))
    else:
        yield Finding("ok", "the spool is empty")
    for output, (reader, entry) in _READERS.items():
        yield from _reader(stack, stack.values[output], reader, in_runbook(entry))
    functions = logs.physical_ids(stack, "AWS::Lambda::Function")
    for name, (reader, entry) in _QUEUE_READERS.items():
        if name in functions:
            yield from _reader(stack, functions[name], reader, in_runbook(entry), f"the function {reader}")


def _reader(stack: Stack, function: str, reader: str, see: str, called: str | None = None) -> Findings:
    called = called or f"the {reader}"
    client = stack.aws.client("lambda")
    mappings = client.list_event_source_mappings(FunctionName=function)["EventSourceMappings"]
    mapping = min(mappings, key=lambda one: one["State"] == "Enabled", default=None)  # a stopped one, if there is any
    if mapping is None:
        yield Finding("problem", f"{called} has no event source mapping", see)
    elif mapping["State"] != "Enabled":
        step = f"Run `aws lambda update-event-source-mapping --uuid {mapping['UUID']} --enabled`. {see}"
        yield Finding("problem", f"{called} is stopped: its event source mapping is {mapping['State']}", step)
    elif str(result := mapping.get("LastProcessingResult")).startswith("PROBLEM"):
        yield Finding("problem", f"{called} fails: {result}", f"Run `carrierhook logs {reader} --problems`. {see}")
    if client.get_function_concurrency(FunctionName=function).get("ReservedConcurrentExecutions") == 0:
        step = f"Run `aws lambda delete-function-concurrency --function-name {function}`. {see}"
        yield Finding("problem", f"{called} is stopped: its reserved concurrency is 0", step)


def _deliveries(stack: Stack) -> Findings:
    failed, dead = sum(1 for _ in stack.resources.failures.objects()), dead_letters.count(stack)
    if failed:
        yield Finding("problem", f"batches in the failures bucket: {failed}", "Run `carrierhook replay --failed`.")
    if dead:
        yield Finding("problem", f"dead letters wait: {dead}", "Run `carrierhook dead-letters`.")
    if not failed and not dead:
        yield Finding("ok", "nothing was given up")


def _jobs(stack: Stack) -> Findings:
    for job in ("sync", "recovery"):
        last = JobStore(stack.resources.state, job).read("last")
        if last and last["errors"]:
            stored = f" after storing {last['recovered']} messages" if last.get("recovered") else ""
            text = f"the last {job} failed{stored}: {last['errors'][0]}"
            yield Finding("problem", text, in_runbook(f"{job.title()}Failed"))
        elif last:
            unfinished = ", and the next run goes on with it" if last["status"] == "paused" else ""
            yield Finding("ok", f"the last {job} ran at {last['at'][:16]}Z{unfinished}")


def _watches(stack: Stack) -> Findings:
    if not (found := watches.every(stack)):
        return
    yield Finding("ok", f"watches that are set: {len(found)}")
    for watch in found:
        for doubt in doubts(stack, watch) if isinstance(watch, ConditionWatch) else ():
            yield Finding("note", f"{watch.name}: {doubt}", f"Try it with `carrierhook watch test {watch.name}`.")


def _refusals(stack: Stack) -> Findings:
    found = refusals.find_refusals(stack, times.millis(times.now()) - 3_600_000, _MOST_REFUSALS)
    if found:
        count = f"{len(found):,}{' or more' if len(found) == _MOST_REFUSALS else ''}"
        text = f"{count} in the last hour; the latest: {found[0]['reason']}"
        yield Finding("problem", text, "Run `carrierhook refused`.")
    else:
        yield Finding("ok", "none in the last hour")


def _tails(stack: Stack) -> Findings:
    if found := tails.rules(stack):
        text = f"the bus has rules of `tail` or the console, which copy events to a queue: {', '.join(found)}"
        yield Finding("note", text, "If neither is running, they are left over: `carrierhook doctor --remove-tails`.")
    else:
        yield Finding("ok", "no rule of `tail` is left on the bus")
