"""Turns a job's errors into a failed invocation, which is what the alarms watch."""

from carrierhook._internal.base.errors import CarrierError
from carrierhook._internal.receiving.resources import Json


def or_raise(result: Json) -> Json:
    if result["status"] == "failed":
        stored = f"messages stored: {result['recovered']}; " if "recovered" in result else ""
        raise CarrierError(stored + "; ".join(result["errors"]))
    return result
