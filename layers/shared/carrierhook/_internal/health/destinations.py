"""What `doctor` says about the destinations."""

from carrierhook._internal.base.findings import Finding, Findings, in_runbook
from carrierhook._internal.base.plain import counted
from carrierhook._internal.destinations import operations
from carrierhook._internal.receiving.resources import Json
from carrierhook._internal.receiving.stack import Stack


def check_destinations(stack: Stack) -> Findings:
    listed = operations.listed(stack) if operations.is_supported(stack) else []
    findings = [finding for one in listed for finding in _trouble(one)]
    yield from findings
    if listed and not findings:
        yield Finding("ok", f"{counted(len(listed), 'destination')}, and none is failing")


def _trouble(one: Json) -> Findings:
    name, state = one["name"], one["state"]
    if state == "unconfirmed":
        step = f"Follow the link in AWS's e-mail. `carrierhook destination set {name}` sends it again."
        yield Finding("problem", f"{name} gets nothing until its address confirms", step)
    elif state == "disabled":
        yield Finding("problem", f"{name} answered 410, so it is disabled", in_runbook("DeliveriesGivenUp"))
    elif state == "failing":
        text = (
            f"{name} has been failing since {one['failing_since'][:16]}Z, and {one['waiting']:,} wait: {one['cause']}"
        )
        yield Finding("problem", text, f"Run `carrierhook destination log {name}`.")
    elif state == "slow":
        yield Finding("note", f"{name} takes over a second to answer, so its events can come later")
    if one["given_up"]:
        text = f"{name} has not got {counted(one['given_up'], 'event')}, and no more attempts are made"
        yield Finding("problem", text, f"Mend the endpoint, then run `carrierhook destination retry {name}`.")
