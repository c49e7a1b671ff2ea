"""Fetches the messages that the carriers could not deliver."""

from carrierhook._internal.carriers.clients import connect
from carrierhook._internal.pipeline.entry import needs_stack
from carrierhook._internal.receiving.resources import Context, Json, Resources
from carrierhook._internal.sync.recovery import Recovery
from carrierhook._internal.sync.results import or_raise

resources = Resources.from_environment()


@needs_stack
def handler(_event: Json, context: Context) -> Json:
    return or_raise(Recovery(resources, connect(resources), context).run())
