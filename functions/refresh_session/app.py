"""Keeps the ThingSpace session alive."""

from carrierhook._internal.base.times import now
from carrierhook._internal.carriers.clients import connect
from carrierhook._internal.carriers.thingspace.keep_alive import refresh_session
from carrierhook._internal.pipeline.entry import needs_stack
from carrierhook._internal.receiving.resources import Context, Json, Resources

resources = Resources.from_environment()


@needs_stack
def handler(_event: Json, _context: Context) -> Json:
    return refresh_session(connect(resources), now())
