"""Publishes the events of each new or replayed message."""

from carrierhook._internal.pipeline.entry import needs_stack
from carrierhook._internal.pipeline.fanning_out import with_destinations
from carrierhook._internal.pipeline.publishing import Publisher
from carrierhook._internal.pipeline.stream import LARGEST_MESSAGE_MILLIS, consume
from carrierhook._internal.receiving.resources import Context, Json, Resources

resources = Resources.from_environment()
publish = with_destinations(Publisher(resources.aws, resources.settings["EVENT_BUS_NAME"]).publish, resources)


@needs_stack
def handler(event: Json, context: Context) -> Json:
    return consume(event, context, resources, publish, name="publish", reserve_millis=LARGEST_MESSAGE_MILLIS)
