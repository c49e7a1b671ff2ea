"""A fleet of format 1 is whole in every list before, during and after its migration."""

import json
from datetime import timedelta
from pathlib import Path

import pytest

from carrierhook._internal.base import times
from carrierhook._internal.fleet import migration
from carrierhook._internal.fleet.card_store import document_of, key_of
from carrierhook._internal.fleet.cards import file_facts, file_sighting
from carrierhook._internal.fleet.filing import Filing
from carrierhook._internal.fleet.migration import Migration, lists_are_whole
from carrierhook._internal.fleet.observations import Observation
from carrierhook._internal.fleet.pages import Fleet, Selection
from tests.support.filing import check_lists, file, hour, ids, said


@pytest.fixture(autouse=True)
def few_shards(request, monkeypatch):
    """Moto takes long over 64 empty partitions."""
    if "released" not in request.node.name:
        for module in ("card_store", "device_store", "migration"):
            monkeypatch.setattr(f"carrierhook._internal.fleet.{module}.SHARDS", 3)


def put(state, item):
    state.aws.client("dynamodb").put_item(TableName=state.table, Item=item)


def store_format_1(state, *devices):
    """Takes each device's time, identifiers and facts. Format 1 had cards, but no listing on them."""
    cards = {}
    for at, identifiers, facts in devices:
        key = ":".join(next(iter(identifiers.items())))
        file_sighting(cards, Observation(at, "e", key, identifiers, "", facts, None))
        file_facts(cards, key, at, "e", facts | {"last_event": True})
    for name, card in cards.items():
        keys = {"pk": {"S": key_of(name).partition}, "sk": {"S": name}}
        put(state, keys | {"format": {"N": "1"}, "rev": {"N": "3"}, "doc": {"S": json.dumps(document_of(card))}})


def line(number, state="active"):
    return hour(1), {"imei": f"{number:02d}", "mdn": f"20255501{number:02d}"}, {"line_state": state}


def later(monkeypatch, **duration):
    monkeypatch.setattr(migration, "now", lambda: times.now() + timedelta(**duration))


def test_what_the_released_version_wrote_is_listed_after_one_batch(pipeline):
    state = pipeline.resources.state
    for item in json.loads((Path(__file__).parents[1] / "format_1.json").read_text())["state"]:
        put(state, item)
    before = list(Fleet(state).every())
    file(pipeline.resources)
    assert lists_are_whole(state)
    assert ids(check_lists(state)) == ids(before)
    assert ids(record.state for record in Fleet(state).search("pump")) == ["imei:359999000000001"]


def test_lists_are_right_at_every_step_while_tracking_goes_on(pipeline, monkeypatch):
    monkeypatch.setattr(migration, "_CARDS_AT_ONCE", 5)
    monkeypatch.setattr("carrierhook._internal.pipeline.tracker._MIGRATION_SECONDS", 0)
    state = pipeline.resources.state
    store_format_1(state, *map(line, range(8)))
    first, steps = Fleet(state).page(limit=3), 0
    while not lists_are_whole(state):
        file(pipeline.resources, said(2, "line.suspended", {"mdn": f"20255501{steps:02d}"}))
        steps += 1
        assert len(check_lists(state)) == 8
    assert (steps, Fleet(state).total(Selection(state="suspended"))) == (4, 4)
    assert ids(Fleet(state).page(after=first.after).devices) == [f"imei:{number:02d}" for number in range(3, 8)]


def test_a_fault_stops_neither_tracking_nor_the_migration(pipeline):
    state = pipeline.resources.state
    store_format_1(state, line(1), line(2))
    mend = pipeline.fail("TransactWriteItems")
    file(pipeline.resources)
    mend()
    assert not lists_are_whole(state)
    file(pipeline.resources)
    assert (lists_are_whole(state), len(check_lists(state))) == (True, 2)


def test_a_second_pass_finds_what_an_old_tracker_wrote_during_the_update(pipeline, monkeypatch):
    state = pipeline.resources.state
    store_format_1(state, line(1))
    tracker = Migration(state, Filing(state))
    tracker.advance(10)
    store_format_1(state, line(2, "suspended"))
    later(monkeypatch, minutes=17)
    tracker.advance(10)
    assert len(check_lists(state)) == 2
    tracker.advance(10)
    pipeline.calls.clear()
    tracker.advance(10)
    assert pipeline.calls == []


def test_a_time_from_the_far_future_is_mended(pipeline):
    store_format_1(pipeline.resources.state, (17_976_000_000_000, {"sigfox": "1"}, {"last_seen": True}))
    file(pipeline.resources)
    (device,) = check_lists(pipeline.resources.state)
    assert times.parse_time(device["last_seen"]) <= times.now()
