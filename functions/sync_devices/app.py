"""Syncs the carriers' device lists."""

from carrierhook._internal.carriers.clients import connect
from carrierhook._internal.pipeline.entry import needs_stack
from carrierhook._internal.receiving.resources import Context, Json, Resources
from carrierhook._internal.sync.job import Sync
from carrierhook._internal.sync.results import or_raise

resources = Resources.from_environment()


@needs_stack
def handler(event: Json | None, context: Context) -> Json:
    return or_raise(Sync(resources, connect(resources), context).run(event or {}))
