"""Queues the downlink of a `downlink.requested` event."""

from carrierhook._internal.base.times import now
from carrierhook._internal.downlinks.requests import queue_requested
from carrierhook._internal.pipeline.entry import needs_stack
from carrierhook._internal.receiving.resources import Context, Json, Resources

resources = Resources.from_environment()


@needs_stack
def handler(event: Json, _context: Context) -> None:
    queue_requested(event, resources, now())
