"""The least that a Python receiver can do: boto3, one client, one PutItem."""

import os
from typing import Any

import boto3

dynamodb = boto3.client("dynamodb")


def handler(event: dict[str, Any], _context: object) -> dict[str, Any]:
    item = {"id": {"S": event["requestContext"]["requestId"]}, "body": {"S": event["body"]}}
    dynamodb.put_item(TableName=os.environ["BASELINE_TABLE"], Item=item)
    return {"statusCode": 200, "body": ""}
