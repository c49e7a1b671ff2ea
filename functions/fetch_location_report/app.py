"""Fetches the report that a `location.report_ready` event announces."""

from carrierhook._internal.base.times import now
from carrierhook._internal.carriers.clients import connect
from carrierhook._internal.carriers.thingspace.location_reports import fetch_report
from carrierhook._internal.pipeline.entry import needs_stack
from carrierhook._internal.receiving.resources import Context, Json, Resources

resources = Resources.from_environment()


@needs_stack
def handler(event: Json, _context: Context) -> Json:
    return fetch_report(event, resources, connect(resources), now())
