"""What the two tables have in common: conditional writes, and expiry."""

from collections.abc import Callable
from typing import Any

from botocore.exceptions import ClientError

from carrierhook._internal.base.errors import error_code


def failed_condition(write: Callable[..., object], **parameters: Any) -> dict[str, Any] | None:
    """Makes a conditional write. Gives None if it was made, else DynamoDB's reply."""
    try:
        write(**parameters)
    except ClientError as error:
        if error_code(error) != "ConditionalCheckFailedException":
            raise
        return dict(error.response)
    return None


def expiry(since: int, retention_days: int) -> int:
    """From milliseconds to the seconds that DynamoDB's time to live takes."""
    return since // 1000 + retention_days * 86400
