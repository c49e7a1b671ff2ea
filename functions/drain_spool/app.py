"""Moves spooled messages into the table."""

from carrierhook._internal.pipeline.draining import drain
from carrierhook._internal.pipeline.entry import needs_stack
from carrierhook._internal.receiving.resources import Context, Json, Resources

resources = Resources.from_environment()


@needs_stack
def handler(event: Json, _context: Context) -> Json:
    return drain(event, resources.messages)
