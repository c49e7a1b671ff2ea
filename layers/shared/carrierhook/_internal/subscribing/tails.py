"""The temporary rules and queues of `tail` and the console. One that is killed leaves its pair behind."""

from contextlib import suppress

from carrierhook._internal.receiving.stack import Stack

PREFIX = "carrierhook-tail-"


def rules(stack: Stack) -> list[str]:
    paginator = stack.aws.client("events").get_paginator("list_rules")
    pages = paginator.paginate(EventBusName=stack.values["EventBusName"], NamePrefix=PREFIX)
    return sorted(rule["Name"] for page in pages for rule in page["Rules"] if rule["Name"].startswith(PREFIX))


def remove(stack: Stack, name: str) -> None:
    """The rule goes last, so that what an interrupted removal leaves can be found again."""
    events, sqs, bus = stack.aws.client("events"), stack.aws.client("sqs"), stack.values["EventBusName"]
    if targets := events.list_targets_by_rule(Rule=name, EventBusName=bus)["Targets"]:
        events.remove_targets(Rule=name, EventBusName=bus, Ids=[target["Id"] for target in targets])
    with suppress(sqs.exceptions.QueueDoesNotExist):
        sqs.delete_queue(QueueUrl=sqs.get_queue_url(QueueName=name)["QueueUrl"])
    events.delete_rule(Name=name, EventBusName=bus)
