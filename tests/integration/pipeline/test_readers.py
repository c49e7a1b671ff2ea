"""A reader of the stream says what it is called and how much time it needs, and the tracker tells its observers."""

import pytest

from carrierhook._internal.base.errors import UnavailableError
from carrierhook._internal.pipeline import stream
from carrierhook._internal.pipeline.tracker import Tracker
from tests.support import requests as r
from tests.support.pipeline import Context


def consume(pipeline, context, **settings):
    """The ids of the events that were handled, and whether the batch was finished."""
    handled = []

    def handle(parsed):
        handled.extend(event.detail["id"] for _, events in parsed for event in events)

    reply = stream.consume({"Records": pipeline.read_stream()}, context, pipeline.resources, handle, **settings)
    return handled, not reply["batchItemFailures"]


@pytest.mark.parametrize(("reserve", "handled"), [(30_000, 5), (300_001, 1)])
def test_a_reader_with_a_short_timeout_goes_on_until_its_own_reserve(pipeline, reserve, handled):
    for sequence in range(5):
        pipeline.post(r.sigfox("uplink", r.uplink(sequence)))
    ids, finished = consume(pipeline, Context(300_000), name="archive", reserve_millis=reserve)
    assert (len(ids), finished) == (handled, handled == 5)


def test_readers_of_different_names_keep_their_own_places_in_a_large_message(pipeline, monkeypatch):
    monkeypatch.setattr(stream, "_PART", 2)
    pipeline.post(r.connectivity(r.usage_report(5), "DeviceUsage"))
    first, finished = consume(pipeline, Context(1000), name="one", reserve_millis=2000)
    assert (len(first), finished) == (2, False)
    other, _ = consume(pipeline, Context(60_000), name="other", reserve_millis=2000)
    rest, _ = consume(pipeline, Context(60_000), name="one", reserve_millis=2000)
    assert len(other) >= 5 and first + rest == other


def test_an_observer_gets_the_events_and_their_records_and_again_after_its_fault(pipeline):
    calls = []

    def observer(_resources, events, records):
        calls.append(([event.type for event in events], [record.state["id"] for record in records]))
        if len(calls) == 1:
            raise UnavailableError("not now")

    pipeline.readers["track"] = Tracker(pipeline.resources, [observer]).track
    pipeline.post(r.sigfox("uplink", r.uplink(1, "2C30E1")))
    assert pipeline.invoke("track", pipeline.read_stream())
    pipeline.track()
    assert calls == [(["uplink.received"], ["sigfox:2C30E1"])] * 2
