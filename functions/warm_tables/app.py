"""Raises the tables' warm throughput during a deploy."""

from carrierhook._internal.pipeline.entry import needs_stack
from carrierhook._internal.pipeline.warming import handle
from carrierhook._internal.receiving.resources import Context, Json, Resources

resources = Resources.from_environment()


@needs_stack
def handler(event: Json, context: Context) -> Json:
    return handle(event, context, resources)
