"""Holds each call of a function against its policies in the template, also on the paths that only a fault opens."""

import json
import re
from fnmatch import fnmatchcase

from carrierhook._internal.receiving.stack import VARIABLES
from tests.support.template import resources_of

_LOGICAL = VARIABLES | {"SPOOL_URL": "SpoolQueue", "COMMAND_QUEUE_URL": "CommandQueue", "EVENT_BUS_NAME": "EventBus"}
_LOGICAL |= {
    "DELIVERY_QUEUE_URL": "DeliveryQueue",
    "WAKE_UP_QUEUE_URL": "WakeUpQueue",
    "DESTINATIONS_PATH": "parameters",
}
_SINGLE = {"SendMessageBatch": "SendMessage", "DeleteMessageBatch": "DeleteMessage"}


class Permissions:
    def __init__(self, names):
        self._logical = {names[variable]: logical for variable, logical in _LOGICAL.items() if variable in names}
        self.used = set()

    def note(self, function, service, method, url, headers, body):
        operation = headers.get("x-amz-target", "").partition(".")[2]
        if service == "s3":
            bucket, _, key = url.path[1:].partition("/")
            action = "PutObject" if method == "PUT" else "GetObject" if key else "ListBucket"
            wanted = [(action, bucket, key.partition("/")[0] + "/" * ("/" in key))]
        elif service == "dynamodb":
            wanted = _on_tables(operation, json.loads(body))
        elif service == "ssm":
            wanted = [(operation, json.loads(body)["Name"].rsplit("/", 2)[0], "")]
        else:
            asked = json.loads(body)
            place = asked.get("QueueUrl") or asked.get("SecretId") or asked["Entries"][0]["EventBusName"]
            wanted = [(_SINGLE.get(operation, operation), place, "")]
        self.used |= {(function, f"{service}:{action}", self._logical[place], key) for action, place, key in wanted}

    def denied(self):
        refused = (call for call in self.used if not any(_allows(one, *call[1:]) for one in _statements(call[0])))
        return sorted({f"{who}: {action} on {what} {key.partition('#')[0]}" for who, action, what, key in refused})


def _on_tables(operation, asked):
    """Each action, table and partition key."""
    if operation == "TransactWriteItems":
        steps = (step for one in asked["TransactItems"] for step in one.items())
        return [call for kind, step in steps for call in _on_tables(f"{kind}Item", step)]
    if operation == "BatchExecuteStatement":
        found = []
        for one in asked["Statements"]:
            verb, table = re.match(r'(\w+) (?:INTO )?"(.+?)"', one["Statement"]).groups()
            before = re.split(r"""['"]pk['"]""", one["Statement"])[0].count("?")
            found.append((f"PartiQL{verb.title()}", table, one["Parameters"][before]["S"]))
        return found
    if operation == "Query":
        name = re.search(r"pk = (:\w+)", asked["KeyConditionExpression"])[1]
        return [(operation, asked["TableName"], asked["ExpressionAttributeValues"][name]["S"])]
    tables = asked.get("RequestItems") or {asked["TableName"]: asked}
    return [
        (operation, table, key)
        for table, part in tables.items()
        for key in re.findall(r'"pk": {"S": "(.*?)"}', json.dumps(part)) or [""]
    ]


def _statements(function):
    for policy in resources_of("AWS::Serverless::Function")[function]["Properties"]["Policies"]:
        if "Ref" in policy:
            policy = resources_of("AWS::IAM::ManagedPolicy")[policy["Ref"]]["Properties"]["PolicyDocument"]
        yield from policy["Statement"]


def _allows(statement, action, logical, key):
    actions, resources = (one if isinstance(one, list) else [one] for one in map(statement.get, ("Action", "Resource")))
    keys = statement.get("Condition", {}).get("ForAllValues:StringLike", {}).get("dynamodb:LeadingKeys", ["*"])
    for resource in resources if action in actions else ():
        if logical == "parameters":
            return resource["Fn::Sub"].endswith(":parameter/carrierhook/${AWS::StackName}/destinations/*")
        if "Fn::Sub" in resource:
            name, pattern = re.fullmatch(r"\$\{(\w+)\.Arn\}/(.*)", resource["Fn::Sub"]).groups()
            if name == logical and fnmatchcase(key, pattern):
                return True
        elif resource != "*" and resource["Fn::GetAtt"][0] == logical and any(fnmatchcase(key, one) for one in keys):
            return True
    return False
