"""Checks a stack's health. Each problem comes with its next step."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

from carrierhook import telemetry, times
from carrierhook.clients.carriers import Carriers
from carrierhook.credentials import is_usable
from carrierhook.errors import CarrierError
from carrierhook.stores.jobs import JobStore
from carrierhook_cli.refusals import find_refusals
from carrierhook_cli.registration import steps
from carrierhook_cli.registration.plans import Choice, plan
from carrierhook_cli.stack import Stack

_HEALTHY = ("CREATE_COMPLETE", "UPDATE_COMPLETE", "IMPORT_COMPLETE")


@dataclass(frozen=True)
class Finding:
    level: Literal["ok", "note", "problem"]
    text: str
    next_step: str | None = None


Findings = Iterator[Finding]


def examine(stack: Stack) -> Iterator[tuple[str, Finding]]:
    for name, check in _CHECKS.items():
        try:
            yield from ((name, finding) for finding in check(stack))
        except Exception as error:
            carrier = isinstance(error, CarrierError)
            step = "Run `carrierhook configure`." if carrier else "Check your AWS permissions for this stack."
            yield name, Finding("problem", f"could not be checked: {telemetry.describe(error)}", step)


def _stack(stack: Stack) -> Findings:
    if stack.status in _HEALTHY:
        yield Finding("ok", f"{stack.name} is {stack.status}")
    else:
        yield Finding("problem", f"{stack.name} is {stack.status}", "Read its events, then `sam deploy` again.")
    for page in stack.aws.client("cloudwatch").get_paginator("describe_alarms").paginate(StateValue="ALARM"):
        for alarm in page["MetricAlarms"]:
            if stack.values["AlarmTopicArn"] in alarm.get("AlarmActions", ()):
                yield Finding("problem", "an alarm is on", alarm.get("AlarmDescription"))


def _credentials(stack: Stack) -> Findings:
    bad = [name for name in ("THINGSPACE", "LOCATION", "SIGFOX") if not is_usable(stack.credentials(name).current)]
    if bad:
        yield Finding("problem", f"empty or a placeholder: {', '.join(bad).lower()}", "Run `carrierhook rotate`.")
    else:
        yield Finding("ok", "the callback credentials are usable")


def _session(stack: Stack) -> Findings:
    carriers = Carriers.connect(stack.resources)
    if api := carriers.thingspace:
        if reason := api.session.guard.stopped(api.session.login.fingerprint, times.millis(times.now())):
            yield Finding("problem", "ThingSpace logins are stopped", reason + ".")
        else:
            api.keep_alive()
            yield Finding("ok", "ThingSpace accepts the session")
    else:
        yield Finding("note", "ThingSpace is not configured", "If you use it: `carrierhook configure thingspace`.")
    if carriers.sigfox:
        carriers.sigfox.test_login()
        yield Finding("ok", "Sigfox accepts the login")
    else:
        yield Finding("note", "Sigfox is not configured", "If you use it: `carrierhook configure sigfox`.")


def _registrations(stack: Stack) -> Findings:
    carriers = Carriers.connect(stack.resources)
    for carrier, how in (("thingspace", ""), ("sigfox", " --device-type ID")):
        if getattr(carriers, carrier) is None:
            continue
        planned = plan(stack, carriers, "register" if carrier == "thingspace" else "refresh", Choice(carrier))
        actions = Counter(step.action for step in planned if not step.optional)
        step = f"Run `carrierhook register{how}`."
        if actions[steps.UPDATE]:
            yield Finding("problem", f"{carrier}: {actions[steps.UPDATE]} listeners have an old credential", step)
        elif not actions[steps.KEEP]:
            yield Finding("problem", f"{carrier}: nothing points at this stack", step)
        else:
            yield Finding("ok", f"{carrier}: {actions[steps.KEEP]} listeners point at this stack")
            if actions[steps.CREATE]:
                yield Finding("note", f"{carrier}: {actions[steps.CREATE]} services have no listener", step)
        if actions[steps.TAKEN]:
            text = f"{carrier}: {actions[steps.TAKEN]} services call another system"
            yield Finding("note", text, "To get them: `carrierhook register --take-over`.")


def _backlog(stack: Stack) -> Findings:
    if spooled := _queue_length(stack, "SpoolUrl"):
        yield Finding("problem", f"{spooled} wait in the spool", "See SpoolAge in docs/runbook.md.")
    else:
        yield Finding("ok", "the spool is empty")
    for reader in ("PublishFunction", "TrackFunction"):
        reply = stack.aws.client("lambda").list_event_source_mappings(FunctionName=stack.values[reader])
        mapping = (reply["EventSourceMappings"] or [{}])[0]
        if mapping.get("State") != "Enabled" or str(mapping.get("LastProcessingResult")).startswith("PROBLEM"):
            state = f"{mapping.get('State', 'missing')}, {mapping.get('LastProcessingResult', 'no result')}"
            yield Finding("problem", f"{reader}'s stream is {state}", "See PublishAge in docs/runbook.md.")


def _deliveries(stack: Stack) -> Findings:
    failed, dead = sum(1 for _ in stack.resources.failures.objects()), _queue_length(stack, "DeadLettersUrl")
    if failed:
        yield Finding("problem", f"{failed} batches were given up", "Run `carrierhook replay --failed`.")
    if dead:
        yield Finding("problem", f"{dead} dead letters", "See DeadLetters in docs/runbook.md.")
    if not failed and not dead:
        yield Finding("ok", "nothing was given up")


def _jobs(stack: Stack) -> Findings:
    for job in ("sync", "recovery"):
        last = JobStore(stack.resources.state, job).read("last")
        if last and last["errors"]:
            step = f"See {job.title()}Failed in docs/runbook.md."
            yield Finding("problem", f"the last {job} failed: {last['errors'][0]}", step)
        elif last:
            yield Finding("ok", f"the last {job} ran at {last['at'][:16]}Z")


def _refusals(stack: Stack) -> Findings:
    refusals = find_refusals(stack, times.millis(times.now()) - 3_600_000)
    if refusals:
        text = f"{len(refusals)} in the last hour; the latest: {refusals[0]['reason']}"
        yield Finding("problem", text, "Run `carrierhook refused`.")
    else:
        yield Finding("ok", "none in the last hour")


def _queue_length(stack: Stack, output: str) -> int:
    names = ["ApproximateNumberOfMessages", "ApproximateNumberOfMessagesNotVisible"]
    reply = stack.aws.client("sqs").get_queue_attributes(QueueUrl=stack.values[output], AttributeNames=names)
    return sum(int(reply["Attributes"][name]) for name in names)


_CHECKS: dict[str, Callable[[Stack], Findings]] = {
    "stack": _stack,
    "credentials": _credentials,
    "session": _session,
    "registrations": _registrations,
    "backlog": _backlog,
    "deliveries": _deliveries,
    "jobs": _jobs,
    "refusals": _refusals,
}
