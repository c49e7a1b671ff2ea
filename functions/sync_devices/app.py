"""Syncs the carriers' device lists, and asks for usage when its schedule says so."""

from carrierhook._internal.base.times import now
from carrierhook._internal.carriers.clients import connect
from carrierhook._internal.pipeline.entry import needs_stack
from carrierhook._internal.receiving.resources import Context, Json, Resources
from carrierhook._internal.sync.job import Sync
from carrierhook._internal.sync.results import or_raise
from carrierhook._internal.usage.job import tick

resources = Resources.from_environment()


@needs_stack
def handler(event: Json | None, context: Context) -> Json:
    request, carriers = event or {}, connect(resources)
    try:
        if request.get("resume"):
            tick(resources, carriers.get("thingspace"), context, now())
    finally:
        result = or_raise(Sync(resources, carriers, context).run(request))
    return result
