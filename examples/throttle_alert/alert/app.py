"""Sends an alert for each `usage.throttled` event."""

import os
from typing import Any

import boto3

sns = boto3.client("sns")


def handler(event: dict[str, Any], _context: object) -> None:
    detail = event["detail"]
    if detail.get("replay"):
        return  # old news
    # A carrier may leave any field out.
    device = detail.get("device", {})
    line = device.get("mdn") or device.get("iccid") or device.get("imei") or "unknown"
    percentage = detail["data"].get("throttling_percentage", "?")
    sns.publish(
        TopicArn=os.environ["TOPIC_ARN"],
        Subject="A line is throttled",
        Message=f"Line {line} is throttled ({percentage}%) since {detail['occurred_at']}.",
    )
