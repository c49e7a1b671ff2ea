"""Delivers events to webhooks, chat and e-mail."""

from carrierhook._internal.destinations.queues import Courier
from carrierhook._internal.pipeline.entry import needs_stack
from carrierhook._internal.receiving.resources import Context, Json, Resources

courier = Courier(Resources.from_environment())


@needs_stack
def handler(event: Json, _context: Context) -> Json:
    return courier.handle(event)
