"""Keeps device records, timelines and requests from the stream of messages."""

import gc

from carrierhook._internal.pipeline.entry import needs_stack
from carrierhook._internal.pipeline.stream import LARGEST_MESSAGE_MILLIS, consume
from carrierhook._internal.pipeline.tracker import Tracker
from carrierhook._internal.receiving.resources import Context, Json, Resources
from carrierhook._internal.watching.probes import note_probes

# A batch makes many objects and few cycles. At Python's usual pace, looking for those takes a fifth of the time.
gc.set_threshold(100_000)
resources = Resources.from_environment()
tracker = Tracker(resources)


@needs_stack
def handler(event: Json, context: Context) -> Json:
    reply = consume(
        event, context, resources, tracker.track, name="track", reserve_millis=LARGEST_MESSAGE_MILLIS, needs_tags=False
    )
    note_probes(event, reply, resources)
    return reply
