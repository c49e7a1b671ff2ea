"""Sends commands to ThingSpace, and follows each until it has finished."""

from carrierhook._internal.caps.turns import CAPS
from carrierhook._internal.carriers.clients import connect
from carrierhook._internal.commands.queue import handle
from carrierhook._internal.pipeline.entry import needs_stack
from carrierhook._internal.receiving.resources import Context, Json, Resources

resources = Resources.from_environment()


@needs_stack
def handler(event: Json, _context: Context) -> Json:
    return handle(event, resources, lambda: connect(resources), caps=CAPS)
