"""A CloudFormation custom resource that raises the tables' warm throughput to at least what it is given.

DynamoDB raises a busy table's figures by itself, and refuses to be asked for less. So a table's own WarmThroughput
property, which always asks, would fail the update of the very stack that needs more capacity.
"""

import json
import time
import urllib.request
from collections.abc import Callable

from carrierhook._internal.aws.clients import Client
from carrierhook._internal.base import telemetry
from carrierhook._internal.base.errors import error_code
from carrierhook._internal.receiving.resources import Context, Json, Resources

_TABLES = {"MessagesTable": "MESSAGES_TABLE", "StateTable": "STATE_TABLE"}
_PAUSE_SECONDS = 10
# Left for the answer, without which the deploy hangs.
_RESERVE_MILLIS = 120_000


def handle(event: Json, context: Context, resources: Resources, pause: Callable[[float], None] = time.sleep) -> Json:
    """Gives the answer, and also sends it if the request says where to. Deleting leaves the tables as they are."""
    answer = {name: event[name] for name in ("StackId", "RequestId", "LogicalResourceId")}
    answer |= {"PhysicalResourceId": event.get("PhysicalResourceId", "warm-tables"), "Status": "SUCCESS"}
    for table, variable in _TABLES.items() if event["RequestType"] != "Delete" else ():
        try:
            # CloudFormation passes every number as a string.
            wanted = {unit: int(count) for unit, count in event["ResourceProperties"][table].items()}
            _warm(resources.aws.client("dynamodb"), resources.settings[variable], wanted, context, pause)
        except Exception as error:
            cause = telemetry.describe(error)
            advice = "Check the account's DynamoDB quotas and that no table is being updated, then deploy again"
            answer |= {"Status": "FAILED", "Reason": f"{table} could not be warmed: {cause}. {advice}"}
            break
    if "ResponseURL" in event:
        _send(event["ResponseURL"], answer)
    return answer


def _warm(
    dynamodb: Client, table: str, wanted: dict[str, int], context: Context, pause: Callable[[float], None]
) -> None:
    lacking = _lacking(dynamodb, table, wanted)
    while lacking:
        try:
            dynamodb.update_table(TableName=table, WarmThroughput=lacking)
            return
        except Exception as error:
            busy = error_code(error) == "ResourceInUseException"
            if busy and context.get_remaining_time_in_millis() > _RESERVE_MILLIS:
                pause(_PAUSE_SECONDS)
            elif _lacking(dynamodb, table, wanted) == lacking:  # or else the table has grown meanwhile
                raise
        lacking = _lacking(dynamodb, table, wanted)


def _lacking(dynamodb: Client, table: str, wanted: dict[str, int]) -> dict[str, int]:
    present = dynamodb.describe_table(TableName=table)["Table"].get("WarmThroughput", {})
    return {unit: count for unit, count in wanted.items() if present.get(unit, 0) < count}


def _send(url: str, answer: Json) -> None:
    """If this fails, Lambda runs the function again, which is harmless."""
    # The address is signed for an empty content type.
    request = urllib.request.Request(url, json.dumps(answer).encode(), {"Content-Type": ""}, method="PUT")
    urllib.request.urlopen(request, timeout=20).close()
