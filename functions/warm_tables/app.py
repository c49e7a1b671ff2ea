"""Raises the tables' warm throughput during a deploy."""

from carrierhook.entry import needs_stack
from carrierhook.warming import handle
from carrierhook.wiring import Context, Json, Resources

resources = Resources.from_environment()


@needs_stack
def handler(event: Json, context: Context) -> Json:
    return handle(event, context, resources)
